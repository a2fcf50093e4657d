import type { PoolOptions } from '../../web/chrome/process/pool.js';
import { Guard, type Resolver } from '../../web/net/guard.js';
import { HttpClient } from '../../web/net/http-client.js';
import { Memory } from './bounded-cache.js';
import type { BrowserTier } from './browser/browser-tier.js';
import { HeldResults } from './held-results.js';
import type { SheetMemory } from './http/resources.js';
import { TIMEOUT_MS } from './limits.js';
import type { Reader } from './reader.js';
import type { Tiers } from './visit.js';

/** Callers with different limits each have a client, and so connections, of their own. */
const MAX_CLIENTS = 64;

export interface ScraperOptions extends Omit<PoolOptions, 'args'> {
  resolver?: Resolver;
  timeoutMs?: number;
  /** Makes the client that sends requests. */
  client?(guard: Guard): HttpClient;
}

/** Holds what lasts from one read to the next: connections, the browser and results. One scraper serves any number of tenants and users. */
export class Scraper {
  readonly held = new HeldResults();
  readonly timeoutMs: number;
  private readonly clients = new Map<string, HttpClient>();
  private browserTier?: Promise<BrowserTier>;
  private readonly sheets: SheetMemory = new Memory({ size: 16 * 2 ** 20, entries: 1000 });

  constructor(private readonly options: ScraperOptions = {}) {
    this.timeoutMs = options.timeoutMs ?? TIMEOUT_MS;
  }

  tiersFor(reader: Pick<Reader, 'settings'>): Tiers {
    return { client: this.clientFor(reader), browserTier: () => this.startBrowserTier(), sheets: this.sheets };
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

  private startBrowserTier(): Promise<BrowserTier> {
    this.browserTier ??= import('./browser/browser-tier.js').then(({ BrowserTier }) => new BrowserTier(this.options));
    return this.browserTier;
  }
}
