import { Alarm, unlessAborted, within } from '../../../base/async.js';
import { codeOf } from '../../../base/errors.js';
import { SECOND } from '../../../base/time.js';
import type { Environment, Settings } from '../../../store/config/settings.js';
import type { SeenTokens } from '../../../store/redact/seen-tokens.js';
import type { Lease } from '../../../store/session/access.js';
import type { Cdp } from '../../../web/chrome/cdp.js';
import { BrowserPool, type PoolOptions } from '../../../web/chrome/process/pool.js';
import type { Guard } from '../../../web/net/guard.js';
import { LINGER_MS } from '../limits.js';
import { type Drawn, type PageToRead, SessionTab } from './session-tab.js';

const MAX_AT_ONCE = 6;
const MAX_WARM = 4;
const LAST_WORDS_MS = 2 * SECOND;

export interface RenderJob extends PageToRead {
  lease?: Lease;
  guard: Guard;
  setup: { settings: Settings; env: Environment; seen: SeenTokens };
}

/** The browser tier. A session's context stays warm for that session alone, and an anonymous one is never used twice. */
export class BrowserTier {
  private readonly pool: BrowserPool;
  /** By lease id, least recently used first. */
  private readonly warm = new Map<string, SessionTab>();
  private readonly queue = new Set<Alarm>();
  private readonly watched = new WeakSet<Cdp>();
  private busy = 0;

  constructor(options: PoolOptions) {
    this.pool = new BrowserPool({ ...options, args: [] });
  }

  /** Undefined when the address is not a web page, which a browser has no text for. */
  async render(job: RenderJob): Promise<Drawn | undefined> {
    await this.takePlace(job.signal);
    try {
      return await this.attempt(job).catch((error) => {
        if (codeOf(error) !== 'browser_closed' && codeOf(error) !== 'page_closed') throw error;
        return this.attempt(job);
      });
    } finally {
      this.busy--;
      for (const waiter of this.queue) waiter.ring();
    }
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private async takePlace(signal: AbortSignal): Promise<void> {
    const waiter = new Alarm();
    this.queue.add(waiter);
    while (this.busy >= MAX_AT_ONCE && !signal.aborted) await waiter.sleep(SECOND);
    this.queue.delete(waiter);
    signal.throwIfAborted();
    this.busy++;
  }

  private async attempt(job: RenderJob): Promise<Drawn | undefined> {
    const { cdp, release } = await this.pool.borrow(job.setup);
    if (!this.watched.has(cdp)) cdp.closed.then(() => this.evict((tab) => tab.cdp === cdp));
    this.watched.add(cdp);
    try {
      return await (job.lease
        ? job.lease.inTurn(() => this.visit(cdp, job), job.signal, 'page')
        : this.visit(cdp, job));
    } finally {
      release();
    }
  }

  private async visit(cdp: Cdp, job: RenderJob): Promise<Drawn | undefined> {
    const { lease, guard, setup, signal } = job;
    const tab = this.takeWarm(cdp, lease, guard) ?? (await SessionTab.open(cdp, guard, setup.seen, lease));
    const work = async () => {
      const fetched = await tab.read(job, lease);
      if (lease) await tab.awaitAnswers(lease, 0);
      if (lease) await tab.putAway(lease);
      return fetched;
    };
    try {
      const fetched = await unlessAborted(signal, work());
      if (lease && tab.isReusable && !this.warm.has(lease.id)) this.warm.set(lease.id, tab);
      else void tab.dispose();
      this.evict(() => this.warm.size > MAX_WARM);
      return fetched;
    } catch (error) {
      // A page that failed or hung may still have been given a new token.
      if (lease) await tab.awaitAnswers(lease, LINGER_MS);
      if (lease) await within(LAST_WORDS_MS, tab.putAway(lease)).catch(() => {});
      void tab.dispose();
      throw error;
    }
  }

  private takeWarm(cdp: Cdp, lease: Lease | undefined, guard: Guard): SessionTab | undefined {
    const tab = lease && this.warm.get(lease.id);
    if (!tab) return undefined;
    this.warm.delete(lease.id);
    if (tab.cdp === cdp && tab.suits(lease.session, guard)) return tab;
    void tab.dispose();
    return undefined;
  }

  private evict(unwanted: (tab: SessionTab) => boolean): void {
    for (const [id, tab] of this.warm) if (unwanted(tab) && this.warm.delete(id)) void tab.dispose();
  }
}
