import type { Protocol } from 'devtools-protocol';
import type { SeenTokens } from '../../store/redact/seen-tokens.js';
import type { Lease, LeasedSession } from '../../store/session/access.js';
import type { HttpCredential } from '../../store/session/items/http-auth.js';
import { siteOf } from '../../store/session/reach/site.js';
import { type Session, sitesOf } from '../../store/session/state.js';
import { VIEWPORT } from '../html/media.js';
import { type EgressProxy, NO_BYPASS, type ProxyRules, startProxy } from '../net/proxy.js';
import type { Cdp, EventOf } from './cdp.js';
import { watchActivity } from './in-page/activity.js';
import { readCookies } from './state/cookies.js';
import { type Exchange, Mirror } from './state/mirror.js';
import { Flights } from './state/requests-in-flight.js';
import { STUB_PATTERN, storageOfOrigins, storageOfPage } from './state/storage.js';
import { Tab } from './tab.js';
import { Traffic } from './traffic.js';
import { TokenWatch } from './watch-tokens.js';

/** The address of a tab that is ours alone, and no window of the site's. */
export const SIDE_TAB = 'about:blank#cookieferry';

/** Enough for the answer to a renewal, which shows whether it has brought a token. */
const SMALL_BODIES = { maxTotalBufferSize: 512 * 1024, maxResourceBufferSize: 64 * 1024 };

/** A session, and where its cookies may not go. */
export type BoundedSession = Pick<LeasedSession, 'session' | 'bars'>;

export interface Page {
  tab: Tab;
  traffic: Traffic;
}

/** Gives the password to its own origin, once for each request. Any other challenge is declined, which shows the 401. */
function answerChallenges(tab: Tab, credential: HttpCredential | undefined): void {
  const answered = new Set<string>();
  tab.on('Fetch.authRequired', ({ requestId, authChallenge: { source, origin, scheme } }) => {
    // Basic would show the password to a server that has only ever been given a digest of it.
    const isAsStored = scheme === 'digest' || scheme === credential?.scheme;
    const gives =
      credential && source === 'Server' && origin === credential.origin && isAsStored && !answered.has(requestId);
    if (gives) answered.add(requestId);
    const authChallengeResponse = gives
      ? { response: 'ProvideCredentials' as const, username: credential.user, password: credential.password }
      : { response: 'CancelAuth' as const };
    tab.post('Fetch.continueWithAuth', { requestId, authChallengeResponse });
  });
}

