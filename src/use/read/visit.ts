// A visit is the wish to get one address, with all that is needed for it. `get-address.ts` carries it out.
import type { IncomingMessage } from 'node:http';
import type { Lease } from '../../store/session/access.js';
import type { HttpClient, Outgoing } from '../../web/net/http-client.js';
import type { Knowledge } from '../../web/signs/judge.js';
import type { Mode } from '../documents/extract.js';
import type { BrowserTier } from './browser/browser-tier.js';
import type { SheetMemory } from './http/resources.js';
import type { Reader } from './reader.js';
import type { Fetched, ScrapeRequest } from './result.js';

export interface Tiers {
  client: HttpClient;
  browserTier(): Promise<BrowserTier>;
  sheets: SheetMemory;
}

/** A request of the caller's own making. It goes by the HTTP tier alone, and its answer is taken as it was sent. */
export interface CustomRequest extends Omit<Outgoing, 'signal'> {
  /** A further rule for each hop. */
  admit?(url: URL): void;
  /** Reads the answer's body, or as much of it as is needed to judge it. */
  bodyOf?(response: IncomingMessage, url: URL): Promise<Buffer>;
  /** A page that leads on by itself is followed, as a redirect is. */
  followsPages?: boolean;
}

/** How an address is to be got. */
export interface HowToGet extends Pick<ScrapeRequest, 'render' | 'links' | 'waitFor' | 'scroll'> {
  mode: Mode;
  custom?: CustomRequest;
}

export interface Visit extends HowToGet {
  tiers: Tiers;
  reader: Reader;
  url: URL;
  /** The session of the address and those of its providers, or none for a stranger's visit. */
  leases: Lease[];
  known: Knowledge;
  /** For a stranger's visit: the browser that the session was made in, so that the site answers in the same language. */
  headers?: Record<string, string>;
  signal: AbortSignal;
}

/** The same visit without a session, by one tier, to this address or another. */
export function asStranger(visit: Visit, tier: Fetched['tier'], url = visit.url): Visit {
  const { tiers, reader, known, links, signal } = visit;
  const { userAgent, acceptLanguage } = visit.leases[0]?.session ?? {};
  const headers = {
    ...(userAgent && { 'user-agent': userAgent }),
    ...(acceptLanguage && { 'accept-language': acceptLanguage }),
  };
  const render = tier === 'browser' ? 'always' : 'never';
  return { tiers, reader, url, known, links, signal, mode: 'page', render, leases: [], headers };
}

/** Whether a text from these addresses has what is to be waited for. It is redacted first, so that a secret cannot be guessed letter by letter. */
export function hasWanted({ reader, waitFor = '' }: Visit, text: string, from: URL[]): boolean {
  const plain = (some: string) => some.replace(/[\s\\*]+/g, '').toLowerCase();
  for (const url of from) reader.expectTokensOf(url);
  return plain(reader.redactor.text(text)).includes(plain(waitFor));
}
