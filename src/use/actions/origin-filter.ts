import { describeBarrier } from '../../store/session/reach/bounds.js';
import type { EventOf } from '../../web/chrome/cdp.js';
import { type Corrections, continuing } from '../../web/chrome/paused-request.js';
import { isStub } from '../../web/chrome/state/storage.js';
import type { Tab } from '../../web/chrome/tab.js';
import { Blocked } from '../../web/net/guard.js';
import { HttpClient } from '../../web/net/http-client.js';
import { BlockedOrigin, type OriginRules } from '../../web/net/origins.js';
import type { ProxyRules } from '../../web/net/proxy.js';
import { readBody } from '../read/http/body.js';
import { TIMEOUT_MS } from '../read/limits.js';
import type { BoundSecrets } from './credentials/bound-secrets.js';

type Paused = EventOf<'Fetch.requestPaused'>;

interface TabRules {
  /** Told when the tab itself was kept from going somewhere. */
  refused(): void;
  /** May keep out a frame of an allowed origin. */
  stopsFrame(paused: Paused): boolean;
  addedHeaders(paused: Paused): Record<string, string> | undefined;
  /** Has the last word on a request to an allowed origin, and rejects to stop it. */
  admit(paused: Paused): Promise<Corrections | undefined>;
}

const STATIC_TYPES = /^(Script|Stylesheet|Image|Font|Media)$/;
const HEADERS_TO_ASSETS = /^(accept|origin|user-agent)$/i;
const HEADERS_FROM_ASSETS =
  /^(content-type|location|access-control-.*|cross-origin-resource-policy|x-content-type-options)$/;

const notBound = (url: URL) => new Blocked('origin_not_bound', describeBarrier('origin_not_bound', url));

/**
 * Keeps a context to the allowed origins. The proxy is the barrier, and admits nothing else. Pausing requests in the
 * tab only adds to it: a refused navigation leaves the page standing, and a CDN's files are fetched for the page, so
 * that Chrome never has a connection to that origin to use for anything else.
 */
export class OriginFilter {
  /** Since they were last taken. */
  private blocked = { origins: new Set<string>(), navigation: undefined as Blocked | undefined };
  /** Why connections failed, by host. */
  readonly causes = new Map<string, unknown>();
  private readonly client: HttpClient;
  private pageOrigin = '';
  private sockets: { origin: string; end(): void }[] = [];

  constructor(
    readonly rules: OriginRules,
    readonly secrets: BoundSecrets,
  ) {
    this.client = new HttpClient(rules.guard);
  }

  get proxyRules(): ProxyRules {
    return {
      guard: () => this.rules.guard,
      admit: (url, tunnel) => this.rules.admit(url, tunnel),
      admitSocket: (url, end) => {
        if (this.secrets.separates(this.pageOrigin, url.origin)) {
          this.blocked.origins.add(url.origin);
          throw notBound(url);
        }
        this.sockets.push({ origin: url.origin, end });
      },
      failed: (url, error) =>
        error instanceof BlockedOrigin ? this.blocked.origins.add(error.origin) : this.causes.set(url.host, error),
    };
  }

  /** The requests to pause. With a session that is all of them. */
  patterns(hasSession: boolean) {
    const { assets, allowed } = this.rules;
    const watched = [...assets, ...allowed.filter((origin) => hasSession || this.secrets.mayExclude(origin))];
    return [{ resourceType: 'Document' as const }, ...watched.map((origin) => ({ urlPattern: `${origin}/*` }))];
  }

  /** Whether a secret may have to be kept from some origin that pages can reach. */
  get guardsSecrets(): boolean {
    return [...this.rules.allowed, ...this.rules.assets].some((origin) => this.secrets.mayExclude(origin));
  }

  takeBlocked(): { origins: string[]; navigation?: Blocked } {
    const { origins, navigation } = this.blocked;
    this.blocked = { origins: new Set(), navigation: undefined };
    return { origins: [...origins], navigation };
  }

  /** What a WebSocket carries cannot be seen, so a page that may hold a bound secret has none to another origin. */
  limitSockets(pageOrigin: string): void {
    this.pageOrigin = pageOrigin;
    const foreign = this.sockets.filter(({ origin }) => this.secrets.separates(pageOrigin, origin));
    this.sockets = this.sockets.filter((socket) => !foreign.includes(socket));
    for (const { end } of foreign) end();
  }

  watch(tab: Tab, { refused, stopsFrame, addedHeaders, admit }: TabRules): void {
    tab.on('Fetch.requestPaused', (paused) => {
      const { requestId, request, resourceType, frameId } = paused;
      const url = new URL(request.url);
      if (isStub(request.url) && this.rules.allows(url)) return;
      const leaks = this.secrets.wouldLeak(request);
      if (!leaks && this.rules.allows(url) && !stopsFrame(paused)) {
        return admit(paused).then(
          (corrections) => tab.post('Fetch.continueRequest', continuing(paused, addedHeaders(paused), corrections)),
          (error) => {
            if (error instanceof Blocked && resourceType === 'Document' && frameId === tab.targetId)
              this.blocked.navigation = error;
            tab.post('Fetch.failRequest', { requestId, errorReason: 'Aborted' });
          },
        );
      }
      if (
        !leaks &&
        this.rules.assets.includes(url.origin) &&
        STATIC_TYPES.test(resourceType) &&
        request.method === 'GET'
      ) {
        return this.fetchAsset(tab, paused).catch(() =>
          tab.post('Fetch.failRequest', { requestId, errorReason: 'Failed' }),
        );
      }
      this.blocked.origins.add(url.origin);
      tab.post('Fetch.failRequest', { requestId, errorReason: 'Aborted' });
      if (resourceType !== 'Document' || frameId !== tab.targetId) return;
      this.blocked.navigation = this.rules.allows(url) ? notBound(url) : new BlockedOrigin(url, this.rules);
      return refused();
    });
  }

  private async fetchAsset(tab: Tab, { requestId, request }: Paused): Promise<void> {
    const headers = Object.fromEntries(
      Object.entries(request.headers).filter(([name]) => HEADERS_TO_ASSETS.test(name)),
    );
    const response = await this.client.request(new URL(request.url), {
      method: 'GET',
      headers,
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const responseHeaders = Object.entries(response.headers).flatMap(([name, value]) =>
      HEADERS_FROM_ASSETS.test(name) ? { name, value: String(value) } : [],
    );
    const body = (await readBody(response)).toString('base64');
    await tab.send('Fetch.fulfillRequest', {
      requestId,
      responseCode: response.statusCode ?? 502,
      responseHeaders,
      body,
    });
  }
}
