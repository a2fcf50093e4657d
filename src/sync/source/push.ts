import { codeOf, messageOf } from '../../base/errors.js';
import { SECOND } from '../../base/time.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import type { SyncOptions, SyncReport } from './send-envelope.js';
import { syncAll } from './source.js';

/** A person or an agent is waiting, and the backlog keeps what does not get through. */
const PATIENCE_MS = 4 * SECOND;

export type Delivery = Pick<SyncReport, 'peer' | 'ok' | 'sent' | 'dropped' | 'warnings' | 'reason' | 'error'>;

/** Offers a change that was just stored to every sink. It never fails: the change is safe here either way. */
export async function pushChanges(home: SyncHome, show?: SyncOptions['show']): Promise<Delivery[]> {
  try {
    return await syncAll(home, { timeoutMs: PATIENCE_MS, show });
  } catch (error) {
    return [{ peer: 'the sinks', ok: false, sent: 0, dropped: [], reason: codeOf(error), error: messageOf(error) }];
  }
}
