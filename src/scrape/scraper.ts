import type { Audit } from '../audit/record.js';
import { unlessAborted } from '../base/async.js';
import { codeOf, FerryError, messageOf } from '../base/errors.js';
import { duration } from '../base/text.js';
import type { Clock } from '../base/time.js';
import type { PoolOptions } from '../browser/pool.js';
import type { Environment, Settings } from '../config/settings.js';
import { Blocked, Guard, type Resolver, targetOf } from '../guard/guard.js';
import type { Signs } from '../page/extract.js';
import type { SeenTokens } from '../redact/seen.js';
import type { Lease, NoSession, SessionAccess } from '../session/access.js';
import { describeBarrier } from '../session/bounds.js';
import { parseUrl, siteOf, withoutQuery } from '../session/site.js';
import { networkFailure } from './failures.js';
import { HttpClient, readBody } from './http-client.js';
import { TIMEOUT_MS } from './limits.js';
import { Navigation } from './navigation.js';
import { emptyResult, present, type Reading, read, whyLoginIsNeeded } from './reading.js';
import type { Renderer } from './renderer.js';
import type { Fetched, ScrapeRequest, ScrapeResult } from './result.js';

/** All that the scraper knows of who is asking. */
export interface Reader extends SessionAccess {
  readonly settings: Settings;
  readonly env: Environment;
  readonly clock: Clock;
  readonly audit: Audit;
  readonly seen: SeenTokens;
  expectTokensOf(url: URL): void;
  command(...words: string[]): string;
}

export type Visit = ScrapeResult & { signs?: Signs };

export interface ScraperOptions extends Omit<PoolOptions, 'args'> {
  resolver?: Resolver;
  timeoutMs?: number;
}

/** Reads pages with the session that their URL picks. One scraper serves any number of tenants and users. */
export class Scraper {
  private client?: HttpClient;
  private renderer?: Promise<Renderer>;

  constructor(private readonly options: ScraperOptions = {}) {}

  /** Never throws for an expected failure: the result's status and reason tell it. The result is whole and unfiltered. */
  async scrape(reader: Reader, request: ScrapeRequest): Promise<ScrapeResult> {
    const { signs: _, ...result } = await this.visit(reader, request);
    return result;
  }

  /** As `scrape`, with what the page shows of being signed in. */
  async visit(reader: Reader, request: ScrapeRequest): Promise<Visit> {
    const { timeoutMs = TIMEOUT_MS } = this.options;
    const stop = new AbortController();
    const cancel = () => stop.abort(new FerryError('cancelled', 'The request was cancelled. Ask again.'));
    const timer = setTimeout(
      () =>
        stop.abort(new FerryError('timeout', `The page was not read within ${duration(timeoutMs)}. Try again later.`)),
      timeoutMs,
    );
    request.signal?.addEventListener('abort', cancel);
    let url: URL | undefined;
    let count = 0;
    let result: Visit;
    try {
      url = parseUrl(request.url);
      const found = reader.lease(url);
      count = 'missing' in found ? 0 : (found.session?.cookies.length ?? 0);
      result = await unlessAborted(stop.signal, this.attempt(reader, url, found, request, stop.signal));
    } catch (error) {
      if (!(error instanceof FerryError)) throw error;
      const status = error instanceof Blocked || error.code === 'unsupported_scheme' ? 'blocked' : 'error';
      result = { status, ...emptyResult(url ? withoutQuery(url) : ''), reason: error.code, message: error.message };
    } finally {
      clearTimeout(timer);
      request.signal?.removeEventListener('abort', cancel);
    }
    reader.audit({
      event: 'use',
      outcome: result.status,
      site: url && siteOf(url),
      url: url?.href,
      count,
      reason: result.reason,
    });
    return result;
  }

  /** Ends the browser, if one was started. */
  async close(): Promise<void> {
    await (await this.renderer)?.close();
  }

  /** A client under the reader's present network settings. */
  clientFor({ settings: { network } }: Reader): HttpClient {
    if (JSON.stringify(this.client?.guard.network) !== JSON.stringify(network))
      this.client = new HttpClient(new Guard(network, this.options.resolver));
    return this.client as HttpClient;
  }

