import { within } from '../../../base/async.js';
import { SECOND } from '../../../base/time.js';
import type { StorageItem } from '../../../store/session/state.js';
import { readStorage } from '../in-page/read-storage.js';
import { type StorageEdit, writeStorage } from '../in-page/write-storage.js';
import type { Tab } from '../tab.js';
import type { Traffic } from '../traffic.js';
import { MAX_STORE_BYTES, openStub } from './storage.js';
import { StorageWatch } from './storage-watch.js';

/** A page that is busy for longer than this is worked around. */
const BUSY_MS = 2 * SECOND;

/** Reads and writes a context's web storage while its pages run. */
export class LiveStorage {
  readonly watch: StorageWatch;
  private readonly pages = new Map<Tab, { traffic: Traffic; origin?: string }>();
  private sideTab?: Promise<Tab>;

  /** @param openSideTab Opens a tab that no site's script runs in, for an origin that no page shows. */
  constructor(
    concerns: (origin: string) => boolean,
    changed: () => void,
    private readonly openSideTab: () => Promise<Tab>,
  ) {
    this.watch = new StorageWatch(concerns, changed);
  }

  follow(tab: Tab, traffic: Traffic, origins: string[]): void {
    this.watch.follow(tab, origins);
    this.pages.set(tab, { traffic });
    tab.on('Page.frameNavigated', ({ frame }) => {
      if (!frame.parentId) this.pages.set(tab, { traffic, origin: frame.securityOrigin });
    });
    tab.onGone(() => this.pages.delete(tab));
  }

  /** All the items, with the databases that have changed read anew. */
  async read(): Promise<StorageItem[]> {
    const { watch } = this;
    for (const [origin, names] of [...watch.unread]) {
      watch.unread.delete(origin);
      const found = await this.inOrigin(origin, (tab) => tab.run(readStorage, [MAX_STORE_BYTES, names && [...names]]));
      if (found) watch.take(found, ({ area, key }) => area === 'indexeddb' && (names?.has(key) ?? true));
      else watch.unread.set(origin, undefined);
    }
    return watch.items;
  }

  /** Makes the edits as another tab would. Returns those that must wait: sessionStorage is reached only through a page. */
  async write(edits: StorageEdit[]): Promise<StorageEdit[]> {
    const waiting: StorageEdit[] = [];
    for (const origin of new Set(edits.map((edit) => edit.origin))) {
      const inTab = (some: StorageEdit[]) => async (tab: Tab) => {
        const refused = await tab.run(writeStorage, [some, Date.now() + BUSY_MS]);
        return refused && { origin };
      };
      const own = edits.filter((edit) => edit.origin === origin);
      const ofTabs = own.filter(({ area }) => area === 'session');
      const shared = own.filter(({ area }) => area !== 'session');
      if (shared.length > 0 && !(await this.inOrigin(origin, inTab(shared)))) waiting.push(...shared);
      if (ofTabs.length === 0) continue;
      const written = await Promise.all(this.showing(origin).map((tab) => attempt(inTab(ofTabs)(tab))));
      if (!written.some(Boolean)) waiting.push(...ofTabs);
    }
    return waiting;
  }

  /** While a tab is on its way to another document, Chrome holds back every script that is sent to it. */
  private showing(origin: string): Tab[] {
    return [...this.pages].flatMap(([tab, page]) => (page.origin === origin && !page.traffic.isNavigating ? tab : []));
  }

  private async inOrigin<T extends { origin: string }>(
    origin: string,
    work: (tab: Tab) => Promise<T | undefined>,
  ): Promise<T | undefined> {
    const [shown] = this.showing(origin);
    const result = shown && (await attempt(work(shown)));
    if (result?.origin === origin) return result;
    this.sideTab ??= this.openSideTab().then((tab) => {
      this.watch.follow(tab, []);
      return tab;
    });
    const tab = await this.sideTab;
    await openStub(tab, origin);
    return attempt(work(tab));
  }
}

function attempt<T>(work: Promise<T>): Promise<T | undefined> {
  return within(BUSY_MS, work).catch(() => undefined);
}
