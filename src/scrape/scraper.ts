import type { AuditEvent } from '../audit/record.js';
import { unlessAborted } from '../base/async.js';
import type { PoolOptions } from '../browser/pool.js';
import { Guard, type Resolver, requireWithinSites } from '../net/guard.js';
import { HttpClient } from '../net/http-client.js';
import { refusePlaceholder } from '../redact/placeholders.js';
import { withProviders } from '../session/linked.js';
import { parseUrl, siteOf, withoutQuery } from '../session/site.js';
import { askSite, type SiteAnswer } from './ask.js';
import type { BrowserTier } from './browser-tier.js';
import type { Call } from './call.js';
import { refusalOf } from './failures.js';
import { HeldResults } from './held-results.js';
import { TIMEOUT_MS } from './limits.js';
import { Memory } from './memory.js';
import { emptyResult } from './parsed-answer.js';
import type { Reader } from './reader.js';
import type { SheetMemory } from './resources.js';
import type { ApiResult, ScrapeRequest, ScrapeResult } from './result.js';
import { withTimeLimit } from './time-limit.js';
import { knowledgeOf } from './walls.js';

/** Callers with different limits each have a client, and so connections, of their own. */
const MAX_CLIENTS = 64;

export interface ScraperOptions extends Omit<PoolOptions, 'args'> {
  resolver?: Resolver;
  timeoutMs?: number;
  /** Makes the client that sends requests. */
  client?(guard: Guard): HttpClient;
}

/** A result, with the visit and the document behind it where it got that far. */
export type Outcome = Pick<SiteAnswer, 'result'> & Partial<SiteAnswer>;

/** The address of a call, and what the audit trail calls it. */
interface Job extends Pick<AuditEvent, 'event' | 'field'> {
  url: string;
  signal?: AbortSignal;
}

type Audited = { status: string; reason?: string };

/** Holds what lasts from one read to the next: connections, the browser and results. One scraper serves any number of tenants and users. */
export class Scraper {
  private readonly clients = new Map<string, HttpClient>();
  private browserTier?: Promise<BrowserTier>;
  private readonly sheets: SheetMemory = new Memory({ size: 16 * 2 ** 20, entries: 1000 });
  private readonly held = new HeldResults();

  constructor(private readonly options: ScraperOptions = {}) {}

  /** Reads a page. It never throws for an expected failure: the result's status and reason tell it. The result is whole and unfiltered. */
  scrape(reader: Reader, request: ScrapeRequest): Promise<ScrapeResult> {
    return this.examine(reader, request, async ({ result }) => result);
  }

  /** As `scrape`, and gives the outcome to `conclude`, which may ask the site more within the same time limit. */
  examine<T>(reader: Reader, request: ScrapeRequest, conclude: (outcome: Outcome) => Promise<T>): Promise<T> {
    const { url, mode = 'auto', links = 'absolute', render, waitFor, scroll, offset, isCheck } = request;
    return withTimeLimit(this.options.timeoutMs ?? TIMEOUT_MS, request.signal, async (signal) => {
      let answer: SiteAnswer | undefined;
      const result = await this.audited(reader, { url, event: isCheck ? 'check' : 'use' }, signal, (call) =>
        this.heldOrFresh(call, [mode, links], offset, async () => {
          answer = await askSite(call, { mode, render, links, waitFor, scroll }, isCheck);
          return answer.result;
        }),
      );
      return conclude({ ...answer, result: result as ScrapeResult });
    });
  }

  /** Runs other work than a read by the same rules: the URL picks the session, time is limited, and the outcome is audited. */
  run<T extends Audited>(
    reader: Reader,
    job: Job,
    work: (call: Call, extendTime: () => void) => Promise<T>,
  ): Promise<T | ApiResult> {
    return withTimeLimit(this.options.timeoutMs ?? TIMEOUT_MS, job.signal, (signal, extend) =>
      this.audited(reader, job, signal, (call) => work(call, extend)),
    );
  }

  /** A lease's id changes with each login, so a result is never served after a logout or to another session. */
  heldOrFresh<T extends { content: string }>(
    { reader, url, found }: Call,
    subject: unknown[],
    offset: number | undefined,
    fresh: () => Promise<T>,
  ): Promise<T> {
    const owner = 'missing' in found ? reader.keyOf('') : found.id;
    return this.held.heldOrFresh(
      [owner, reader.settings.network.sites, url.href, ...subject],
      offset,
      reader.seen,
      fresh,
    );
  }

  /** A client under the reader's present network settings. */
  clientFor({ settings: { network } }: Pick<Reader, 'settings'>): HttpClient {
    const key = JSON.stringify(network);
    const { client: make = (guard) => new HttpClient(guard), resolver } = this.options;
    const client = this.clients.get(key) ?? make(new Guard(network, resolver));
    if (this.clients.size >= MAX_CLIENTS && !this.clients.has(key)) this.clients.clear();
    this.clients.set(key, client);
    return client;
  }

  /** Ends the browser, if one was started. */
  async close(): Promise<void> {
    this.held.clear();
    this.sheets.clear();
    await (await this.browserTier)?.close();
  }

  private async audited<T extends Audited>(
    reader: Reader,
    job: Job,
    signal: AbortSignal,
    work: (call: Call) => Promise<T>,
  ): Promise<T | ApiResult> {
    let url: URL | undefined;
    let count = 0;
    let result: T | ApiResult;
    try {
      refusePlaceholder(job.url, 'address');
      url = parseUrl(job.url);
      const call = this.callFor(reader, url, signal);
      count = call.leases[0]?.session?.cookies.length ?? 0;
      result = await unlessAborted(signal, work(call));
    } catch (error) {
      const { status, reason, message } = refusalOf(error);
      const ownStatus = reason === 'unsupported_scheme' ? 'blocked' : reason === 'login_required' ? reason : status;
      result = { status: ownStatus, ...emptyResult(url ? withoutQuery(url) : ''), reason, message };
    }
    const { event, field } = job;
    reader.audit({
      event,
      outcome: result.status,
      site: url && siteOf(url),
      url: url?.href,
      field,
      count,
      reason: result.reason,
    });
    return result;
  }

  private callFor(reader: Reader, url: URL, signal: AbortSignal): Call {
    requireWithinSites(url, reader.settings.network.sites);
    const found = reader.lease(url);
    const leases = 'missing' in found ? [] : withProviders(reader, found, url);
    const known = knowledgeOf(leases, leases.length > 0 ? reader.notes.get(siteOf(url)) : undefined);
    const tiers = { client: this.clientFor(reader), browserTier: () => this.startBrowserTier(), sheets: this.sheets };
    return { reader, url, found, leases, known, tiers, signal };
  }

  private startBrowserTier(): Promise<BrowserTier> {
    this.browserTier ??= import('./browser-tier.js').then(({ BrowserTier }) => new BrowserTier(this.options));
    return this.browserTier;
  }
}
