// How a login request and its answer travel between two machines, and how many a sink may send.

import * as z from 'zod';
import { MINUTE } from '../../base/time.js';
import { label } from '../../store/config/fields.js';
import { httpUrl } from '../../store/config/files.js';
import { isSite } from '../../store/session/reach/site.js';

export const MAX_OPEN_REQUESTS = 10;
export const REQUESTS_PER_WINDOW = 10;
export const REQUEST_WINDOW_MS = 10 * MINUTE;
export const MAX_REQUEST_URL_LENGTH = 2000;

/** A site's name in any message between two machines. */
export const site = z.string().max(300).refine(isSite);

export const askedLogin = z.object({
  id: z.string().max(64),
  user: label,
  site,
  url: httpUrl.max(MAX_REQUEST_URL_LENGTH).refine((url) => !(URL.parse(url)?.username || URL.parse(url)?.password)),
  /** A length of time, so that the two clocks need not agree. */
  remainingMs: z.int().min(0),
});

export const requestAnswer = z.object({
  id: z.string().max(64),
  status: z.enum(['approved', 'captured', 'denied', 'timeout', 'aborted', 'no_consent', 'unavailable']),
  reason: z.string().max(1000).optional(),
  /** The source's settings refused it, and no person was asked. */
  byRule: z.boolean().optional(),
});

export type AskedLogin = z.output<typeof askedLogin>;
export type RequestAnswer = z.output<typeof requestAnswer>;
