import { codeOf, messageOf } from '../../base/errors.js';
import { SECOND } from '../../base/time.js';
import type { SessionKey } from '../../store/session/entry.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { listPeers } from '../pairing/peers.js';
import type { SyncOptions, SyncReport } from './send-envelope.js';
import { syncAll, syncSink } from './source.js';

/** A person or an agent is waiting, and the backlog keeps what does not get through. */
const PATIENCE_MS = 4 * SECOND;
/** Two tries outlast the watcher's own first attempt to connect, which holds the link meanwhile. */
const CATCH_UP_MS = 15 * SECOND;

export type Delivery = Pick<SyncReport, 'peer' | 'ok' | 'sent' | 'dropped' | 'warnings' | 'reason' | 'error'>;

/** Offers a change that was just stored to every sink. It never fails: the change is safe here either way. */
export async function pushChanges(home: SyncHome, show?: SyncOptions['show']): Promise<Delivery[]> {
  try {
    return await syncAll(home, { timeoutMs: PATIENCE_MS, show });
  } catch (error) {
    return [{ peer: 'the sinks', ok: false, sent: 0, dropped: [], reason: codeOf(error), error: messageOf(error) }];
  }
}

/**
 * Fetches what the sinks that hold a session have changed, before this machine sends its token to the site. A connection that died
 * while the machine slept fails once, so each sink gets a second try.
 */
export async function catchUp(home: SyncHome, key: SessionKey): Promise<void> {
  const { holders } = home.sessions.entry(key);
  const sync = (name: string) => syncSink(home, name, { timeoutMs: CATCH_UP_MS });
  const sinks = listPeers(home).filter(({ link }) => holders.includes(link));
  await Promise.all(sinks.map(async ({ name }) => (await sync(name)).ok || sync(name)));
}
