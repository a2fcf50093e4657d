import { sha256 } from '../../base/crypto/derive.js';
import type { SeenTokens } from '../../store/redact/seen-tokens.js';
import { Memory } from './bounded-cache.js';
import { READ_ON_MS } from './limits.js';

interface Slot<T> {
  result?: T;
  hold(result: T): T;
}

/** Whole results, held so that a call with an `offset` goes on in the same text and does not ask the site again. */
export class HeldResults {
  private readonly memory = new Memory<{ result: unknown; seen: SeenTokens }>({ size: 24 * 2 ** 20, entries: 32 });

  /**
   * The place of one result. It has the held one when there is an offset, and otherwise waits for a fresh one.
   *
   * @param subject All that tells this result from another: whose it is, and what was asked.
   * @param seen The tokens that the call has come across. A held result brings those of its own call.
   */
  slotFor<T extends { content: string }>(subject: unknown[], offset: number | undefined, seen: SeenTokens): Slot<T> {
    const key = sha256(JSON.stringify(subject)).toString('hex');
    const held = offset ? this.memory.get(key) : undefined;
    if (held) seen.include(held.seen);
    else this.memory.delete(key);
    const hold = (result: T) => {
      if (!held && result.content) this.memory.set(key, { result, seen }, result.content.length, READ_ON_MS);
      return result;
    };
    return { result: held?.result as T | undefined, hold };
  }

  clear(): void {
    this.memory.clear();
  }
}
