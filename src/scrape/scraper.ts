import { setMaxListeners } from 'node:events';
import { unlessAborted } from '../base/async.js';
import { FerryError } from '../base/errors.js';
import { duration } from '../base/text.js';
import type { PoolOptions } from '../browser/pool.js';
import { Blocked, Guard, type Resolver } from '../net/guard.js';
import { HttpClient } from '../net/http-client.js';
import { whoIsShown } from '../page/judge.js';
import type { SeenTokens } from '../redact/seen.js';
import type { Lease, NoSession } from '../session/access.js';
import { leaseAt, withProviders } from '../session/linked.js';
import { parseUrl, siteOf, withoutQuery } from '../session/site.js';
import { adviceAtWall } from './advice.js';
import { READ_ON_MS, TIMEOUT_MS } from './limits.js';
import { Memory } from './memory.js';
import type { Reader } from './reader.js';
import { emptyResult, present, type Reading, viewOf } from './reading.js';
import type { Renderer } from './renderer.js';
import type { SheetMemory } from './resources.js';
import type { ScrapeRequest, ScrapeResult } from './result.js';
import { useSession, warningsOf } from './use.js';
import { verdictOf } from './verdict.js';
import { Visit } from './visit.js';
import { isWall, knowledgeOf, noteSignOuts } from './walls.js';

export interface ScraperOptions extends Omit<PoolOptions, 'args'> {
  resolver?: Resolver;
  timeoutMs?: number;
  /** Makes the client that sends requests. */
  client?(guard: Guard): HttpClient;
}

/** A result, with the visit and the document behind it where it got that far. */
export interface Outcome {
  result: ScrapeResult;
  visit?: Visit;
  reading?: Reading;
}

/** Reads pages with the session that their URL picks. One scraper serves any number of tenants and users. */
export class Scraper {
  private client?: HttpClient;
  private renderer?: Promise<Renderer>;
  private readonly sheets: SheetMemory = new Memory({ size: 16 * 2 ** 20, entries: 1000 });
  /** Whole results to read on in, each with the tokens that its call came across. */
  private readonly readings = new Memory<{ result: ScrapeResult; seen: SeenTokens }>({
    size: 24 * 2 ** 20,
    entries: 32,
  });

  constructor(private readonly options: ScraperOptions = {}) {}

  /** Never throws for an expected failure: the result's status and reason tell it. The result is whole and unfiltered. */
  async scrape(reader: Reader, request: ScrapeRequest): Promise<ScrapeResult> {
    return this.examine(reader, request, async ({ result }) => result);
  }

  /** As `scrape`, and gives the outcome to `conclude`, which may ask the site more within the same time limit. */
  async examine<T>(reader: Reader, request: ScrapeRequest, conclude: (outcome: Outcome) => Promise<T>): Promise<T> {
    const { timeoutMs = TIMEOUT_MS } = this.options;
    const stop = new AbortController();
    setMaxListeners(0, stop.signal);
    const cancel = () => stop.abort(new FerryError('cancelled', 'The request was cancelled. Ask again.'));
    const late = () =>
      new FerryError('timeout', `The page was not read within ${duration(timeoutMs)}. Try again later.`);
    const timer = setTimeout(() => stop.abort(late()), timeoutMs);
    request.signal?.addEventListener('abort', cancel);
    try {
      return await conclude(await this.audited(reader, request, stop.signal));
    } finally {
      clearTimeout(timer);
      request.signal?.removeEventListener('abort', cancel);
    }
  }

  /** Ends the browser, if one was started. */
  async close(): Promise<void> {
    this.readings.clear();
    this.sheets.clear();
    await (await this.renderer)?.close();
  }

  /** A client under the reader's present network settings. */
  clientFor({ settings: { network } }: Pick<Reader, 'settings'>): HttpClient {
    if (JSON.stringify(this.client?.guard.network) !== JSON.stringify(network))
      this.client = (this.options.client ?? ((guard) => new HttpClient(guard)))(
        new Guard(network, this.options.resolver),
      );
    return this.client as HttpClient;
  }

