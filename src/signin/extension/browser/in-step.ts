// Keeps the cookies of the shared sites in step with the host. The host decides which value is the newer.
import type { SharedSite, Snapshot } from '../protocol.js';
import { isWithin, readCookies, writeCookies } from './cookies.js';
import type { HostPort } from './host-port.js';
import { hasWindowFor, isFirstComparison, noteComparison, storeIdOf } from './stores.js';

/** A browser that is still open this long after a cookie went was not closing. */
const SETTLE_MS = 2000;
/** One answer of a site often sets several cookies. */
const GATHER_MS = 10;

interface Progress {
  version?: string;
  isDue: boolean;
  isRunning: boolean;
  /** When a cookie last went, or was last missed. */
  removedAt: number;
  settling?: ReturnType<typeof setTimeout>;
}

export class InStep {
  private readonly progress = new Map<string, Progress>();

  constructor(private readonly host: HostPort) {}

  /** Call it when the host's overview has changed. */
  follow(): void {
    const { shares } = this.host.overview;
    for (const id of this.progress.keys()) if (!shares.some((share) => share.id === id)) this.progress.delete(id);
    // After a broken connection, every share is compared again.
    if (this.host.trouble) for (const progress of this.progress.values()) progress.version = undefined;
    else
      for (const share of shares) if (share.store && this.progressOf(share).version !== share.version) this.want(share);
  }

  all(): void {
    for (const share of this.host.overview.shares) if (share.store) this.want(share);
  }

  /** The event's value is not looked at: browsers differ in what it holds. */
  async cookieChanged({ cookie: { domain, storeId }, removed, cause }: chrome.cookies.CookieChangeInfo): Promise<void> {
    await this.host.ready();
    for (const share of this.host.overview.shares) {
      if (!share.store || !isWithin(domain.replace(/^\./, ''), share.domain)) continue;
      if ((await storeIdOf(share.store)) !== storeId) continue;
      if (removed && cause !== 'overwrite') this.awaitSettling(share);
      else this.want(share);
    }
  }

  private progressOf(share: SharedSite): Progress {
    const known = this.progress.get(share.id);
    if (known) return known;
    const progress: Progress = { isDue: false, isRunning: false, removedAt: 0 };
    this.progress.set(share.id, progress);
    // A cookie may have gone while the extension was not running.
    this.awaitSettling(share);
    return progress;
  }

  private awaitSettling(share: SharedSite): void {
    const progress = this.progressOf(share);
    progress.removedAt = Date.now();
    clearTimeout(progress.settling);
    progress.settling = setTimeout(() => this.want(share), SETTLE_MS + GATHER_MS);
  }

  private want({ id }: SharedSite): void {
    const current = () => this.host.overview.shares.find((one) => one.id === id);
    const share = current();
    if (!share) return;
    const progress = Object.assign(this.progressOf(share), { isDue: true, version: share.version });
    const run = async () => {
      for (let now = current(); now && progress.isDue; now = current()) {
        progress.isDue = false;
        // The host tells of its own failures, and the next change or connection brings another try.
        await this.compare(now, progress).catch(() => {});
      }
      progress.isRunning = false;
    };
    if (!progress.isRunning) setTimeout(run, GATHER_MS);
    progress.isRunning = true;
  }

  private async compare(share: SharedSite, progress: Progress): Promise<void> {
    const { id, domain, pattern, store = '' } = share;
    const storeId = await storeIdOf(store);
    if (!storeId) return;
    const cookies = await readCookies(domain, storeId);
    const [isPermitted, isOpen, isFirst] = await Promise.all([
      chrome.permissions.contains({ origins: [pattern] }),
      hasWindowFor(store),
      isFirstComparison(id),
    ]);
    // Without the permission a browser lists no cookie, which would look like a logout.
    if (!isPermitted || (isFirst && !isOpen)) return;
    const hasSettled = isOpen && Date.now() - progress.removedAt >= SETTLE_MS;
    const moment: Snapshot['moment'] = isFirst ? 'start' : hasSettled ? 'settled' : 'passing';
    const answer = await this.host.call('level', { share: id, cookies, moment });
    if (isFirst) await noteComparison(id);
    if (answer.cookies.length > 0) await writeCookies(share, storeId, answer.cookies, cookies);
    progress.isDue ||= answer.more;
  }
}
