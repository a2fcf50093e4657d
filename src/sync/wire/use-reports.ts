// A sink tells its source how often it has used each session: the site, a count and a time, and never an address.

import type { SessionHome } from '../../store/vault/home-parts.js';
import { forgetUses, listUses, setUses, usesOf } from '../../store/vault/sessions/use-counts.js';
import type { SinkLink, SourceLink } from '../pairing/links.js';
import { MAX_USE_REPORTS } from './limits.js';
import type { UseReport } from './messages.js';

/** Counts are totals, so a report that is lost or repeated does no harm. */
export function usesFor(home: SessionHome, { peer, tenant }: SourceLink, since = 0): UseReport[] {
  forgetUses(home);
  return listUses(home, (uses) => uses.link === undefined && uses.tenant === tenant && uses.at >= since)
    .slice(0, MAX_USE_REPORTS)
    .filter((uses) => peer.link in home.sessions.entry(uses).sources)
    .map(({ user, site, count, at }) => ({ user, site, count, ageMs: Math.max(0, Math.round(home.clock() - at)) }));
}

export function takeUses(home: SessionHome, { peer, tenant }: SinkLink, reports: UseReport[]): void {
  for (const { user, site, count, ageMs } of reports) {
    const key = { tenant, user, site, link: peer.link };
    const known = usesOf(home.vault, key)?.count ?? 0;
    if (count === known || !home.sessions.entry(key).holders.includes(peer.link)) continue;
    setUses(home.vault, { ...key, count, at: Math.max(0, home.clock() - ageMs) });
    home.audit({
      event: 'use',
      outcome: 'reported',
      peer: peer.name,
      tenant,
      user,
      site,
      count: count > known ? count - known : count,
    });
  }
}
