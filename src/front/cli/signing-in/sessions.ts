import { parseSite, parseUrl } from '../../../store/session/reach/site.js';
import { keepSession, parseKeep } from '../../../store/vault/sessions/kept-logins.js';
import { newsOf, watchProviders } from '../../../store/vault/sessions/provider-news.js';
import { listEnded, listSessions } from '../../../store/vault/sessions/summary.js';
import { logout, logoutHost } from '../../../store/vault/user-data.js';
import { hintAtSession, otherUsers, withHint, wordOnOtherUsers } from '../terminal/hints.js';
import { deliver, describeSession, hintAtWatcher, sessionTable } from '../terminal/present.js';
import type { Terminal } from '../terminal/terminal.js';
import { reportProviders } from './providers.js';
import { warnOfSiblings } from './siblings.js';

export function list(terminal: Terminal): void {
  const sessions = listSessions(terminal.home);
  terminal.result(sessions, sessionTable(terminal, sessions, listEnded(terminal.home, terminal.home.scope)));
  reportProviders(
    terminal,
    sessions.flatMap(({ site, linkedBy }) => (linkedBy ? newsOf(terminal.home, site) : [])),
  );
  const others = wordOnOtherUsers(terminal.home);
  if (others) terminal.say(others);
}

export async function keep(terminal: Terminal, _: object, name: string, time: string): Promise<void> {
  const [site, ms] = [parseSite(name), time === 'off' ? undefined : parseKeep(time)];
  const news = watchProviders(terminal.home, site);
  const session = await withHint(terminal.home, site, () => keepSession(terminal.home, site, ms));
  if (session.keptUntil) hintAtWatcher(terminal);
  terminal.result(
    { status: 'ok', ...session, ...reportProviders(terminal, news()), sinks: await deliver(terminal) },
    `${describeSession(session)}.`,
  );
}

export async function signOut(
  terminal: Terminal,
  { host, yes }: { host?: boolean; yes?: boolean },
  name: string,
): Promise<void> {
  const { home } = terminal;
  const site = parseSite(name);
  const hint = otherUsers(home, site).length === 0 && hintAtSession(home, site);
  await (host ? signOutOfHost(terminal, site, parseUrl(name)) : signOutOfSite(terminal, site, name, yes));
  if (hint) terminal.say(hint);
  for (const user of otherUsers(home, site))
    terminal.say(
      `The user "${user}" is still signed in to ${site}. To end that too: ${home.as({ user }).command('logout', site)}`,
    );
}

async function signOutOfSite(terminal: Terminal, site: string, name: string, yes?: boolean): Promise<void> {
  const { home } = terminal;
  await warnOfSiblings(terminal, name, {
    user: home.scope.user,
    yes,
    instead: `To end that host's alone: ${home.command('logout', name, '--host')}`,
  });
  const news = watchProviders(home, site);
  const found = logout(home, site);
  const result = {
    status: found ? 'ok' : 'not_found',
    site,
    ...reportProviders(terminal, news()),
    sinks: await deliver(terminal),
  };
  terminal.result(result, found ? `Signed out of ${site}.` : `There was no session for ${site}.`);
}

async function signOutOfHost(terminal: Terminal, site: string, url: URL): Promise<void> {
  const { home } = terminal;
  const news = watchProviders(home, site);
  const hosts = logoutHost(home, url);
  const left = home.sessions.get(home.keyOf(site))?.hosts ?? [];
  const outcome = hosts.length > 0 ? `Signed out of ${hosts.join(', ')}.` : `There was no login to ${url.host}.`;
  terminal.result(
    {
      status: hosts.length > 0 ? 'ok' : 'not_found',
      site,
      hosts,
      ...reportProviders(terminal, news()),
      sinks: await deliver(terminal),
    },
    left.length > 0 ? `${outcome} Still signed in to ${left.join(', ')}.` : outcome,
  );
}
