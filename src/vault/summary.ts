import { isoTime } from '../base/time.js';
import type { Scope } from '../session/entry.js';
import { withoutQuery } from '../session/site.js';
import type { Session } from '../session/state.js';
import type { SessionSummary } from '../session/summary.js';
import type { Home } from './home.js';

export function summarise({ tenant, user }: Scope, session: Session): SessionSummary {
  return {
    site: session.site,
    hosts: session.hosts,
    cookieCount: session.cookies.length,
    storageCount: session.storage.length,
    capturedAt: isoTime(session.capturedAt),
    expiresAt: isoTime(session.expiresAt),
    loginUrl: withoutQuery(new URL(session.loginUrl)),
    tenant,
    user,
  };
}

/** The live sessions of the home's tenant and user. */
export function listSessions(home: Home): SessionSummary[] {
  return home.sessions.list(home.scope).map(({ entry, session }) => summarise(entry, session));
}
