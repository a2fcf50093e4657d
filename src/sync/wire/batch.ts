import type { Entry } from '../../store/session/entry.js';
import type { SessionHome } from '../../store/vault/home-parts.js';
import { BATCH_BYTES, MAX_SESSIONS_PER_MESSAGE } from './limits.js';
import type { SessionCopy } from './messages.js';

export interface Batch {
  sessions: SessionCopy[];
  /** The entry that each was made from. */
  entries: Entry[];
  /** The place in the feed that the batch reaches. */
  through: number;
  more: boolean;
}

/** As many of the changes after a place in the feed as fit in one message. Call it inside a transaction. */
export function nextBatch(home: SessionHome, after: number, copyOf: (entry: Entry) => SessionCopy | undefined): Batch {
  const batch: Batch = { sessions: [], entries: [], through: after, more: false };
  let bytes = 0;
  home.sessions.table.follow(after, (stored, change) => {
    const entry = home.sessions.current(stored);
    const copy = copyOf(entry);
    if (copy) {
      bytes += Buffer.byteLength(JSON.stringify(copy));
      batch.more =
        batch.sessions.length >= MAX_SESSIONS_PER_MESSAGE || (batch.sessions.length > 0 && bytes > BATCH_BYTES);
      if (batch.more) return false;
      batch.sessions.push(copy);
      batch.entries.push(entry);
    }
    batch.through = change;
    return true;
  });
  return batch;
}
