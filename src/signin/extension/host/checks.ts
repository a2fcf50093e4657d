// Asks a shared site whether its login works: once it is shared, and when the browser may have signed out.
import { MINUTE, SECOND } from '../../../base/time.js';
import type { Check } from '../../../store/session/login.js';
import type { Home } from '../../../store/vault/home.js';
import { type Share, shares } from '../../../store/vault/sessions/shares.js';
import { checkSession } from '../../../use/read/check-login.js';
import { Scraper } from '../../../use/read/scraper.js';
import type { Comparison } from './compare.js';
import { endShare } from './sharing.js';
import { loginsOfShare, storeCookies } from './store-cookies.js';

/** Some sites replace a cookie with every answer. A check waits until the person has paused, and is not made often. */
const AFTER_REPLACING = { quietMs: 10 * SECOND, apartMs: MINUTE };

export class ShareChecks {
  /** The shares whose check is under way. */
  readonly running = new Set<string>();
  private readonly scraper = new Scraper();
  private readonly timers = new Map<string, NodeJS.Timeout>();
  private readonly checkedAt = new Map<string, number>();
  private queue: Promise<unknown> = Promise.resolve();

  /** @param changed Is called when a check begins and when it ends. */
  constructor(
    private readonly home: Home,
    private readonly changed: () => void,
  ) {}

  /** What it finds is only shown. The person has just said that they are signed in, and the site may refuse this program alone. */
  afterSharing(id: string): void {
    this.enqueue(id, async (home, share) => share.isRisky || this.check(home, share));
  }

  afterLevelling(id: string, { carriers, contested }: Comparison): void {
    if (!carriers) return;
    clearTimeout(this.timers.get(id));
    const start = () => this.enqueue(id, (home, share) => this.decide(home, share, contested));
    if (carriers === 'deleted' || contested.length > 0) return void start();
    const dueAt = (this.checkedAt.get(id) ?? -Infinity) + AFTER_REPLACING.apartMs;
    this.timers.set(id, setTimeout(start, Math.max(AFTER_REPLACING.quietMs, dueAt - performance.now())));
  }

  async close(): Promise<void> {
    for (const timer of this.timers.values()) clearTimeout(timer);
    await this.queue;
    await this.scraper.close();
  }

  private enqueue(id: string, work: (home: Home, share: Share) => Promise<unknown>): void {
    this.running.add(id);
    this.changed();
    const run = async () => {
      const share = shares(this.home).get([id]);
      if (share) await work(this.home.forCall().as({ tenant: share.tenant, user: share.user }), share);
    };
    this.queue = this.queue
      .then(run)
      .catch((error) => this.home.showWhereThrown(error))
      .finally(() => {
        this.running.delete(id);
        this.changed();
      });
  }

  /** Ends the share if the browser's change has ended its login. */
  private async decide(home: Home, share: Share, contested: Comparison['contested']): Promise<void> {
    const logins = loginsOfShare(home, share);
    const hadEnded = logins.every(({ lastCheck }) => lastCheck?.status === 'login_required');
    const isGone = home.sessions.usable({ ...home.sessions.entry(share), logins }).length === 0;
    let status = isGone ? 'login_required' : share.isRisky ? 'unknown' : await this.check(home, share);
    const back = contested.filter(({ isLikelier }) => status === 'login_required' || (status !== 'ok' && isLikelier));
    if (back.length > 0) {
      storeCookies(
        home,
        share,
        back.map(({ cookie }) => cookie),
      );
      if (status === 'login_required') status = await this.check(home, share);
    }
    // The person may have shared it anew meanwhile.
    const isSame = shares(home).get([share.id])?.sharedAt === share.sharedAt;
    if (status === 'login_required' && (isGone || !hadEnded) && isSame) endShare(home, share, 'signed_out');
  }

  /** `login_required` only when none of its logins works. */
  private async check(home: Home, share: Share): Promise<Check['status']> {
    const found: Check['status'][] = [];
    this.checkedAt.set(share.id, performance.now());
    await checkSession(this.scraper, home, share.site, loginsOfShare(home, share), ({ id }, status) => {
      found.push(status);
      home.sessions.noteCheck(home.keyOf(share.site), id, status);
    });
    return found.includes('ok') ? 'ok' : (found.find((status) => status !== 'login_required') ?? found[0] ?? 'unknown');
  }
}
