import { isoTime } from '../../base/time.js';
import type { AuditRecord } from '../audit/record.js';
import { readTrail } from '../audit/trail.js';
import { endLogins, nextGeneration, type Scope } from '../session/entry.js';
import { emptyLogin, type Login } from '../session/login.js';
import { applicationNames, loginsNamedBy } from '../session/reach/application.js';
import { siteOf } from '../session/reach/site.js';
import { readConsent, revokeConsent } from './consent.js';
import type { Home } from './home.js';
import { listTokens, revokeToken } from './secrets/access-tokens.js';
import { follows } from './sessions/follows.js';
import { namesOf } from './sessions/sessions.js';
import { shares, shareWishes } from './sessions/shares.js';
import { summarise } from './sessions/summary.js';
import { forgetUses } from './sessions/use-counts.js';

/** Everything held about the home's user, without a single value. */
export function exportUser(home: Home) {
  const { tenant, user } = home.scope;
  const sessions = home.sessions.list(home.scope).map(({ entry, session }) => ({
    ...summarise(entry, session),
    cookies: session.cookies.map(({ name, domain, path, secure, httpOnly, expiresAt }) => ({
      name,
      domain,
      path,
      secure,
      httpOnly,
      expiresAt: expiresAt === undefined ? null : isoTime(expiresAt),
    })),
    storageOrigins: [...new Set(session.storage.map((item) => item.origin))],
  }));
  const audit: AuditRecord[] = readTrail(home.directory).filter(
    (record) => record.tenant === tenant && record.user === user,
  );
  home.audit({ event: 'export_user', outcome: 'ok', count: sessions.length });
  return { tenant, user, consent: readConsent(home), sessions, audit };
}

/** Deletes the user's sessions, consent, secrets and tokens. Returns the number of sessions. */
export function eraseUser(home: Home): number {
  const isOwn = ({ tenant, user }: Scope) => tenant === home.scope.tenant && user === home.scope.user;
  for (const follow of follows(home).all(isOwn)) follows(home).delete(namesOf(follow));
  for (const table of [shares(home), shareWishes(home)]) for (const { id } of table.all(isOwn)) table.delete([id]);
  const count = home.sessions.erase(home.scope);
  home.notes.forget();
  forgetUses(home, isOwn);
  revokeConsent(home);
  home.secrets.remove(home.secrets.list());
  for (const token of listTokens(home).filter(isOwn)) revokeToken(home, token.id);
  home.audit({ event: 'erase_user', outcome: 'ok', count });
  return count;
}

/** Ends the session for a site. Returns whether there was one. */
export function logout(home: Home, site: string): boolean {
  // A followed site would be signed in again at once.
  follows(home).delete(namesOf(home.keyOf(site)));
  // A sink may hold a session that this vault has lost sight of: one kept alive by rotation, or newer than a backup.
  const found = home.sessions.signOut(home.keyOf(site), home.vault.files.names().length > 0);
  home.notes.forget(site);
  home.audit({ event: 'logout', outcome: found ? 'ok' : 'not_found', site });
  return found;
}

/** Ends the login to one application, and leaves the site's others. Returns the names of those that it ended. */
export function logoutHost(home: Home, url: URL): string[] {
  const key = home.keyOf(siteOf(url));
  let names: string[] = [];
  home.sessions.update(key, (entry) => {
    const lapsed = (entry.lapsed ?? []).map(emptyLogin);
    const named = loginsNamedBy([...entry.logins, ...lapsed], url);
    const ending = entry.logins.filter((login) => named.includes(login));
    names = applicationNames(entry.logins).filter((_, index) => ending.includes(entry.logins[index] as Login));
    if (ending.some(({ id }) => id === follows(home).get(namesOf(key))?.loginId)) follows(home).delete(namesOf(key));
    const rest = { ...entry, lapsed: entry.lapsed?.filter(({ id }) => !named.some((login) => login.id === id)) };
    return named.length > 0 ? nextGeneration(endLogins(rest, ending, home.clock()), home.clock()) : entry;
  });
  home.audit({ event: 'logout', outcome: names.length > 0 ? 'ok' : 'not_found', site: key.site, url: url.href });
  return names;
}
