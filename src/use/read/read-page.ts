// The path of a read, from the address to the result. An API request and a download join it at `askSite`.

import { siteOf, withoutQuery } from '../../store/session/reach/site.js';
import { isRead } from '../../web/net/http-client.js';
import { getAddress } from './get-address.js';
import { isActionLink, SignOutAhead } from './no-harm/unsafe-addresses.js';
import type { Reader } from './reader.js';
import { type Judged, present, type Reading, viewOf } from './reading.js';
import type { ScrapeRequest, ScrapeResult } from './result.js';
import type { Scraper } from './scraper.js';
import { SiteCall, subjectOf, type Target } from './site-call.js';
import { adviceAtWall } from './verdict/advice.js';
import { judgeSignOutAhead, proofOfLife } from './verdict/members-page.js';
import { explainRefusal, mayLackToken } from './verdict/missing-token.js';
import { verdictOf } from './verdict/verdict.js';
import { isWall } from './verdict/walls.js';
import type { HowToGet, Visit } from './visit.js';
import { type Attempt, useSession, warningsOf } from './with-session.js';

/** A result, with the visit and the document behind it. */
export interface SiteAnswer {
  result: ScrapeResult;
  visit: Visit;
  reading: Reading;
}

/** A read that was refused, or answered from what is held, has only its result. */
export type Outcome = Pick<SiteAnswer, 'result'> & Partial<SiteAnswer>;

export async function scrapePage(scraper: Scraper, reader: Reader, request: ScrapeRequest): Promise<ScrapeResult> {
  return (await readPage(scraper, reader, request)).result;
}

/** Reads a page. It never throws for an expected failure: the result's status and reason tell it. The result is whole and unfiltered. */
export async function readPage(scraper: Scraper, reader: Reader, request: ScrapeRequest): Promise<Outcome> {
  const { url, signal, mode = 'auto', links = 'absolute', render, waitFor, scroll, offset, isCheck } = request;
  const call = new SiteCall(scraper, reader, { url, signal, event: isCheck ? 'check' : 'use' });
  let outcome: Outcome;
  try {
    const target = call.open();
    const slot = scraper.held.slotFor<ScrapeResult>(subjectOf(target, mode, links), offset, reader.seen);
    outcome = slot.result
      ? { result: slot.result }
      : await call.inTime(askSite(target, { mode, render, links, waitFor, scroll }, isCheck));
    slot.hold(outcome.result);
  } catch (error) {
    outcome = { result: call.refusal(error) as ScrapeResult };
  }
  call.end(outcome.result);
  return outcome;
}

/** @param isCheck It is cookieferry's own check of a login, which nobody is told of and which counts as no use. */
export async function askSite(target: Target, how: HowToGet, isCheck = false): Promise<SiteAnswer> {
  const { url, leases, known } = target;
  const isWrite = leases.length > 0 && isActionLink(url, known);
  // A write is made once, so it is not tried by one tier and then by the other.
  const visit = { ...target, ...how, render: isWrite && how.render !== 'always' ? 'never' : how.render } as const;
  const mayRepeat = isRead(how.custom?.method ?? 'GET') && !isWrite;
  const judged = await useSession(leases, { known, mayRepeat, isCheck }, () => attempt(visit, mayRepeat, isCheck));
  return { visit, reading: judged.reading, result: resultOf(target, judged, how, isCheck) };
}

/** One try with the session as it is. Where the site refuses it, a second look tells whether the login has ended. */
async function attempt(visit: Visit, mayRepeat: boolean, isCheck: boolean): Promise<Judged & Attempt> {
  let { reading, verdict } = await getAndJudge(visit).catch((error) =>
    error instanceof SignOutAhead ? judgeSignOutAhead(visit, error, isCheck) : Promise.reject(error),
  );
  if (!isCheck && mayLackToken(visit, reading)) {
    const explanation = await explainRefusal(visit, reading);
    if (explanation === 'ask_again') ({ reading, verdict } = await getAndJudge(visit));
    else if (explanation) verdict = explanation;
  }
  const isAtWall = verdict.status === 'login_required';
  const proof = isAtWall && mayRepeat ? await proofOfLife(visit) : undefined;
  const view = proof ?? (verdict.status === 'ok' ? viewOf(reading) : undefined);
  return { reading, verdict, view, isWall: isAtWall && !proof };
}

async function getAndJudge(visit: Visit): Promise<Judged> {
  const { reader, url } = visit;
  const reading = await getAddress(visit);
  if (siteOf(reading.fetched.url) !== siteOf(url)) reader.expectTokensOf(reading.fetched.url);
  return { reading, verdict: verdictOf(reading, await isWall(reader, visit, reading), reader.clock()) };
}

function resultOf(target: Target, { reading, verdict }: Judged, { mode }: HowToGet, isCheck: boolean): ScrapeResult {
  const { reader, url, found, leases } = target;
  const shown = present(reading, verdict, mode);
  const warnings = [...(shown.warnings ?? []), ...warningsOf(leases)];
  const result = { ...shown, warnings: warnings.length > 0 ? warnings : undefined };
  if (verdict.status === 'login_required') {
    const advice = adviceAtWall(reader, url, found, reading);
    if (!isCheck && !advice.status) reader.noteWall(url, found);
    return { ...result, url: withoutQuery(url), ...advice };
  }
  return result;
}
