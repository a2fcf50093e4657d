// Kept logins: those that their owner has chosen to keep for longer than the usual lifetime.
import { HOUR, MINUTE } from '../../base/time.js';
import { MAX_TTL_HOURS } from './limits.js';
import { emptyLogin, endOf, type Lifetime, type LifetimeRules, type Login, type LoginTerms } from './login.js';

/** The longest that any copy is granted at a time. */
const GRANT_MS = MAX_TTL_HOURS * HOUR;
/** The least time between two checks of a site with a public address. */
export const LEAST_PUBLIC_MS = 5 * MINUTE;

/** The terms with a fresh grant that ends at `until`, or in seven days. */
export function granted<T extends LoginTerms>(login: T, until: number, now: number): T {
  const signedInAt = login.signedInAt ?? login.capturedAt;
  return { ...login, signedInAt, capturedAt: now, deadline: Math.round(Math.min(until, now + GRANT_MS)) };
}

export function lifetimeOf({ keptUntil, deadline }: LoginTerms): Lifetime {
  return keptUntil === undefined ? { until: deadline } : { until: keptUntil, isKept: true };
}

export function withLifetime<T extends LoginTerms>(login: T, { until, isKept }: Lifetime, now: number): T {
  return { ...granted(login, until, now), keptUntil: isKept && until };
}

/** Whether it is a provider's login, whose lifetime follows the sites that link it. */
export function servesLinks({ isProvider, own }: LoginTerms): boolean {
  return isProvider === true || own !== undefined;
}

/** The lifetime that it has without any link. One that only `--also` stored has none. */
export function ownLifetime(login: LoginTerms): Lifetime | undefined {
  return servesLinks(login) ? login.own : lifetimeOf(login);
}

export function keptTo<T extends LoginTerms>(login: T, until: number, now: number): T {
  if (!servesLinks(login)) return withLifetime(login, { until, isKept: true }, now);
  const before = login.own;
  const own: Lifetime = { until, isKept: true, isByKeepAlone: before ? before.isByKeepAlone : true };
  return { ...login, own };
}

/** Takes back the choice to keep it. What it then has of its own ends by `usualEnd`. */
export function keptNoMore<T extends LoginTerms>(login: T, usualEnd: number, now: number): T {
  const kept = ownLifetime(login);
  if (!kept?.isKept) return login;
  if (kept.isByKeepAlone) return { ...login, own: undefined, isProvider: true };
  const own = { until: Math.min(kept.until, usualEnd) };
  return servesLinks(login) ? { ...login, own } : withLifetime(login, own, now);
}

/** When its cookies end it, if they do so before its present grant does. */
export function cookiesEnd(site: string, login: Login, rules: LifetimeRules): number | undefined {
  const end = endOf(site, login, rules);
  return end < endOf(site, emptyLogin(login), rules) ? end : undefined;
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
  const isSameRole = a.isProvider === b.isProvider && a.own?.until === b.own?.until && a.own?.isKept === b.own?.isKept;
  return a.capturedAt === b.capturedAt && a.deadline === b.deadline && a.keptUntil === b.keptUntil && isSameRole;
}