  private async attempt(
    reader: Reader,
    url: URL,
    found: Lease | NoSession,
    request: ScrapeRequest,
    signal: AbortSignal,
  ): Promise<Visit> {
    const [lease, absent] = 'missing' in found ? [undefined, found] : [found, undefined];
    const reading = await this.readByBestTier(reader, url, lease, request, signal);
    const { status } = reading.verdict;
    const signs = reading.text?.signs;
    if (status === 'ok' && !signs?.signedOut && !lease?.bars(reading.fetched.url))
      lease?.confirm(signs?.signedIn ? 'signed_in' : 'served');
    if (siteOf(reading.fetched.url) !== siteOf(url)) reader.expectTokensOf(reading.fetched.url);
    const result = { ...present(reading, request.mode), signs };
    if (status !== 'login_required') return result;
    return { ...result, url: withoutQuery(url), ...(barred(reading.fetched.url, lease) ?? cure(reader, url, absent)) };
  }

  private async readByBestTier(
    reader: Reader,
    url: URL,
    lease: Lease | undefined,
    request: ScrapeRequest,
    signal: AbortSignal,
  ): Promise<Reading> {
    const { mode = 'auto', render = 'auto' } = request;
    const digest = (fetched: Fetched) => {
      const authenticated = fetched.authenticated && !lease?.bars(fetched.url);
      return read(url, { ...fetched, authenticated }, mode, reader.clock(), signal);
    };
    const inBrowser = async (session: Lease | undefined) => {
      const { guard } = this.clientFor(reader);
      await guard.vet(targetOf(url)).catch((error) => Promise.reject(networkFailure(error, url)));
      this.renderer ??= import('./renderer.js').then(({ Renderer }) => new Renderer(this.options));
      return (await this.renderer).render({ url, raw: mode === 'raw', lease: session, guard, setup: reader, signal });
    };
    const always = render === 'always';
    if (always && !lease?.bars(url))
      return digest((await inBrowser(lease)) ?? (await this.overHttp(reader, url, lease, signal)));
    const plain = await digest(await this.overHttp(reader, url, lease, signal));
    if (!always && (render === 'never' || mode === 'raw' || !needsBrowser(plain, lease))) return plain;
    try {
      // A page that the session may not go to is drawn without it.
      const fetched = await inBrowser(lease?.bars(plain.fetched.url) ? undefined : lease);
      return fetched ? await digest(fetched) : plain;
    } catch (error) {
      if (always || codeOf(error) !== 'no_browser') throw error;
      return {
        ...plain,
        fetched: { ...plain.fetched, unsettled: true, warnings: [`This page needs a browser. ${messageOf(error)}`] },
      };
    }
  }

  private async overHttp(reader: Reader, start: URL, lease: Lease | undefined, signal: AbortSignal): Promise<Fetched> {
    const navigation = new Navigation(this.clientFor(reader), start, lease, reader);
    const { url, response, authenticated } = await navigation.follow({ method: 'GET', headers: {}, signal });
    const body = await readBody(response).catch((error) => {
      throw networkFailure(error, url);
    });
    return {
      tier: 'http',
      url,
      status: response.statusCode ?? 0,
      headers: response.headers as Fetched['headers'],
      body,
      authenticated,
    };
  }
}

/** A bot check is never a reason: the scraper does not try to pass one. */
function needsBrowser({ text, verdict }: Reading, lease: Lease | undefined): boolean {
  if (!text?.signs || verdict.status === 'error') return false;
  return lease?.session?.usesStorage === true || (verdict.status === 'ok' && text.signs.shell);
}

/** Why a wall came up although there is a session, if it was kept from that address. */
function barred(url: URL, lease: Lease | undefined): Partial<ScrapeResult> | undefined {
  const reason = lease?.bars(url);
  return reason && reason !== 'other_port'
    ? { status: 'blocked', reason, message: describeBarrier(reason, url) }
    : undefined;
}

function cure(reader: Reader, url: URL, absent: NoSession | undefined): Partial<ScrapeResult> {
  const site = siteOf(url);
  if (absent?.missing === 'policy') {
    return {
      status: 'blocked',
      reason: 'site_policy',
      message: `The page needs a login, and blocklist.yaml does not allow ${site}. The operator can run: cookieferry unblock ${site}`,
    };
  }
  if (absent?.missing === 'disabled')
    return {
      message: 'The page needs a login, and the vault is turned off. The operator can unset COOKIE_VAULT_ENABLED.',
    };
  const command = reader.command('login', withoutQuery(URL.parse(absent?.loginUrl ?? '') ?? url));
  return { message: `${whyLoginIsNeeded(url, absent, reader.clock())} Sign in: ${command}` };
}
