import { SECOND } from '../../../base/time.js';
import type { Extract } from '../../documents/extract.js';
import type { Fetched, ScrapeResult } from '../result.js';

export type Verdict =
  | { status: 'ok' }
  | { status: 'login_required'; reason: string }
  | ({ status: 'error' } & Required<Pick<ScrapeResult, 'reason' | 'message'>> &
      Pick<ScrapeResult, 'retryAfterSeconds'>);

function retryAfter(header: string | undefined, now: number): number | undefined {
  const seconds = /^\d{1,9}$/.test(header ?? '')
    ? Number(header)
    : Math.ceil((Date.parse(header ?? '') - now) / SECOND);
  return Number.isNaN(seconds) ? undefined : Math.max(0, seconds);
}

/** Whether a document is the content that was asked for, or something in its way. `isWall` is the judge's word. */
export function verdictOf(
  { fetched, text }: { fetched: Fetched; text?: Extract },
  isWall: boolean,
  now: number,
): Verdict {
  const { url, status, headers } = fetched;
  const signs = text?.signs;
  const failed = (reason: string, message: string, retryAfterSeconds?: number): Verdict => ({
    status: 'error',
    reason,
    message,
    retryAfterSeconds,
  });
  if (
    headers['cf-mitigated'] === 'challenge' ||
    signs?.botWall ||
    (signs?.mayBeBotWall && [403, 429, 503].includes(status))
  ) {
    return failed(
      'bot_wall',
      `${url.host} shows a bot check, which cookieferry does not get around. Use the site's API, or read the page by hand.`,
    );
  }
  if (isWall) return { status: 'login_required', reason: status === 401 ? 'unauthorized' : 'login_wall' };
  if (status === 403)
    return failed('forbidden', `${url.host} refuses this page (403). Check that the account may see it.`);
  if (status === 404 || status === 410)
    return failed(
      'not_found',
      `${url.host} has no such page (${status}). Check the URL; some sites say this to those not signed in.`,
    );
  const wait = retryAfter(headers['retry-after'], now);
  const when = wait === undefined ? 'later' : `in ${wait} seconds`;
  if (status === 429)
    return failed('rate_limited', `${url.host} asks for fewer requests (429). Try again ${when}.`, wait);
  if (status >= 500)
    return failed('server_error', `${url.host} failed to serve the page (${status}). Try again ${when}.`, wait);
  return status >= 300 ? failed('http_error', `${url.host} answered ${status}. Check the URL.`) : { status: 'ok' };
}