  private async audited(reader: Reader, request: ScrapeRequest, signal: AbortSignal): Promise<Outcome> {
    let url: URL | undefined;
    let count = 0;
    let outcome: Outcome;
    try {
      url = parseUrl(request.url);
      const found = reader.lease(url);
      count = 'missing' in found ? 0 : (found.session?.cookies.length ?? 0);
      outcome = await this.heldOrFresh(reader, url, found, { ...request, signal });
    } catch (error) {
      if (!(error instanceof FerryError)) throw error;
      const status = error instanceof Blocked || error.code === 'unsupported_scheme' ? 'blocked' : 'error';
      outcome = {
        result: { status, ...emptyResult(url ? withoutQuery(url) : ''), reason: error.code, message: error.message },
      };
    }
    const { status, reason } = outcome.result;
    reader.audit({
      event: request.isCheck ? 'check' : 'use',
      outcome: status,
      site: url && siteOf(url),
      url: url?.href,
      count,
      reason,
    });
    return outcome;
  }

  /** A lease's id changes with each login, so a reading is never served after a logout or to another session. */
  private async heldOrFresh(
    reader: Reader,
    url: URL,
    found: Lease | NoSession,
    request: ScrapeRequest & { signal: AbortSignal },
  ): Promise<Outcome> {
    const { mode = 'auto', links = 'absolute', offset, signal } = request;
    const owner = 'missing' in found ? reader.keyOf('') : found.id;
    const key = JSON.stringify([owner, url.href, mode, links]);
    const held = offset ? this.readings.get(key) : undefined;
    if (held) {
      reader.seen.include(held.seen);
      return { result: held.result };
    }
    this.readings.delete(key);
    const outcome = await unlessAborted(signal, this.attempt(reader, url, found, request));
    const { result } = outcome;
    if (result.status === 'ok')
      this.readings.set(key, { result, seen: reader.seen }, result.content.length, READ_ON_MS);
    return outcome;
  }

  /** Gets the page, has it judged, and records what it showed of the session. */
  private async attempt(
    reader: Reader,
    url: URL,
    found: Lease | NoSession,
    { mode = 'auto', render, links, waitFor, scroll, isCheck, signal }: ScrapeRequest & { signal: AbortSignal },
  ): Promise<Outcome> {
    const leases = 'missing' in found ? [] : withProviders(reader, found, url);
    const known = knowledgeOf(leases, leases.length > 0 ? reader.notes.get(siteOf(url)) : undefined);
    const tiers = { client: this.clientFor(reader), renderer: () => this.startRenderer(), sheets: this.sheets };
    const visit = new Visit(tiers, reader, url, { mode, render, links, waitFor, scroll, leases, known, signal });
    const { reading, verdict } = await useSession(leases, { known, mayRepeat: true, isCheck }, async () => {
      const reading = await visit.read();
      if (siteOf(reading.fetched.url) !== siteOf(url)) reader.expectTokensOf(reading.fetched.url);
      const verdict = verdictOf(reading, await isWall(reader, visit, reading), reader.clock());
      const view = verdict.status === 'ok' ? viewOf(reading) : undefined;
      return { reading, verdict, view, isWall: verdict.status === 'login_required' };
    });
    const shown = present(reading, verdict, mode);
    const warnings = [...(shown.warnings ?? []), ...warningsOf(leases)];
    const result = { ...shown, warnings: warnings.length > 0 ? warnings : undefined };
    if (verdict.status === 'login_required') {
      const advice = adviceAtWall(reader, url, found, reading);
      if (!isCheck && !advice.status) reader.noteWall(url, found);
      return { visit, reading, result: { ...result, url: withoutQuery(url), ...advice } };
    }
    const isOwn = verdict.status === 'ok' && leaseAt(leases, reading.fetched.url);
    if (isOwn && whoIsShown(viewOf(reading), known) === 'member') noteSignOuts(reader, reading, known);
    return { visit, reading, result };
  }

  private startRenderer(): Promise<Renderer> {
    this.renderer ??= import('./renderer.js').then(({ Renderer }) => new Renderer(this.options));
    return this.renderer;
  }
}
