import { isoTime } from '../../../base/time.js';
import type { Scope } from '../../session/entry.js';
import { loginCarriers } from '../../session/items/login-carriers.js';
import { hasEnded, isRevoked } from '../../session/login.js';
import { withoutQuery } from '../../session/reach/site.js';
import type { Session } from '../../session/state.js';
import type { SessionSummary } from '../../session/summary.js';
import type { SessionHome } from '../home-parts.js';
import { linkingSites } from './provider-news.js';

/** When the cookies of a kept session end it unless the site renews them, if that is before the date that its owner chose. */
function cookiesUntil(session: Session): string | undefined {
  const { site, cookies, keptUntil = 0, expiresAt, usesStorage, linked = [], httpAuth, authorization } = session;
  const needsCookies = !usesStorage && linked.length === 0 && !httpAuth && !authorization;
  const ends = needsCookies ? loginCarriers(site, cookies).map((cookie) => cookie.expiresAt ?? Infinity) : [];
  // `expiresAt` heeds the vault's rule of expiry, but looks no further than the present grant.
  const isByCookie = cookies.some((cookie) => cookie.expiresAt === expiresAt);
  const end = isByCookie ? expiresAt : ends.length > 0 ? Math.max(...ends, expiresAt) : Infinity;
  return end < keptUntil ? isoTime(end) : undefined;
}

export function summarise({ tenant, user }: Scope, session: Session): SessionSummary {
  const { keptUntil, lastCheck } = session;
  return {
    site: session.site,
    hosts: session.hosts,
    cookieCount: session.cookies.length,
    storageCount: session.storage.length,
    capturedAt: isoTime(session.capturedAt),
    expiresAt: isoTime(session.expiresAt),
    keptUntil: keptUntil === undefined ? undefined : isoTime(keptUntil),
    cookiesUntil: cookiesUntil(session),
    lastCheck: lastCheck && { at: isoTime(lastCheck.at), status: lastCheck.status },
    loginUrl: withoutQuery(new URL(session.loginUrl)),
    tenant,
    user,
  };
}

/** The live sessions of the home's tenant and user. */
export function listSessions(home: SessionHome): SessionSummary[] {
  return home.sessions.list(home.scope).map(({ entry, session }) => {
    const linkedBy = linkingSites(entry, home.clock());
    return linkedBy.length > 0 ? { ...summarise(entry, session), linkedBy } : summarise(entry, session);
  });
}

export interface EndedSession {
  site: string;
  user: string;
  /** Its time ran out; someone signed out of it; the site no longer accepts it; or only this machine's copy ran out, and its checker may still have it. */
  why: 'expired' | 'signed_out' | 'ended_by_site' | 'left_with_sink';
  at: string;
}

/** The sessions of a tenant, or of one of its users, that have ended lately. The newest is first. */
export function listEnded(home: SessionHome, { tenant, user }: { tenant: string; user?: string }): EndedSession[] {
  const entries = home.sessions.table.all((entry) => entry.tenant === tenant && (user ?? entry.user) === entry.user);
  const ended = entries.flatMap((stored): EndedSession | [] => {
    const { site, user, logins, ended, lapsed = [], checker } = home.sessions.current(stored);
    const refused = logins.find((login) => hasEnded(site, login) || isRevoked(site, login));
    if (refused) return { site, user, why: 'ended_by_site', at: isoTime(refused.lastCheck?.at ?? home.clock()) };
    const isWithSink = checker !== undefined && lapsed.some(({ keptUntil = 0 }) => keptUntil > home.clock());
    return logins.length === 0 && ended
      ? { site, user, why: isWithSink ? 'left_with_sink' : ended.why, at: isoTime(ended.at) }
      : [];
  });
  return ended.sort((a, b) => b.at.localeCompare(a.at));
}
