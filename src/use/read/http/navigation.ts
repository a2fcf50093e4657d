import type { IncomingMessage } from 'node:http';
import { finishBeforeExit, unlessAborted } from '../../../base/async.js';
import { percentDecoded } from '../../../base/text.js';
import type { Clock } from '../../../base/time.js';
import { VERSION } from '../../../base/version.js';
import type { SeenTokens } from '../../../store/redact/seen-tokens.js';
import { hasLoginToken, tokenHeadersFor } from '../../../store/redact/sent-headers.js';
import { credentialParts } from '../../../store/redact/tokens.js';
import { credentialsInUrl, tokensInResponse } from '../../../store/redact/traffic.js';
import type { LeasedSession } from '../../../store/session/access.js';
import type { Cookie } from '../../../store/session/items/cookie.js';
import { basicHeader, challengeIn, digestHeader } from '../../../store/session/items/http-auth.js';
import { cookieHeader, cookiesFor, readSetCookies, withCookies } from '../../../store/session/items/jar.js';
import { leaseAt } from '../../../store/session/linked.js';
import { siteOf } from '../../../store/session/reach/site.js';
import { isHeaderValue } from '../../../store/session/state.js';
import { Blocked } from '../../../web/net/guard.js';
import { type HttpClient, headerText, isRead, type Outgoing } from '../../../web/net/http-client.js';
import { networkFailure, tooManyRedirects } from '../failures.js';
import { LINGER_MS, MAX_REDIRECTS, TIMEOUT_MS } from '../limits.js';

const REDIRECTS = [301, 302, 303, 307, 308];

const DEFAULT_HEADERS = {
  accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8',
  'accept-encoding': 'gzip, deflate, br',
  'user-agent': `cookieferry/${VERSION}`,
};

export interface Arrival {
  url: URL;
  /** That of the last request. */
  method: string;
  /** Its body has not been read. */
  response: IncomingMessage;
  /** The session's cookies or token went with the last request. */
  authenticated: boolean;
  /** The headers in which stored tokens went with it. */
  tokenHeaders: Record<string, string>;
}

export interface NavigationRules {
  /** The first is the session of the address asked for. Any others are those of its linked providers. */
  leases: LeasedSession[];
  /** Asked before each hop. Throws to refuse its address. */
  admit?(url: URL, isRedirect: boolean): void;
  /** Cookies go, and tokens in headers do not, as when a browser asks for a page. */
  cookiesOnly?: boolean;
  /** A write goes on only after a 307 or 308, which ask for just that. A 301 ends the way, and any other redirect leads to a GET. */
  writesOnce?: boolean;
}

/** One request and its redirects. The jar is asked anew at each hop, and a session goes to its own site only. */
export class Navigation {
  /** Every address that was asked for, in order. */
  readonly visited: URL[] = [];
  /** Cookies set on the way that belong to no session, by site. They end with the navigation. */
  private readonly passing = new Map<string, Cookie[]>();

  constructor(
    private readonly client: HttpClient,
    private readonly route: NavigationRules,
    private readonly call: { clock: Clock; seen: SeenTokens },
  ) {}

  /** Call it again to go on from a page that redirects by other means. The limit on hops covers all calls. */
  async follow(start: URL, first: Outgoing, redirects: 'follow' | 'manual' = 'follow'): Promise<Arrival> {
    let url = start;
    let outgoing = first;
    while (this.visited.push(url) <= MAX_REDIRECTS + 1) {
      if (this.visited.length > 1) this.call.seen.add(credentialsInUrl(url.href));
      const lease = leaseAt(this.route.leases, url);
      this.route.admit?.(url, url !== start);
      const send = () => this.hop(url, outgoing, lease);
      const { response, ...sent } = await (lease
        ? outlasting(outgoing.signal, lease.inTurn(send, outgoing.signal))
        : send());
      const status = response.statusCode ?? 0;
      const { location } = response.headers;
      const isGuarded = this.route.writesOnce && !isRead(outgoing.method);
      if (!REDIRECTS.includes(status) || !location || redirects === 'manual' || (isGuarded && status === 301))
        return { url, response, method: outgoing.method, ...sent };
      discard(response);
      const next = redirectTarget(headerText(location), url);
      outgoing = afterRedirect(outgoing, isGuarded && status === 302 ? 303 : status, next.origin !== url.origin);
      url = next;
    }
    throw tooManyRedirects();
  }

  /** One request, or two when the first is answered with a Digest challenge. */
  private async hop(url: URL, outgoing: Outgoing, lease: LeasedSession | undefined) {
    const stored = lease?.session?.httpAuth;
    const credential = stored?.origin === url.origin && !outgoing.headers.authorization ? stored : undefined;
    const sendWith = async (authorization: string) => ({
      ...(await this.send(url, { ...outgoing, headers: { ...outgoing.headers, authorization } }, lease)),
      authenticated: true,
    });
    const first = await (credential?.scheme === 'basic'
      ? sendWith(basicHeader(credential))
      : this.send(url, outgoing, lease));
    const challenge = first.response.statusCode === 401 && challengeIn(first.response.headers['www-authenticate']);
    if (!credential || !challenge || challenge.scheme !== 'digest') return first;
    discard(first.response);
    return sendWith(digestHeader(credential, challenge, outgoing.method, url.pathname + url.search));
  }

