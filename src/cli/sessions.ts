import { parseSite } from '../session/site.js';
import { listSessions } from '../vault/summary.js';
import { logout } from '../vault/user-data.js';
import { deliver, sessionTable } from './present.js';
import type { Terminal } from './terminal.js';

export function list(terminal: Terminal): void {
  const sessions = listSessions(terminal.home);
  terminal.result(sessions, sessionTable(sessions));
}

export async function signOut(terminal: Terminal, _: object, name: string): Promise<void> {
  const site = parseSite(name);
  const found = logout(terminal.home, site);
  const result = { status: found ? 'ok' : 'not_found', site, sinks: await deliver(terminal) };
  terminal.result(result, found ? `Signed out of ${site}.` : `There was no session for ${site}.`);
}
