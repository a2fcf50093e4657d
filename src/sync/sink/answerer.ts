// Answers a source's sealed requests, whichever way they have come.
import { codeOf, FerryError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { SECOND } from '../../base/time.js';
import { refusalBudget } from '../../store/audit/throttle.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { inbound } from '../pairing/links.js';
import { decode, Refusal } from '../wire/frame.js';
import { waitSchema } from '../wire/messages.js';
import { hasNews } from './news.js';
import { answerEnvelope, type SealedRequest } from './receive-envelope.js';

export interface Reply {
  status: number;
  body: Buffer;
}

/** The status for a request that gets no sealed answer. */
export function statusOf(error: unknown): number {
  if (error instanceof Refusal) return error.status;
  return error instanceof FerryError ? 503 : 500;
}

export class Answerer {
  /** By link: the source whose `/wait` is being held. */
  private readonly waiting = new Map<string, { caller: SealedRequest; wake(): void }>();
  private readonly mayRecord = refusalBudget(() => this.home.clock());

  constructor(
    private readonly home: SyncHome,
    private readonly log: Log,
  ) {}

  wakeSources(): void {
    for (const { caller, wake } of this.waiting.values()) if (hasNews(this.home, caller)) wake();
  }

  /** Gives whether the envelope was taken. */
  sync(caller: SealedRequest, send: (reply: Reply) => void): boolean {
    const { status, body, outcome } = answerEnvelope(this.home, caller, this.log);
    send({ status, body });
    if (outcome instanceof Error) {
      this.record(caller.peer.name, outcome);
      return false;
    }
    const { stored, removed, dropped, sessions } = outcome;
    const counts = { stored, removed, dropped: dropped.length, returned: sessions.length };
    if (Object.values(counts).some(Boolean)) this.log('info', 'sync', { peer: caller.peer.name, ...counts });
    return true;
  }

  /**
   * Holds the request until there is news for the source. It changes nothing, so a replay of it gains nothing.
   * Gives the function to call when the connection closes.
   */
  wait(caller: SealedRequest, send: (reply: Reply) => void): () => void {
    const { home, waiting } = this;
    const { peer } = caller;
    const { acknowledged, seconds } = decode(caller.plaintext, waitSchema);
    const answer = () => send(caller.reply(200, { time: home.clock() }));
    if (seconds === 0 || acknowledged !== inbound.get(home, peer).sequence || hasNews(home, caller)) {
      answer();
      return () => {};
    }
    waiting.get(peer.link)?.wake();
    const leave = (): boolean => {
      clearTimeout(timer);
      return waiting.get(peer.link)?.wake === wake && waiting.delete(peer.link);
    };
    const wake = () => {
      if (leave()) answer();
    };
    const timer = setTimeout(wake, seconds * SECOND);
    waiting.set(peer.link, { caller, wake });
    return () => {
      try {
        if (leave()) inbound.change(home, peer, { watchingUntil: undefined });
      } catch (error) {
        this.log('error', 'halted', { error: messageOf(error) });
      }
    };
  }

  /** @param peer The source's name, or where a request came from that proved none. */
  record(peer: string, error: unknown): void {
    if (!this.mayRecord()) return;
    const reason = error instanceof Refusal ? error.reason : (codeOf(error) ?? 'internal');
    if (error instanceof Refusal) this.log('warn', 'refused', { peer, reason, status: error.status });
    else this.log('error', 'halted', { peer, error: messageOf(error) });
    this.home.audit({ event: 'sync', outcome: 'refused', peer, reason });
  }
}
