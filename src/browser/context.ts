import type { Protocol } from 'devtools-protocol';
import { printable } from '../base/text.js';
import { type EgressProxy, NO_BYPASS, type ProxyRules, startProxy } from '../guard/proxy.js';
import { hostInSite, siteOf } from '../session/site.js';
import { changesBetween, type Rotation, type Session, type SiteState, stateOfSite } from '../session/state.js';
import type { Cdp } from './cdp.js';
import { readCookies, writeCookies } from './cookies.js';
import { watchActivity } from './in-page/activity.js';
import { restoreStorage, STUB_PATTERN, storageOfOrigins } from './storage.js';
import { Tab } from './tab.js';
import { Traffic } from './traffic.js';

const VIEWPORT = { width: 1280, height: 900 };

export interface Page {
  tab: Tab;
  traffic: Traffic;
}

/** Makes a tab ready to be waited on and to show stubs. `patterns` are further requests to pause. */
export async function preparePage(
  tab: Tab,
  session: Session | undefined,
  patterns: Protocol.Fetch.RequestPattern[],
): Promise<Page> {
  const traffic = new Traffic(tab);
  const { userAgent, acceptLanguage } = session ?? {};
  await Promise.all([
    tab.send('Page.enable'),
    tab.send('Inspector.enable'),
    tab.send('Network.enable', { maxTotalBufferSize: 0 }),
    // A service worker would answer from its own cache, and for the stubs.
    tab.send('Network.setBypassServiceWorker', { bypass: true }),
    tab.send('Fetch.enable', { patterns: [STUB_PATTERN, ...patterns] }),
    tab.send('Page.addScriptToEvaluateOnNewDocument', { source: `(${watchActivity})()` }),
    // Chrome adds the q-values itself.
    userAgent &&
      tab.send('Emulation.setUserAgentOverride', {
        userAgent,
        acceptLanguage: acceptLanguage?.replace(/;q=[\d.]+/g, ''),
      }),
  ]);
  return { tab, traffic };
}

/** An isolated set of cookies and storage, kept in memory only, whose every connection goes through its own proxy. */
export class Context {
  /** The site's state as the browser held it when last written or read. */
  private held: SiteState = { cookies: [], storage: [] };

  private constructor(
    readonly cdp: Cdp,
    readonly id: string,
    private readonly proxy: EgressProxy,
  ) {}

  static async open(cdp: Cdp, rules: ProxyRules, session: Session | undefined): Promise<Context> {
    // To Chrome, cookies know no ports. To us, two ports of one address are two sites.
    const site = session?.cookies.length ? session.site : undefined;
    const barsCookies = (url: URL) => site !== undefined && hostInSite(url.hostname, site) && siteOf(url) !== site;
    const proxy = await startProxy({ ...rules, barsCookies });
    try {
      const { browserContextId } = await cdp.send('Target.createBrowserContext', {
        proxyServer: proxy.url,
        proxyBypassList: NO_BYPASS,
      });
      await cdp.send('Browser.setDownloadBehavior', { behavior: 'deny', browserContextId });
      return new Context(cdp, browserContextId, proxy);
    } catch (error) {
      await proxy.close();
      throw error;
    }
  }

  async newTab(): Promise<Tab> {
    const { targetId } = await this.cdp.send('Target.createTarget', {
      url: 'about:blank',
      browserContextId: this.id,
      newWindow: true,
      ...VIEWPORT,
    });
    return Tab.attach(this.cdp, targetId);
  }

  /** Replaces the cookies. Returns a warning for each that Chrome refuses. */
  async setCookies({ site, cookies }: Session): Promise<string[]> {
    await this.cdp.send('Storage.clearCookies', { browserContextId: this.id });
    const { held, refused } = await writeCookies(this.cdp, cookies, this.id);
    this.held.cookies = stateOfSite({ cookies: held, storage: [] }, site).cookies;
    return refused.map(
      ({ name, domain }) => `Chrome refused the cookie "${printable(name)}" of ${domain}. The others were set.`,
    );
  }

  /** Fills the empty storage. Returns a warning for each item that Chrome refuses. */
  async setStorage(tab: Tab, { storage }: Session): Promise<string[]> {
    const { held, refused } = await restoreStorage(tab, storage);
    this.held.storage = held;
    return refused.map((key) => `Chrome refused the storage item "${printable(key)}". The others were restored.`);
  }

  /** What the site has changed in its cookies since they were last written or read. */
  async changedCookies(site: string): Promise<Rotation> {
    return this.changes(site, { cookies: await readCookies(this.cdp, this.id), storage: this.held.storage });
  }

  /** Ends the page, so that it can change nothing more, and gives all that it changed. */
  async park({ tab, traffic }: Page, site: string): Promise<Rotation> {
    const origins = [...traffic.origins].filter((origin) => siteOf(new URL(origin)) === site);
    traffic.origins.clear();
    if (origins.length === 0) await tab.send('Page.navigate', { url: 'about:blank' });
    const read = await storageOfOrigins(tab, origins);
    // A database that was not read whole must not replace the copy that was.
    const isDamaged = ({ origin, area, key }: SiteState['storage'][number]) =>
      area === 'indexeddb' &&
      read.some(
        (one) =>
          one.origin === origin &&
          one.problems.some(({ database, cause }) => database === key && cause === 'unreadable'),
      );
    const kept = this.held.storage.filter((item) => !origins.includes(item.origin) || isDamaged(item));
    const storage = [...kept, ...read.flatMap(({ items }) => items).filter((item) => !isDamaged(item))];
    return this.changes(site, { cookies: await readCookies(this.cdp, this.id), storage });
  }

  async dispose(): Promise<void> {
    await Promise.allSettled([
      this.proxy.close(),
      this.cdp.send('Target.disposeBrowserContext', { browserContextId: this.id }),
    ]);
  }

  private changes(site: string, state: SiteState): Rotation {
    const before = this.held;
    this.held = stateOfSite(state, site);
    return changesBetween(before, this.held);
  }
}