  private async send(url: URL, outgoing: Outgoing, lease: LeasedSession | undefined) {
    const session = lease?.session;
    const jar = session?.cookies ?? this.passing.get(siteOf(url)) ?? [];
    const cookies = cookiesFor(jar, url, this.call.clock());
    const { userAgent, acceptLanguage } = this.route.leases[0]?.session ?? {};
    const tokenHeaders = {
      ...(session && !isRead(outgoing.method) && csrfByConvention(cookies)),
      ...(session && !this.route.cookiesOnly && tokenHeadersFor(session, url.origin)),
    };
    this.call.seen.add(Object.values(tokenHeaders).flatMap(credentialParts));
    const headers = {
      ...DEFAULT_HEADERS,
      ...tokenHeaders,
      ...(userAgent && { 'user-agent': userAgent }),
      ...(acceptLanguage && { 'accept-language': acceptLanguage }),
      ...outgoing.headers,
      ...(cookies.length > 0 && { cookie: cookieHeader(cookies) }),
    };
    const { signal } = outgoing;
    signal?.throwIfAborted();
    const patient = session && signal ? patientSignal(signal) : undefined;
    const response = await this.client
      .request(url, {
        ...outgoing,
        headers,
        needsNewConnection: !isRead(outgoing.method),
        signal: patient?.signal ?? signal,
      })
      .catch((error) => Promise.reject(signal?.aborted ? signal.reason : networkFailure(error, url)))
      .finally(patient?.answered);
    if (patient) response.on('error', () => {});
    const lines = response.headers['set-cookie']?.map((line) => headerText(line, 'kept')) ?? [];
    this.call.seen.add(tokensInResponse({ ...response.headers, 'set-cookie': lines }));
    const set = readSetCookies(lines, url, jar, this.call.clock(), response.headers.date);
    if (session) lease.store({ cookies: set });
    else this.passing.set(siteOf(url), withCookies(jar, set));
    const authenticated = session !== undefined && (cookies.length > 0 || hasLoginToken(tokenHeaders));
    return { response, authenticated, tokenHeaders };
  }
}

/** The cookies that frameworks document as going back in a header, with that header's name. */
const CSRF_CONVENTIONS = new Map([
  ['XSRF-TOKEN', 'x-xsrf-token'],
  ['csrftoken', 'x-csrftoken'],
]);

function csrfByConvention(cookies: Cookie[]): Record<string, string> {
  const pairs = cookies.toReversed().map(({ name, value }) => [CSRF_CONVENTIONS.get(name), percentDecoded(value)]);
  return Object.fromEntries(pairs.filter(([header, value = '']) => header && isHeaderValue(value)));
}

/** The work's result, or the signal's reason as soon as it aborts. The work goes on, and the process waits for it. */
export function outlasting<T>(signal: AbortSignal | undefined, work: Promise<T>): Promise<T> {
  if (!signal) return work;
  return unlessAborted(signal, work).catch((error) => {
    finishBeforeExit(work);
    throw error;
  });
}

/** A signal for a request whose answer may hold the next token. Until it is `answered`, an abort takes effect only after a wait. */
function patientSignal(outer: AbortSignal): { signal: AbortSignal; answered(): void } {
  const inner = new AbortController();
  const giveUpAt = performance.now() + TIMEOUT_MS + LINGER_MS;
  const abort = () => inner.abort(outer.reason);
  let timer: NodeJS.Timeout | undefined;
  let isAnswered = false;
  const linger = () => {
    if (isAnswered) abort();
    else timer = setTimeout(abort, Math.max(giveUpAt - performance.now(), LINGER_MS));
  };
  outer.addEventListener('abort', linger, { once: true });
  function answered(): void {
    isAnswered = true;
    clearTimeout(timer);
    if (outer.aborted) setImmediate(abort);
  }
  return { signal: inner.signal, answered };
}

function discard(response: IncomingMessage): void {
  if (response.complete) response.resume();
  else response.destroy();
}

export function redirectTarget(location: string, from: URL): URL {
  const url = URL.parse(location, from.href);
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new Blocked(
    'unsupported_scheme',
    `${from.host} redirected to something that is not an http or https URL. Use another URL.`,
  );
}

/** The Fetch standard's rules for the method, the body and the Authorization header. */
function afterRedirect(outgoing: Outgoing, status: number, crossOrigin: boolean): Outgoing {
  const toGet = status === 303 ? outgoing.method !== 'HEAD' : status < 303 && outgoing.method === 'POST';
  const kept = Object.entries(outgoing.headers).filter(
    ([name]) =>
      !(toGet && name.startsWith('content-')) &&
      !(crossOrigin && ['authorization', 'cookie', 'host', 'origin'].includes(name)),
  );
  return { ...outgoing, headers: Object.fromEntries(kept), ...(toGet && { method: 'GET', body: undefined }) };
}
