import { count } from '../../../base/text.js';
import { describePeers, type PeerStatus, removePeer, rotatePeer } from '../../../sync/peer-admin.js';
import { timeSince } from '../terminal/present.js';
import type { Terminal } from '../terminal/terminal.js';

export function peerTable(terminal: Terminal, peers: PeerStatus[]): string {
  if (peers.length === 0)
    return `No peers. To pair the machine where your agents run: ${terminal.home.command('pair', '--ssh', 'HOST')}\nWithout SSH, begin there: ${terminal.home.command('pair', '--as', 'sink')}`;
  const rows = peers.map(({ name, role, url, connected, lastSyncAt, backlog, fingerprint }) => [
    name,
    role,
    url ?? (connected ? 'connected' : 'not connected'),
    timeSince(lastSyncAt),
    backlog ?? '-',
    fingerprint,
  ]);
  const troubles = peers.flatMap(({ name, error }) => (error ? `${name}: ${error}` : []));
  return [
    terminal.table([['PEER', 'ROLE', 'WHERE', 'LAST SYNC', 'BACKLOG', 'FINGERPRINT'], ...rows]),
    ...troubles,
  ].join('\n');
}

export function list(terminal: Terminal): void {
  const peers = describePeers(terminal.home);
  terminal.result(peers, peerTable(terminal, peers));
}

export async function remove(terminal: Terminal, _: object, name: string): Promise<void> {
  const removal = await terminal.waitingForSinks(
    `${name} to erase its sessions`,
    removePeer(terminal.home, name, terminal.showFromSsh),
  );
  const { peer, role, erased, sessions = 0, error } = removal;
  if (error) terminal.warn(error);
  const outcome = !erased
    ? 'It did not confirm erasing, so it may hold your sessions until they expire. Sign out on the sites themselves, or run this there, with its name for this machine: cookieferry peers remove NAME'
    : role === 'sink'
      ? `It confirmed that it erased ${count(sessions, 'session')}.`
      : `Erased the ${count(sessions, 'session')} that it gave.`;
  terminal.result(removal, `Removed ${peer}. ${outcome}`);
}

export async function rotate(terminal: Terminal, _: object, name: string): Promise<void> {
  const status = await terminal.waitingForSinks(name, rotatePeer(terminal.home, name, terminal.showFromSsh));
  terminal.result(
    { status, peer: name },
    status === 'rotated' ? `The keys for ${name} were replaced.` : `${name} will replace the keys at its next sync.`,
  );
}
