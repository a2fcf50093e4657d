// The owner's choice to keep a site's logins. No tool and no sink reaches this.

import { ambiguityOf, parseDuration } from '../../../base/durations.js';
import { FerryError, usageError } from '../../../base/errors.js';
import { printable } from '../../../base/text.js';
import { DAY, HOUR } from '../../../base/time.js';
import { loginsFrom, nextGeneration } from '../../session/entry.js';
import { keptNoMore, keptTo } from '../../session/kept-lifetime.js';
import { MAX_KEEP_DAYS } from '../../session/limits.js';
import type { Login, LoginTerms } from '../../session/login.js';
import type { SessionSummary } from '../../session/summary.js';
import { requireConsent } from '../consent.js';
import type { SessionHome } from '../home-parts.js';
import { summarise } from './summary.js';

export function parseKeep(text: string): number {
  const ms = parseDuration(text);
  if (ms && ms <= MAX_KEEP_DAYS * DAY) return ms;
  const way = `Give one such as 90m, 8h or 30 days, up to ${MAX_KEEP_DAYS} days.`;
  throw usageError(`"${printable(text)}" is no time to keep a login. ${ambiguityOf(text) ?? way}`);
}

/** Sets the lifetime that some logins have in their own right. Returns those logins. */
function setKeep(home: SessionHome, site: string, ms: number | undefined, which: 'all' | 'newest'): Login[] {
  const now = home.clock();
  const usualEnd = Math.round(now + home.settings.vault.maxTtlHours * HOUR);
  const change = <T extends LoginTerms>(login: T): T =>
    ms === undefined ? keptNoMore(login, usualEnd, now) : keptTo(login, Math.round(now + ms), now);
  let picked: Login[] = [];
  home.sessions.update(home.keyOf(site), (entry) => {
    picked = loginsFrom(entry, undefined).slice(which === 'all' ? 0 : -1);
    const next = {
      ...entry,
      lapsed: ms === undefined ? entry.lapsed?.map(change) : entry.lapsed,
      declined: undefined,
      logins: entry.logins.map((login) => (picked.includes(login) ? change(login) : login)),
    };
    // A sink that misses the change must not be able to give a login back under its earlier terms.
    return picked.length > 0 ? nextGeneration(next, now) : next;
  });
  return picked;
}

/** Keeps the site's logins, or only its newest, for `ms` from now. With no `ms` they get the usual lifetime again. Their providers follow. */
export function keepSession(
  home: SessionHome,
  site: string,
  ms: number | undefined,
  which: 'all' | 'newest' = 'all',
): SessionSummary {
  home.vault.transaction(() => {
    const kept = setKeep(home, site, ms, which);
    if (kept.length === 0 && home.requireSession(site))
      throw new FerryError(
        'not_the_source',
        `The login to ${site} was made on another machine, and only that one can keep it. Run this there.`,
      );
    if (ms !== undefined) requireConsent(home);
    for (const provider of new Set(kept.flatMap(({ linked = [] }) => linked)))
      home.sessions.serveLinks(home.keyOf(provider));
  });
  home.audit({ event: 'keep', outcome: ms === undefined ? 'off' : 'ok', site });
  return summarise(home.scope, home.requireSession(site));
}
