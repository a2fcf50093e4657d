import { count } from '../base/text.js';
import { describePeers, type PeerStatus, removePeer, rotatePeer } from '../sync/peer-admin.js';
import { timeSince } from './present.js';
import { columns, type Terminal } from './terminal.js';

export function peerTable(peers: PeerStatus[]): string {
  if (peers.length === 0) return 'No peers. Pair a machine: cookieferry pair --as source';
  const rows = peers.map(({ name, role, url, connected, lastSyncAt, backlog, fingerprint }) => [
    name,
    role,
    url ?? (connected ? 'connected' : 'not connected'),
    timeSince(lastSyncAt),
    backlog ?? '-',
    fingerprint,
  ]);
  const troubles = peers.flatMap(({ name, error }) => (error ? `${name}: ${error}` : []));
  return [columns([['PEER', 'ROLE', 'WHERE', 'LAST SYNC', 'BACKLOG', 'FINGERPRINT'], ...rows]), ...troubles].join('\n');
}

export function list(terminal: Terminal): void {
  const peers = describePeers(terminal.home);
  terminal.result(peers, peerTable(peers));
}

export async function remove(terminal: Terminal, _: object, name: string): Promise<void> {
  const removal = await removePeer(terminal.home, name);
  const { peer, role, erased, sessions = 0, error } = removal;
  if (error) terminal.warn(error);
  const outcome = !erased
    ? 'It did not confirm erasing, so it may hold your sessions until they expire. Run `cookieferry peers remove` there, or sign out on the sites themselves.'
    : role === 'sink'
      ? `It confirmed that it erased ${count(sessions, 'session')}.`
      : `Erased the ${count(sessions, 'session')} that it gave.`;
  terminal.result(removal, `Removed ${peer}. ${outcome}`);
}

export async function rotate(terminal: Terminal, _: object, name: string): Promise<void> {
  const status = await rotatePeer(terminal.home, name);
  terminal.result(
    { status, peer: name },
    status === 'rotated' ? `The keys for ${name} were replaced.` : `${name} will replace the keys at its next sync.`,
  );
}
