import { FerryError } from '../../../base/errors.js';
import { bareHost, hostOfSite, parseUrl, siteOf } from '../../../store/session/reach/site.js';
import type { Terminal } from '../terminal/terminal.js';

/**
 * `logout` and `block` act on a whole site, whichever of its hosts is named. When that ends logins to other hosts, a
 * person is asked first, and a script is told.
 *
 * @param user Only this user's logins end. Left out, every user's do.
 * @param instead A sentence on how to act on the one host alone.
 */
export async function warnOfSiblings(
  terminal: Terminal,
  name: string,
  { user, yes, instead }: { user?: string; yes?: boolean; instead: string },
): Promise<void> {
  const { home } = terminal;
  const url = parseUrl(name.trim().replace(/^\./, ''));
  const [site, host] = [siteOf(url), bareHost(url.hostname)];
  if (host === hostOfSite(site) || !home.settings.vault.enabled) return;
  const siblings = home.sessions
    .list({ tenant: home.scope.tenant, user })
    .filter(({ entry }) => entry.site === site)
    .flatMap(({ entry, session }) =>
      session.hosts
        .filter((other) => other.replace(/[:/].*/, '') !== host)
        .map((other) => (entry.user === home.scope.user ? other : `${other} (user ${entry.user})`)),
    );
  if (siblings.length === 0) return;
  const hasLogin = home.sessions.get(home.keyOf(site))?.hosts.some((one) => one.replace(/[:/].*/, '') === host);
  terminal.say(
    `${hasLogin ? '' : `You have no login to ${host} itself. `}${host} is part of the site ${site}, so this also ends the login to ${siblings.join(', ')}. ${instead}`,
  );
  if (terminal.interactive && !yes && !(await terminal.confirm('Go on?')))
    throw new FerryError('aborted', 'Nothing was changed.');
}
