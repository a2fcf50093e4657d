import { parseSite, parseUrl } from '../session/site.js';
import { keepSession, parseKeep } from '../vault/keep.js';
import { listEnded, listSessions } from '../vault/summary.js';
import { logout, logoutHost } from '../vault/user-data.js';
import { deliver, describeSession, hintAtWatcher, sessionTable } from './present.js';
import type { Terminal } from './terminal.js';

export function list(terminal: Terminal): void {
  const sessions = listSessions(terminal.home);
  terminal.result(sessions, sessionTable(sessions, listEnded(terminal.home, terminal.home.scope)));
}

export async function keep(terminal: Terminal, _: object, name: string, time: string): Promise<void> {
  const session = keepSession(terminal.home, parseSite(name), time === 'off' ? undefined : parseKeep(time));
  if (session.keptUntil) hintAtWatcher(terminal);
  terminal.result({ status: 'ok', ...session, sinks: await deliver(terminal) }, `${describeSession(session)}.`);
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
