import { codeOf } from '../../base/errors.js';
import { withoutQuery } from '../../store/session/reach/site.js';
import type { View } from '../../web/signs/judge.js';
import type { Extract, Mode } from '../documents/extract.js';
import { mediaTypeOf } from '../documents/media-type.js';
import { extractAside } from '../documents/offload.js';
import type { Job } from '../documents/to-text.js';
import type { Fetched, ScrapeResult } from './result.js';
import type { Verdict } from './verdict/verdict.js';

/** A document with its text. */
export interface Reading {
  fetched: Fetched;
  contentType: string;
  text?: Extract;
}

export interface Judged {
  reading: Reading;
  verdict: Verdict;
}

export async function read(
  fetched: Fetched,
  options: Omit<Job, 'body' | 'contentType' | 'url'>,
  signal: AbortSignal,
): Promise<Reading> {
  const { body, headers, url, authenticated } = fetched;
  const job = { body, contentType: headers['content-type'] ?? '', url: url.href, authenticated, ...options };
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
  const { url, tier, status: httpStatus, authenticated } = fetched;
  if (verdict.status !== 'ok' || !text) {
    return { ...verdict, ...emptyResult(withoutQuery(url), tier), contentType, httpStatus, warnings: fetched.warnings };
  }
  const isUndrawn = tier === 'http' && mode !== 'raw' && !fetched.isAsDrawn && text.signs?.drawing.unfinished;
  const partial = text.partial || fetched.unsettled || isUndrawn;
  const warnings = [...(fetched.warnings ?? []), ...(text.warnings ?? [])];
  if (isUndrawn && !fetched.warnings)
    warnings.push('Scripts draw some of this page, and no browser was used. Read it with render "auto".');
  return {
    status: 'ok',
    ...emptyResult(url.href, tier),
    title: text.title,
    content: text.content,
    contentType,
    authenticated,
    extractionQuality: partial ? 'partial' : 'complete',
    warnings: warnings.length > 0 ? warnings : undefined,
  };
}

/** The same reading, marked as not whole. */
export function withShortfall(reading: Reading, warning: string): Reading {
  const { fetched } = reading;
  return { ...reading, fetched: { ...fetched, unsettled: true, warnings: [...(fetched.warnings ?? []), warning] } };
}
