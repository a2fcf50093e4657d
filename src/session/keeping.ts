// Kept logins: those that their owner has chosen to keep for longer than the usual lifetime.
import { HOUR } from '../base/time.js';
import { MAX_TTL_HOURS } from './limits.js';
import type { LifetimeRules, Login, LoginTerms } from './login.js';

/** The longest that any copy is granted at a time. */
const GRANT_MS = MAX_TTL_HOURS * HOUR;

/** The terms with a fresh grant that ends at `until`, or in seven days. */
export function granted<T extends LoginTerms>(login: T, until: number, now: number): T {
  const signedInAt = login.signedInAt ?? login.capturedAt;
  return { ...login, signedInAt, capturedAt: now, deadline: Math.round(Math.min(until, now + GRANT_MS)) };
}

/** When a login is next to be renewed. Only the machine that made it ever renews it. */
export function renewalDue({ keptUntil, source, capturedAt }: Login, rules: LifetimeRules): number {
  if (keptUntil === undefined || source !== undefined) return Infinity;
  return capturedAt + Math.min(HOUR, (rules.acceptedTtlHours * HOUR) / 2);
}

export function renewed(login: Login, rules: LifetimeRules, now: number): Login {
  const { keptUntil = 0, capturedAt } = login;
  const due = renewalDue(login, rules);
  // A grant that begins in the future was made under a wrong clock.
  const isDue = due <= now || (due < Infinity && capturedAt > now + HOUR);
  return isDue && now < keptUntil ? granted(login, keptUntil, now) : login;
}

/** Whether the site has to be asked now and then. A provider's session is used only by way of the site that it signs in to. */
export function needsChecks({ keptUntil, isProvider }: LoginTerms): boolean {
  return keptUntil !== undefined && !isProvider;
}

export function isSameGrant(a: LoginTerms, b: LoginTerms): boolean {
  return a.capturedAt === b.capturedAt && a.deadline === b.deadline && a.keptUntil === b.keptUntil;
}
