import * as z from 'zod';
import { FerryError } from '../../base/errors.js';
import type { SessionSummary } from '../../store/session/summary.js';
import { Blocked } from '../../web/net/guard.js';

/** How a login that someone else asked for stands. */
export const loginOutcome = z.object({
  status: z.enum([
    'captured',
    'pending',
    'timeout',
    'aborted',
    'denied',
    'no_consent',
    'unavailable',
    'http_mode_unsupported',
  ]),
  cookieCount: z.int().optional(),
  capturedAt: z.string().optional(),
  expiresAt: z.string().optional(),
  reason: z.string().optional().describe('The cause and the next step'),
});

export type LoginOutcome = z.output<typeof loginOutcome>;

export const agentLoginResult = loginOutcome.extend({ domain: z.string(), trust: z.literal('user-asserted-content') });

const REFUSALS = ['denied', 'site_policy', 'rate_limited', 'unsupported_scheme', 'usage'];

export function captured(
  { cookieCount, capturedAt, expiresAt }: SessionSummary,
  warnings: string[] = [],
): LoginOutcome {
  return { status: 'captured', cookieCount, capturedAt, expiresAt, reason: warnings.join(' ') || undefined };
}

export function failed(error: unknown): {
  status: 'timeout' | 'aborted' | 'no_consent' | 'denied' | 'unavailable';
  reason: string;
} {
  if (!(error instanceof FerryError)) throw error;
  const { code, message: reason } = error;
  if (code === 'timeout' || code === 'aborted' || code === 'no_consent') return { status: code, reason };
  return { status: error instanceof Blocked || REFUSALS.includes(code) ? 'denied' : 'unavailable', reason };
}
