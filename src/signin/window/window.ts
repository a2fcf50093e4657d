import { setTimeout as sleep } from 'node:timers/promises';
import type { Protocol } from 'devtools-protocol';
import { Alarm, within } from '../../base/async.js';
import { FerryError } from '../../base/errors.js';
import type { Cookie } from '../../store/session/items/cookie.js';
import { challengeIn } from '../../store/session/items/http-auth.js';
import { siteOf, withoutQuery } from '../../store/session/reach/site.js';
import { isHeaderValue, type SiteState, stateSetBySite } from '../../store/session/state.js';
import type { Cdp } from '../../web/chrome/cdp.js';
import type { OriginStorage } from '../../web/chrome/in-page/read-storage.js';
import type { LivePage } from '../../web/chrome/look-at-tab.js';
import { readCookies } from '../../web/chrome/state/cookies.js';
import { openStub, STUB_PATTERN, storageOfPage } from '../../web/chrome/state/storage.js';
import { Tab } from '../../web/chrome/tab.js';
import { withoutOneTimeParts } from '../../web/signs/addresses.js';
import type { Observation } from './detector.js';
import { LoginHeaders } from './login-headers.js';
import { LOOK_TIMEOUT_MS, LoginTab, lookBriefly, NO_STATE, type TabOwner } from './login-tab.js';
import { ProviderRefusals } from './provider-refusal.js';

/** Long enough for an application to start and find that nobody is signed in. */
const NEW_TAB_MS = 3000;
const FINISH_TIMEOUT_MS = 15_000;

export interface BrowserContents extends SiteState {
  read: OriginStorage[];
  /** The sites that offered to bind their session to this device. */
  deviceBound: string[];
}

/** Watches the browser in which a person signs in. It only looks: no key is read and no page is altered. */
export class LoginWindow {
  /** The request headers by which a site knows this browser. */
  identity: { userAgent?: string; acceptLanguage?: string } = {};
  /** The address on the site that asked for HTTP Basic or Digest authentication, if one did. */
  challenger?: string;
  private documents = 0;
  private onChallenge = () => {};
  /** Every site's cookies as last read, for when the browser has gone. */
  private cookies: Cookie[] = [];
  private isOpeningOwnTab = false;
  private readonly pages = new Map<string, LoginTab>();
  private readonly visited: string[] = [];
  private submitted = false;
  private gone = false;
  /** The storage of each origin that a tab has shown, as last read. */
  private readonly storage = new Map<string, OriginStorage>();
  private readonly origins = new Set<string>();
  private readonly deviceBound = new Set<string>();
  private readonly sent = new LoginHeaders();
  /** Rung when a new document is worth a look, since it may not stay long. */
  readonly alarm = new Alarm();
  readonly refusals: ProviderRefusals;

  private constructor(
    private readonly cdp: Cdp,
    private readonly site: string,
  ) {
    this.refusals = new ProviderRefusals(site);
    cdp.closed.then(() => {
      this.gone = true;
    });
  }

  /** Takes over a browser's first tab and sends it to the URL, which so stays out of the process list. */
  static async open(cdp: Cdp, site: string, url: URL): Promise<LoginWindow> {
    const window = new LoginWindow(cdp, site);
    const first = new Promise<Tab>((resolve, reject) => {
      cdp.closed.then(() =>
        reject(new FerryError('browser_closed', 'The login window closed before it loaded. Try again.')),
      );
      cdp.on('Target.targetCreated', ({ targetInfo }) => {
        if (targetInfo.type === 'page' && !window.isOpeningOwnTab) window.adopt(targetInfo).then(resolve, () => {});
      });
    });
    cdp.on('Target.targetInfoChanged', ({ targetInfo }) =>
      window.noteOrigin(targetInfo.url, targetInfo.type !== 'page'),
    );
    cdp.on('Target.targetDestroyed', ({ targetId }) => {
      window.pages.delete(targetId);
      window.refusals.forget(targetId);
    });
    const [tab] = await Promise.all([first, cdp.send('Target.setDiscoverTargets', { discover: true })]);
    window.learnIdentity(tab);
    window.visited.push(url.href);
    // A password prompt or a slow site keeps the navigation open, and the person can see that for themselves.
    const challenged = new Promise<undefined>((resolve) => {
      window.onChallenge = () => resolve(undefined);
    });
    const navigation = Promise.race([tab.send('Page.navigate', { url: url.href }), challenged]);
    const { errorText } = (await within(15_000, navigation)) ?? {};
    if (errorText && !/ERR_(ABORTED|CERT_|HTTP_RESPONSE_CODE|INVALID_AUTH)/.test(errorText)) {
      throw new FerryError(
        'unreachable',
        `The browser cannot load ${withoutQuery(url)} (${errorText}). Check the address and the network.`,
      );
    }
    // A tab that began blank leaves the keyboard in the address bar.
    await tab.send('Page.bringToFront');
    return window;
  }

