// What the source's person or agent is told of a change that was offered to the sinks.
import { orUndefined } from '../../base/errors.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { isRunning } from '../../sync/daemon.js';
import { outbound, sinkLink } from '../../sync/pairing/links.js';
import type { Delivery } from '../../sync/source/push.js';

/** Whether the sink is one that must listen, and has not answered once. */
function hasNeverListened(home: SyncHome, { peer, reason }: Delivery): boolean {
  const sink = reason === 'unreachable' ? orUndefined(() => sinkLink(home, peer)) : undefined;
  return sink !== undefined && /^https?:/.test(sink.url) && !outbound.get(home, sink.peer).lastSyncAt;
}

export function describeDelivery(home: SyncHome, delivery: Delivery): string {
  const { peer, ok, reason, error } = delivery;
  if (ok) return `${peer} is up to date.`;
  const lines = [`The change is queued for ${peer}. ${error}`];
  if (hasNeverListened(home, delivery))
    lines.push(
      `${peer} has not answered since the pairing, so its sink may never have been started. On ${peer}, run: cookieferry service install sink`,
    );
  const once = home.command('source', '--once');
  if (isRunning(home, 'source')) lines.push(`The watcher sends it by itself. To try again now: ${once}`);
  else if (reason !== 'busy')
    lines.push(
      `No watcher is running here, so nothing sends it by itself. When ${peer} is ready, run: ${once}`,
      `To start a watcher: ${home.command('service', 'install', 'source')}`,
    );
  return lines.join('\n');
}
