import * as z from 'zod';
import type { Mode } from '../page/extract.js';
import type { RENDERINGS } from './limits.js';

export interface ScrapeRequest {
  url: string;
  mode?: Mode;
  render?: (typeof RENDERINGS)[number];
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

/** A document as one of the tiers got it. */
export interface Fetched {
  tier: ScrapeResult['tier'];
  url: URL;
  /** The addresses that were passed through, the first and the last included. */
  visited?: URL[];
  status: number;
  /** Names in lower case. */
  headers: Record<string, string | undefined>;
  body: Uint8Array;
  /** The session went with the request for it. */
  authenticated: boolean;
  /** It was taken before the page had settled. */
  unsettled?: boolean;
  warnings?: string[];
}