  /** A request with a body has been sent. */
  get hasPosted(): boolean {
    return this.sent.hasPosted;
  }

  get isClosed(): boolean {
    return this.gone || this.pages.size === 0;
  }

  /** The tab that the person used last. A popup is a page that can still talk to its opener. */
  get tab(): Tab | undefined {
    return this.front()?.tab;
  }

  /**
   * All that the browser holds, for every site. It takes the tab through each origin that was shown, since a page's
   * last write comes just before it leaves; so this ends the login.
   */
  async finish(): Promise<BrowserContents> {
    const { tab } = this;
    const cookies = await readCookies(this.cdp).catch(() => this.cookies);
    if (tab) await within(FINISH_TIMEOUT_MS, this.readEveryOrigin(tab)).catch(() => {});
    const read = [...this.storage.values()];
    const state = { cookies, storage: read.flatMap(({ items }) => items) };
    return { ...state, ...this.sent.findingsIn(state, this.origins), read, deviceBound: [...this.deviceBound] };
  }

  /** The page as it is drawn now, and as the server sent it. Chrome still has that, so the site is not asked. */
  async drawnAndSent(): Promise<[drawn: string, sent: string] | undefined> {
    return this.front()?.drawnAndSent();
  }

  /** Whether the page is the very answer to a posted form, which its address would not give again. */
  get showsAnswerToPost(): boolean {
    return this.front()?.showsAnswerToPost ?? false;
  }

  /** With `compare`, a page of the site is also asked for once without cookies. */
  async observe(compare: boolean): Promise<Observation> {
    const front = this.front();
    const stateAtLoad = front?.stateAtLoad;
    const page = front && (await lookBriefly(front.tab));
    const isOwn = page && siteOf(page.url) === this.site;
    if (isOwn) {
      const read = await within(2 * LOOK_TIMEOUT_MS, storageOfPage(front.tab)).catch(() => undefined);
      if (read) this.storage.set(read.origin, read);
      if (compare && !page.loading && !front.navigating && !this.challenger) await front.askWithoutCookies(page.url);
    }
    const state = await this.siteState();
    this.sent.compareWith(state);
    const sameDocument = page && stateAtLoad === front.stateAtLoad;
    const { submitted } = this;
    this.submitted = false;
    return {
      submitted,
      time: performance.now(),
      page: sameDocument ? { ...page, loading: page.loading || front.isMovingOn } : undefined,
      document: front?.document ?? 0,
      requests: front?.requests.count ?? 0,
      challenged: this.challenger !== undefined,
      isAnswerToPost: this.showsAnswerToPost,
      stranger: page && front.strangers.get(page.url.href),
      popups: [...this.pages.values()].filter((one) => this.isPopup(one)).length,
      visited: this.visited.splice(0),
      state,
      stateAtLoad: (await stateAtLoad) ?? NO_STATE,
    };
  }

