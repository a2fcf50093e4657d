import { watchLogout } from '../../../signin/approval/logout-reach.js';
import { hostOfSite, parseSite, parseUrl } from '../../../store/session/reach/site.js';
import type { Home } from '../../../store/vault/home.js';
import { watchProviders } from '../../../store/vault/sessions/provider-news.js';
import { logout, logoutHost } from '../../../store/vault/user-data.js';
import { hintAtSession, nearSessions, otherUsers } from '../terminal/hints.js';
import { deliver } from '../terminal/present.js';
import { EXIT, type Terminal } from '../terminal/terminal.js';
import { reportProviders } from './providers.js';
import { warnOfSiblings } from './siblings.js';

interface Ending {
  found: boolean;
  text: string;
  hosts?: string[];
}

function endSite(home: Home, site: string): Ending {
  const found = logout(home, site);
  return {
    found,
    text: found ? `Signed out of ${site}.` : `There was no session for ${site}, so none was deleted here.`,
  };
}

function endHost(home: Home, site: string, url: URL): Ending {
  const hosts = logoutHost(home, url);
  const left = home.sessions.get(home.keyOf(site))?.hosts ?? [];
  const outcome = hosts.length > 0 ? `Signed out of ${hosts.join(', ')}.` : `There was no login to ${url.host}.`;
  return {
    found: hosts.length > 0,
    hosts,
    text: left.length > 0 ? `${outcome} Still signed in to ${left.join(', ')}.` : outcome,
  };
}

/** The sessions that a host without its port names as well as any. A site that has had a session itself was meant. */
function atOtherPorts(home: Home, name: string, site: string, near: string[]): string[] {
  const namesPort = /:\d+(?:[/?#]|$)/.test(name.trim());
  if (namesPort || home.sessions.entry(home.keyOf(site)).ended) return [];
  return near.filter((other) => hostOfSite(other) === hostOfSite(site));
}

export async function signOut(
  terminal: Terminal,
  { host, yes }: { host?: boolean; yes?: boolean },
  name: string,
): Promise<number> {
  const { home } = terminal;
  const site = parseSite(name);
  if (!host)
    await warnOfSiblings(terminal, name, {
      user: home.scope.user,
      yes,
      instead: `To end that host's alone: ${home.command('logout', name, '--host')}`,
    });
  const [news, reach] = [watchProviders(home, site), watchLogout(home, site)];
  const { found, text, hosts } = host ? endHost(home, site, parseUrl(name)) : endSite(home, site);
  const providers = reportProviders(terminal, news());
  const sinks = await deliver(terminal);
  const near = found ? [] : nearSessions(home, site);
  const notes = reach(found, sinks);
  const status = found ? 'ok' : 'not_found';
  terminal.result({ status, site, hosts, ...providers, sinks, near, notes }, text);
  for (const note of notes) terminal.say(note);
  for (const other of near)
    terminal.say(`You are still signed in to ${other}. If you meant that: ${home.command('logout', other)}`);
  const users = otherUsers(home, site);
  for (const user of users) {
    const flags = user === 'default' ? ['--user', user] : [];
    terminal.say(
      `The user "${user}" is still signed in to ${site}. To end that too: ${home.as({ user }).command('logout', site, ...flags)}`,
    );
  }
  const hint = !found && near.length === 0 && users.length === 0 && hintAtSession(home, site);
  if (hint) terminal.say(hint);
  return atOtherPorts(home, name, site, near).length > 0 ? EXIT.failed : EXIT.done;
}
