import { codeOf } from '../base/errors.js';
import { duration } from '../base/text.js';
import type { Extract, Mode } from '../page/extract.js';
import type { NoSession } from '../session/access.js';
import { siteOf, withoutQuery } from '../session/site.js';
import { mediaTypeOf } from './extract.js';
import { extractAside } from './offload.js';
import type { Fetched, ScrapeResult } from './result.js';
import { judge, type Verdict } from './verdict.js';

/** A document with its text and what it turned out to be. */
export interface Reading {
  fetched: Fetched;
  contentType: string;
  text?: Extract;
  verdict: Verdict;
}

export async function read(
  asked: URL,
  fetched: Fetched,
  mode: Mode,
  now: number,
  signal: AbortSignal,
): Promise<Reading> {
  const job = { body: fetched.body, contentType: fetched.headers['content-type'] ?? '', url: fetched.url.href, mode };
  const text = await extractAside(job, signal).catch((error) => {
    // The status says more than the type of its error page.
    if (fetched.status < 400 || codeOf(error) !== 'unsupported_type') throw error;
    return undefined;
  });
  return { fetched, contentType: mediaTypeOf(job), text, verdict: judge(asked, fetched, text?.signs, now) };
}

export function emptyResult(url: string, tier: ScrapeResult['tier'] = 'http'): Omit<ScrapeResult, 'status'> {
  const rest = { extractionQuality: 'partial', truncated: false, trust: 'untrusted-external-content' } as const;
  return { url, title: '', content: '', contentType: '', authenticated: false, tier, ...rest };
}

/** The whole result, as yet neither filtered nor cut to size. */
export function present({ fetched, contentType, text, verdict }: Reading, mode: Mode = 'auto'): ScrapeResult {
  const { url, tier, status: httpStatus, authenticated, warnings } = fetched;
  if (verdict.status !== 'ok' || !text) {
    return { ...verdict, ...emptyResult(withoutQuery(url), tier), contentType, httpStatus, warnings };
  }
  const partial = text.partial || fetched.unsettled || (tier === 'http' && text.signs?.shell && mode !== 'raw');
  return {
    status: 'ok',
    ...emptyResult(url.href, tier),
    title: text.title,
    content: text.content,
    contentType,
    authenticated,
    extractionQuality: partial ? 'partial' : 'complete',
    warnings,
  };
}

/** Why a login is needed. `absent` is undefined when there was a session and the site turned it down. */
export function whyLoginIsNeeded(url: URL, absent: NoSession | undefined, now: number): string {
  const site = siteOf(url);
  if (!absent) return `${url.host} does not accept the stored session for ${site}.`;
  const ago = absent.endedAt === undefined ? '' : ` ${duration(now - absent.endedAt)} ago`;
  if (absent.missing === 'expired') return `The session for ${site} expired${ago}.`;
  if (absent.missing === 'signed_out') return `The session for ${site} was signed out${ago}.`;
  return `${url.host} asks for a login, and there is no session for ${site}.`;
}
