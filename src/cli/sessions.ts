import { parseSite, parseUrl } from '../session/site.js';
import { listSessions } from '../vault/summary.js';
import { logout, logoutHost } from '../vault/user-data.js';
import { deliver, sessionTable } from './present.js';
import type { Terminal } from './terminal.js';

export function list(terminal: Terminal): void {
  const sessions = listSessions(terminal.home);
  terminal.result(sessions, sessionTable(sessions));
}

export async function signOut(terminal: Terminal, { host }: { host?: boolean }, name: string): Promise<void> {
  const site = parseSite(name);
  if (host) return signOutOfHost(terminal, site, parseUrl(name));
  const found = logout(terminal.home, site);
  const result = { status: found ? 'ok' : 'not_found', site, sinks: await deliver(terminal) };
  terminal.result(result, found ? `Signed out of ${site}.` : `There was no session for ${site}.`);
}

async function signOutOfHost(terminal: Terminal, site: string, url: URL): Promise<void> {
  const { home } = terminal;
  const hosts = logoutHost(home, url);
  const left = home.sessions.get(home.keyOf(site))?.hosts ?? [];
  const outcome = hosts.length > 0 ? `Signed out of ${hosts.join(', ')}.` : `There was no login to ${url.host}.`;
  terminal.result(
    { status: hosts.length > 0 ? 'ok' : 'not_found', site, hosts, sinks: await deliver(terminal) },
    left.length > 0 ? `${outcome} Still signed in to ${left.join(', ')}.` : outcome,
  );
}
