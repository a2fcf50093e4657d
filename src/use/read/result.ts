import * as z from 'zod';
import type { LinkStyle } from '../../web/markdown/links.js';
import type { Mode } from '../documents/extract.js';
import type { RENDERINGS } from './limits.js';

export interface ScrapeRequest {
  url: string;
  mode?: Mode;
  render?: (typeof RENDERINGS)[number];
  links?: LinkStyle;
  /** A text that the page must show before it is read. */
  waitFor?: string;
  /** How many screens to scroll down. */
  scroll?: number;
  /** Above 0, the last reading of the page is used again if it is still held. The front end does the cutting. */
  offset?: number;
  /** It is a check of a login, and not anyone's use of it. */
  isCheck?: boolean;
  signal?: AbortSignal;
}

export const scrapeResult = z.object({
  status: z.enum(['ok', 'login_required', 'blocked', 'error']),
  url: z.string().describe('The address after redirects'),
  title: z.string(),
  content: z.string().describe('Empty unless status is ok'),
  contentType: z.string(),
  authenticated: z.boolean().describe("Whether the site's stored session was used"),
  tier: z.enum(['http', 'browser']),
  extractionQuality: z.enum(['complete', 'partial']),
  truncated: z.boolean(),
  nextOffset: z.int().optional().describe('Pass as offset to read on'),
  reason: z.string().optional().describe('A stable name for the cause'),
  message: z.string().optional().describe('The cause and the next step'),
  httpStatus: z.int().optional(),
  retryAfterSeconds: z.int().optional(),
  warnings: z.array(z.string()).optional(),
  trust: z.literal('untrusted-external-content'),
});

export type ScrapeResult = z.output<typeof scrapeResult>;

/** What a call gives that the operator's settings may deny. */
export const deniableResult = scrapeResult.extend({ status: z.enum([...scrapeResult.shape.status.options, 'denied']) });

export const apiResult = deniableResult.extend({
  content: z.string().describe("The answer's body, also that of an error"),
  headers: z.record(z.string(), z.string()).optional(),
});

export type ApiResult = z.output<typeof apiResult>;

export const savedFile = z.object({ path: z.string(), bytes: z.int(), sha256: z.string() });

export const downloadResult = deniableResult
  .pick({
    status: true,
    url: true,
    reason: true,
    message: true,
    httpStatus: true,
    retryAfterSeconds: true,
    warnings: true,
    trust: true,
  })
  .extend(savedFile.extend(scrapeResult.pick({ contentType: true, authenticated: true }).shape).partial().shape);

export type DownloadResult = z.output<typeof downloadResult>;

/** A document as one of the tiers got it. */
export interface Fetched {
  tier: ScrapeResult['tier'];
  url: URL;
  /** That of the last request, in the HTTP tier. */
  method?: string;
  /** The addresses that were passed through, the first and the last included. */
  visited?: URL[];
  status: number;
  /** Names in lower case. */
  headers: Record<string, string | undefined>;
  body: Uint8Array;
  /** The session went with the request for it. */
  authenticated: boolean;
  /** The headers in which stored tokens went with it. */
  tokenHeaders?: Record<string, string>;
  /** It is not all of the page: that had not settled, or goes on. */
  unsettled?: boolean;
  /** In the browser, its scripts asked for data. */
  fetchedData?: boolean;
  /** It came over HTTP, and a browser is known to show no more of pages like it. */
  isAsDrawn?: boolean;
  warnings?: string[];
}
