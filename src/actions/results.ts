import * as z from 'zod';
import { FerryError } from '../base/errors.js';
import { Blocked } from '../net/guard.js';
import { BlockedOrigin } from '../net/origins.js';
import { Denied } from './credentials.js';

export const actionResult = z.object({
  status: z.enum(['ok', 'blocked', 'denied', 'error']),
  page: z.string().optional().describe('The handle. Absent once the page is gone'),
  url: z.string().optional(),
  title: z.string().optional(),
  reason: z.string().optional().describe('A stable name for the cause'),
  message: z.string().optional().describe('The cause and the next step'),
  origin: z.string().optional().describe('The origin that was refused'),
  blockedOrigins: z.array(z.string()).optional().describe('Origins that the page tried to reach, in vain'),
  popup: z.boolean().optional().describe('A popup is in front. close_page with popup: true returns to its opener'),
  dialogs: z.array(z.string()).optional(),
  warnings: z.array(z.string()).optional(),
  trust: z.literal('untrusted-external-content'),
});

export const snapshotResult = actionResult.extend({
  snapshot: z.string().optional(),
  truncated: z.boolean().optional(),
  nextOffset: z.int().optional(),
});

export const closeResult = actionResult.extend({
  summary: z
    .object({
      pagesVisited: z.array(z.string()),
      formsSubmitted: z.int(),
      signIn: z.enum(['not_attempted', 'succeeded', 'failed', 'second_factor']),
    })
    .optional(),
});

export type ActionResult = z.output<typeof actionResult>;

export function refusalOf(
  error: unknown,
): Pick<ActionResult, 'reason' | 'message' | 'origin'> & { status: 'blocked' | 'denied' | 'error' } {
  if (!(error instanceof FerryError)) throw error;
  const status = error instanceof Blocked ? 'blocked' : error instanceof Denied ? 'denied' : 'error';
  return {
    status,
    reason: error.code,
    message: error.message,
    origin: error instanceof BlockedOrigin ? error.origin : undefined,
  };
}
