import { codeOf } from '../base/errors.js';
import type { Extract, Mode } from '../page/extract.js';
import type { View } from '../page/judge.js';
import { withoutQuery } from '../session/site.js';
import { mediaTypeOf } from './extract.js';
import { extractAside } from './offload.js';
import type { Fetched, ScrapeResult } from './result.js';
import type { Verdict } from './verdict.js';

/** A document with its text. */
export interface Reading {
  fetched: Fetched;
  contentType: string;
  text?: Extract;
}

export async function read(fetched: Fetched, mode: Mode, signOuts: string[], signal: AbortSignal): Promise<Reading> {
  const { body, headers, url } = fetched;
  const job = { body, contentType: headers['content-type'] ?? '', url: url.href, mode, signOuts };
  const text = await extractAside(job, signal).catch((error) => {
    // The status says more than the type of its error page.
    if (fetched.status < 400 || codeOf(error) !== 'unsupported_type') throw error;
    return undefined;
  });
  return { fetched, contentType: mediaTypeOf(job), text };
}

/** The document as the judge sees it. */
export function viewOf({ fetched: { url, status }, text }: Reading): View {
  return { url, status, facts: text?.signs?.facts };
}

export function emptyResult(url: string, tier: ScrapeResult['tier'] = 'http'): Omit<ScrapeResult, 'status'> {
  const rest = { extractionQuality: 'partial', truncated: false, trust: 'untrusted-external-content' } as const;
  return { url, title: '', content: '', contentType: '', authenticated: false, tier, ...rest };
}

/** The whole result, as yet neither filtered nor cut to size. */
export function present({ fetched, contentType, text }: Reading, verdict: Verdict, mode: Mode = 'auto'): ScrapeResult {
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
