// An open page runs between an agent's steps too. Each step, and each request of its own, waits for the session's turn.
import { setTimeout as sleep } from 'node:timers/promises';
import { Alarm, unlessAborted } from '../../base/async.js';
import { FerryError } from '../../base/errors.js';
import { SECOND } from '../../base/time.js';
import type { Lease } from '../../store/session/access.js';
import { YIELD_MS } from '../../store/vault/database/lock.js';
import type { EventOf } from '../../web/chrome/cdp.js';
import type { Context } from '../../web/chrome/context.js';
import { type Corrections, correctionsFor, textOf } from '../../web/chrome/paused-request.js';
import { keepLevel, onDifference } from '../../web/chrome/state/keep-level.js';

const POLL_MS = 10;
/** After this long a turn takes no new request, so that a busy page lets others in. */
const FULL_MS = { plain: SECOND, renewing: 10 * SECOND };

type Paused = EventOf<'Fetch.requestPaused'>;

interface Waiter {
  /** A step has none. */
  paused?: Paused;
  go(): void;
  fail(error: unknown): void;
}

export class PageTurns {
  private waiting: Waiter[] = [];
  private steps = 0;
  private isWanted = false;
  private running?: Promise<void>;
  private readonly alarm = new Alarm();
  private readonly closing = new AbortController();
  private stopListening?: () => void;

  /** @param conclude Ends the use of the session at the end of each turn. It is told whether the page has replaced a token. */
  constructor(
    private readonly context: Context,
    private readonly lease: Lease,
    private readonly conclude: (hasReplaced: boolean) => unknown,
  ) {}

  /** Runs a step in the session's turn. What the page stored during it is in the vault when it returns. */
  async step<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
    const { mirror } = this.context;
    this.steps++;
    try {
      await unlessAborted(signal, this.wait());
      await unlessAborted(signal, mirror.exchange(this.lease));
      if (!this.lease.session) throw signedOut();
      this.stopListening ??= onDifference(mirror, this.lease, this.want);
      return await unlessAborted(signal, work());
    } finally {
      this.steps--;
      this.alarm.ring();
    }
  }

  /** Stores what the page has changed so far in a step. The next step must not make it send a token that it is about to replace. */
  async save(): Promise<void> {
    for (
      const end = performance.now() + FULL_MS.renewing / 2;
      this.context.flights.isStoringToken && performance.now() < end;
    )
      await sleep(POLL_MS);
    await this.context.mirror.exchange(this.lease);
  }

  /** Resolves when a request may be sent, with the corrections that it needs. It rejects when the request must not go. */
  async admit(paused: Paused): Promise<Corrections | undefined> {
    const { flights, mirror } = this.context;
    flights.note(paused);
    await this.wait(paused);
    const corrections = correctionsFor(paused.request, mirror.successors);
    if (corrections === 'outdated')
      throw new FerryError(
        'outdated_token',
        'A request of the page was not sent, because it held a stored value that another use of the session has replaced. Reload the page if it no longer works.',
      );
    // Until it is noted as sent, the turn could end under it.
    flights.send(paused);
    if (!corrections) return undefined;
    await mirror.pinFor(textOf(paused.request), flights.madeAt(paused));
    flights.send(paused);
    return corrections;
  }

  /** Lets no further request go, and waits for the answers to those that have. */
  async close(): Promise<void> {
    this.stopListening?.();
    this.closing.abort();
    await this.running;
  }

  private wait(paused?: Paused): Promise<void> {
    return new Promise((go, fail) => {
      this.waiting.push({ paused, go, fail });
      this.want();
    });
  }

  private readonly want = (): void => {
    this.isWanted = true;
    this.alarm.ring();
    if (!this.closing.signal.aborted) this.running ??= this.takeTurns();
  };

  private async takeTurns(): Promise<void> {
    const { signal } = this.closing;
    const isWanted = () => (this.isWanted || this.waiting.length > 0) && !signal.aborted;
    do {
      await this.lease
        .inTurn(() => this.turn(), signal, 'page')
        .catch((error) => {
          // A page takes a failed request for an outage, and may then delete its tokens. When it closes, they just stay paused.
          if (!signal.aborted) for (const waiter of this.waiting.splice(0)) waiter.fail(error);
          this.isWanted = false;
        });
      if (isWanted()) await sleep(YIELD_MS);
    } while (isWanted());
    this.running = undefined;
  }

  private async turn(): Promise<void> {
    const { lease } = this;
    const { mirror, flights } = this.context;
    const replacements = mirror.replacements;
    await mirror.exchange(lease, { vaultLeads: true });
    const stop = keepLevel(mirror, lease);
    const start = performance.now();
    try {
      for (let isFirst = true; ; isFirst = false) {
        if (!lease.session) throw signedOut();
        const going = this.closing.signal.aborted ? [] : this.whoMayGo(isFirst ? 0 : performance.now() - start);
        this.waiting = this.waiting.filter((waiter) => !going.includes(waiter));
        for (const waiter of going) waiter.go();
        if (going.length === 0 && this.steps === 0 && !flights.awaited(this.closing.signal.aborted)) break;
        await this.alarm.sleep(POLL_MS);
      }
    } finally {
      stop();
      mirror.unpin();
    }
    this.isWanted = false;
    await mirror.exchange(lease);
    await this.conclude(mirror.replacements > replacements);
  }

  /** A page may make another request before it stores the token that it has just been given, so that one still goes. */
  private whoMayGo(turnMs: number): Waiter[] {
    const { flights } = this.context;
    if (this.steps > 0 || turnMs < FULL_MS.plain) return this.waiting;
    const isRenewing = turnMs < FULL_MS.renewing && flights.awaited() === 'renewal';
    return isRenewing ? this.waiting.filter(({ paused }) => paused && !flights.renews(paused)) : [];
  }
}

function signedOut(): FerryError {
  return new FerryError(
    'signed_out',
    'The session of this page was signed out or replaced, so the page was closed. Open it again with new_page.',
  );
}