/** Makes a tab ready to be waited on and to show stubs. `patterns` are further requests to pause, and `attaches` the targets that wait for us. */
export async function preparePage(
  tab: Tab,
  { tokens, session, mirror }: Context,
  patterns: Protocol.Fetch.RequestPattern[],
  attaches: ('worker' | 'iframe')[] = ['worker'],
): Promise<Page> {
  const traffic = new Traffic(tab, tokens);
  mirror.follow(tab, traffic);
  const { userAgent, acceptLanguage, authorization } = session ?? {};
  const authorized = authorization ? [{ urlPattern: `${authorization.origin}/*` }] : [];
  answerChallenges(tab, session?.httpAuth);
  await Promise.all([
    tab.send('Page.enable'),
    tab.send('Inspector.enable'),
    tokens.followStorage(tab),
    tab.send('Target.setAutoAttach', {
      autoAttach: true,
      waitForDebuggerOnStart: true,
      flatten: true,
      filter: attaches.map((type) => ({ type })),
    }),
    tab.send('Network.enable', session?.storage.length ? SMALL_BODIES : { maxTotalBufferSize: 0 }),
    // A service worker would answer from its own cache, and for the stubs.
    tab.send('Network.setBypassServiceWorker', { bypass: true }),
    tab.send('Fetch.enable', { patterns: [STUB_PATTERN, ...patterns, ...authorized], handleAuthRequests: true }),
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
  readonly mirror: Mirror;
  readonly flights: Flights;

  private constructor(
    readonly cdp: Cdp,
    readonly id: string,
    private readonly proxy: EgressProxy,
    readonly tokens: TokenWatch,
    /** The session that it was opened for. */
    readonly session: Session | undefined,
    allows?: (origin: string) => boolean,
  ) {
    this.mirror = new Mirror(this, session, allows);
    this.flights = new Flights(cdp, this.mirror);
  }

  /** @param allows The origins whose storage it may have. */
  static async open(
    cdp: Cdp,
    rules: ProxyRules,
    seen: SeenTokens,
    bounded?: BoundedSession,
    allows?: (origin: string) => boolean,
  ): Promise<Context> {
    const proxy = await startProxy({
      ...rules,
      bars: bounded?.session?.cookies.length || bounded?.session?.linked ? bounded.bars : undefined,
    });
    try {
      const { browserContextId } = await cdp.send('Target.createBrowserContext', {
        proxyServer: proxy.url,
        proxyBypassList: NO_BYPASS,
      });
      await cdp.send('Browser.setDownloadBehavior', { behavior: 'deny', browserContextId, eventsEnabled: true });
      return new Context(cdp, browserContextId, proxy, new TokenWatch(seen), bounded?.session, allows);
    } catch (error) {
      await proxy.close();
      throw error;
    }
  }

  async createTarget(url = 'about:blank'): Promise<string> {
    return (
      await this.cdp.send('Target.createTarget', {
        url,
        browserContextId: this.id,
        newWindow: true,
        ...VIEWPORT,
      })
    ).targetId;
  }

  async openSideTab(): Promise<Tab> {
    const tab = await Tab.attach(this.cdp, await this.createTarget(SIDE_TAB));
    await Promise.all([
      tab.send('Page.enable'),
      tab.send('DOMStorage.enable'),
      tab.send('Network.enable', { maxTotalBufferSize: 0 }),
      tab.send('Network.setBypassServiceWorker', { bypass: true }),
      tab.send('Fetch.enable', { patterns: [STUB_PATTERN] }),
    ]);
    return tab;
  }

  /**
   * The warning for a frame that must not be loaded, because it is from another port of its page's host and would share
   * the session's cookies. Where ports are sites of their own, the proxy keeps them apart and the frame may load.
   */
  refusalOfFrame(
    { tab, traffic }: Page,
    { request, resourceType, frameId }: EventOf<'Fetch.requestPaused'>,
  ): string | undefined {
    const { session } = this;
    if (resourceType !== 'Document' || frameId === tab.targetId || !session) return undefined;
    const frame = new URL(request.url);
    const owner = [traffic.document?.url, session.landingUrl]
      .map((address) => URL.parse(address ?? ''))
      .find((url) => url?.hostname === frame.hostname);
    if (!owner || owner.port === frame.port || siteOf(frame) !== session.site) return undefined;
    return `A frame from ${frame.host} was not loaded, as it would share the cookies of ${owner.host}. Read it by its own URL.`;
  }

  /** The imported `Authorization` header, for a request that may have it: one of its origin's own pages, or a visit to one. */
  authorizationFor(
    { tab, traffic }: Pick<Page, 'tab'> & Partial<Page>,
    { request, resourceType, frameId }: EventOf<'Fetch.requestPaused'>,
  ): Record<string, string> | undefined {
    const { origin, value = '' } = this.session?.authorization ?? {};
    const isAt = (address = '') => origin !== undefined && URL.parse(address)?.origin === origin;
    if (!isAt(request.url) || Object.keys(request.headers).some((name) => /^authorization$/i.test(name)))
      return undefined;
    const isOwn =
      resourceType === 'Document' && frameId === tab.targetId
        ? request.method === 'GET' || isAt(request.headers.Origin)
        : frameId === tab.targetId && isAt(traffic?.document?.url);
    return isOwn ? { Authorization: value } : undefined;
  }

  /** Tells the redactor of all that the context holds now, whatever site it is of. */
  async noteTokens({ tab }: Page): Promise<void> {
    const [cookies, read] = await Promise.all([
      readCookies(this.cdp, this.id),
      storageOfPage(tab).catch(() => undefined),
    ]);
    this.tokens.seen.addState({ cookies, storage: read?.items ?? [], credentialPaths: this.session?.credentialPaths });
  }

  /** Ends the page, so that it can change nothing more, and stores all that it changed. */
  async putAway({ tab, traffic }: Page, lease: Lease, how?: Exchange): Promise<void> {
    const sites = lease.session ? sitesOf(lease.session) : [];
    // First, in case the page has hung and will not end. Its databases are read below.
    this.mirror.storage.watch.unread.clear();
    await this.mirror.exchange(lease, how);
    const origins = [...traffic.origins].filter((origin) => sites.includes(siteOf(new URL(origin))));
    traffic.origins.clear();
    if (origins.length === 0) await tab.send('Page.navigate', { url: 'about:blank' });
    for (const found of await storageOfOrigins(tab, origins)) {
      this.mirror.storage.watch.take(found);
      this.mirror.storage.watch.unread.delete(found.origin);
    }
    await this.mirror.exchange(lease, how);
    this.tokens.sent.clear();
    this.tokens.sentHeaders.clear();
  }

  async dispose(): Promise<void> {
    this.flights.dispose();
    await Promise.allSettled([
      this.proxy.close(),
      this.cdp.send('Target.disposeBrowserContext', { browserContextId: this.id }),
    ]);
  }
}
