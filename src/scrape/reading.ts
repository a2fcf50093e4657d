import { codeOf } from '../base/errors.js';
import { duration } from '../base/text.js';
import { Redactor } from '../guard/redact.js';
import type { NoSession } from '../session/access.js';
import { siteOf, withoutQuery } from '../session/site.js';
import type { SiteState } from '../session/state.js';
import { sessionTokens } from '../session/tokens.js';
import { mediaTypeOf } from './extract.js';
import { DEFAULT_MAX_LENGTH } from './limits.js';
import { extractAside } from './offload.js';
import { pageOf } from './paging.js';
import type { Extract, Fetched, Mode, ScrapeRequest, ScrapeResult } from './result.js';
import { judge, type Verdict } from './verdict.js';

const MAX_TITLE_LENGTH = 300;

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

/** Hides the tokens of each state that a session has been in. */
export function tokenRedactor(states: (SiteState | undefined)[]): Redactor {
  const tokens = new Set([...new Set(states)].flatMap((state) => (state ? sessionTokens(state) : [])));
  return new Redactor([...tokens].map((value) => ({ value, label: 'session' })));
}

export function emptyResult(url: string, tier: ScrapeResult['tier'] = 'http'): Omit<ScrapeResult, 'status'> {
  const rest = { extractionQuality: 'partial', truncated: false, trust: 'untrusted-external-content' } as const;
  return { url, title: '', content: '', contentType: '', authenticated: false, tier, ...rest };
}

/** Redacts before it pages, so that no cut can leave half a token showing. */
export function present(
  { fetched, contentType, text, verdict }: Reading,
  request: Omit<ScrapeRequest, 'url'>,
  redact: (text: string) => string,
): ScrapeResult {
  const { url, tier, status: httpStatus, authenticated, warnings } = fetched;
  if (verdict.status !== 'ok' || !text) {
    return { ...verdict, ...emptyResult(redact(withoutQuery(url)), tier), contentType, httpStatus, warnings };
  }
  const partial = text.partial || fetched.unsettled || (tier === 'http' && text.signs?.shell && request.mode !== 'raw');
  return {
    status: 'ok',
    ...emptyResult(redact(url.href), tier),
    title: pageOf(redact(text.title), 0, MAX_TITLE_LENGTH).content,
    ...pageOf(redact(text.content), request.offset ?? 0, request.maxLength ?? DEFAULT_MAX_LENGTH),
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