  /** Whether a second tab, which has the cookies and storage but not the first one's memory, comes to show such a page. */
  async showsInNewTab(url: URL, isSuch: (page: LivePage) => boolean): Promise<boolean> {
    this.isOpeningOwnTab = true;
    const { targetId } = await this.cdp.send('Target.createTarget', {
      url: withoutOneTimeParts(url),
      background: true,
    });
    try {
      const tab = await Tab.attach(this.cdp, targetId);
      // An application may show its form for a moment before it finds the session, so only the end counts.
      await sleep(NEW_TAB_MS);
      const page = await lookBriefly(tab);
      return page !== undefined && isSuch(page);
    } finally {
      await this.cdp.send('Target.closeTarget', { targetId });
      this.isOpeningOwnTab = false;
    }
  }

  private async siteState(): Promise<SiteState> {
    this.cookies = await readCookies(this.cdp);
    const storage = [...this.storage.values()].flatMap(({ items }) => items);
    return stateSetBySite({ cookies: this.cookies, storage }, this.site);
  }

  /** Another site's frame has a partition of its own, which is of no use outside that frame. */
  private noteOrigin(address: string, framed: boolean): void {
    const url = /^https?:/.test(address) ? new URL(address) : undefined;
    if (url && (!framed || siteOf(url) === this.site)) this.origins.add(url.origin);
  }

  private async readEveryOrigin(tab: Tab): Promise<void> {
    tab.on('Page.javascriptDialogOpening', () => tab.post('Page.handleJavaScriptDialog', { accept: true }));
    await Promise.all([
      tab.send('Network.setBypassServiceWorker', { bypass: true }),
      tab.send('Fetch.enable', { patterns: [STUB_PATTERN] }),
    ]);
    const isOwn = (origin: string) => Number(siteOf(new URL(origin)) === this.site);
    for (const origin of [...this.origins].sort((a, b) => isOwn(b) - isOwn(a))) {
      await openStub(tab, origin);
      this.storage.set(origin, await storageOfPage(tab));
    }
  }

  private noteChallenge(address: string, headers: Record<string, string>): void {
    const header = Object.entries(headers).find(([name]) => name.toLowerCase() === 'www-authenticate')?.[1];
    const url = URL.parse(address);
    if (!url || siteOf(url) !== this.site || !challengeIn(header)) return;
    this.challenger ??= withoutOneTimeParts(url);
    this.onChallenge();
  }

  private isPopup({ opener }: LoginTab): boolean {
    return opener !== undefined && this.pages.has(opener);
  }

  private front(): LoginTab | undefined {
    return [...this.pages.values()].filter((page) => !this.isPopup(page)).sort((a, b) => b.usedAt - a.usedAt)[0];
  }

  private async adopt({ targetId, openerId, canAccessOpener }: Protocol.Target.TargetInfo): Promise<Tab> {
    const tab = await Tab.attach(this.cdp, targetId);
    const page = new LoginTab(tab, canAccessOpener ? openerId : undefined, this.asOwner());
    this.pages.set(targetId, page);
    this.sent.follow(tab);
    this.refusals.follow(tab);
    await page.follow();
    return tab;
  }

  private asOwner(): TabOwner {
    return {
      nextDocument: () => ++this.documents,
      siteState: () => this.siteState(),
      submitted: () => {
        this.submitted = true;
      },
      navigated: (address, isFrame) => {
        this.noteOrigin(address, isFrame);
        if (!isFrame) this.visited.push(address);
      },
      documentParsed: this.alarm.ring,
      unauthorised: (address, headers) => this.noteChallenge(address, headers),
      offeredDeviceBinding: (url) => this.deviceBound.add(siteOf(url)),
    };
  }

  /** Reads the headers of the first request only, which leaves before anything is typed. */
  private learnIdentity(tab: Tab): void {
    const stop = tab.on('Network.requestWillBeSentExtraInfo', ({ headers }) => {
      const header = (name: string) =>
        Object.entries(headers).find(([key, value]) => key.toLowerCase() === name && isHeaderValue(value))?.[1];
      this.identity = { userAgent: header('user-agent'), acceptLanguage: header('accept-language') };
      if (this.identity.userAgent) stop();
    });
  }
}
