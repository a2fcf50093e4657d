// The path that every read, API request and download takes: get the address, judge the answer, and say what to do about it.
import { isRead } from '../net/http-client.js';
import { isSignOutUrl } from '../page/addresses.js';
import { type View, whoIsShown } from '../page/judge.js';
import { leaseAt } from '../session/linked.js';
import { siteOf, withoutQuery } from '../session/site.js';
import { adviceAtWall } from './advice.js';
import type { Call } from './call.js';
import { isActionLink, noteSignOuts, SignOutAhead } from './harm.js';
import { membersPageOf, visitMembersPage } from './members-page.js';
import { explainRefusal, mayLackToken } from './missing-token.js';
import { present, type Reading, viewOf } from './parsed-answer.js';
import type { ScrapeResult } from './result.js';
import { useSession, warningsOf } from './use.js';
import { type Verdict, verdictOf } from './verdict.js';
import { type HowToGet, Visit } from './visit.js';
import { isWall } from './walls.js';

/** A result, with the visit and the document behind it. */
export interface SiteAnswer {
  result: ScrapeResult;
  visit: Visit;
  reading: Reading;
}

interface Judged {
  reading: Reading;
  verdict: Verdict;
}

/** @param isCheck It is cookieferry's own check of a login, which nobody is told of and which counts as no use. */
export async function askSite(call: Call, how: HowToGet, isCheck = false): Promise<SiteAnswer> {
  const { reader, url, leases, known, tiers, signal } = call;
  const isWrite = leases.length > 0 && isActionLink(url, known, url);
  // A write is made once, so it is not tried by one tier and then by the other.
  const render = isWrite && how.render !== 'always' ? 'never' : how.render;
  const visit = new Visit(tiers, reader, url, { ...how, render, leases, known, signal });
  const mayRepeat = isRead(how.custom?.method ?? 'GET') && !isWrite;
  const judged = await useSession(leases, { known, mayRepeat, isCheck }, async () => {
    let { reading, verdict } = await getAndJudge(call, visit).catch((error) =>
      error instanceof SignOutAhead ? judgeSignOutAhead(call, visit, error, isCheck) : Promise.reject(error),
    );
    if (!isCheck && mayLackToken(visit, reading)) {
      const explanation = await explainRefusal(call, visit, reading);
      if (explanation === 'ask_again') ({ reading, verdict } = await getAndJudge(call, visit));
      else if (explanation) verdict = explanation;
    }
    const isWall = verdict.status === 'login_required';
    const proof = isWall && mayRepeat ? await proofOfLife(call, visit) : undefined;
    const view = proof ?? (verdict.status === 'ok' ? viewOf(reading) : undefined);
    return { reading, verdict, view, isWall: isWall && !proof };
  });
  return { visit, reading: judged.reading, result: conclude(call, judged, how, isCheck) };
}

/** Before an earlier token is tried, which may be a spent one: a member's page, if the present one still gets it. */
async function proofOfLife(call: Call, visit: Visit): Promise<View | undefined> {
  const session = call.leases[0]?.session;
  if (!session || !call.leases.some((lease) => lease.canFallBack)) return undefined;
  const { shown, reading } = await visitMembersPage(call, visit, session);
  return shown === 'member' && reading ? viewOf(reading) : undefined;
}

/** A site whose login page signs out sends strangers there, and may send members too. A member's page tells which we are. */
async function judgeSignOutAhead(call: Call, visit: Visit, stop: SignOutAhead, isCheck: boolean): Promise<Judged> {
  const session = call.leases[0]?.session;
  if (!session || stop.url.href === call.url.href || isSignOutUrl(stop.url)) throw stop;
  const isMembersPage = membersPageOf(call, session).href === call.url.href;
  const { shown, reading } = isMembersPage ? { shown: 'wall' } : await visitMembersPage(call, visit, session);
  if (shown === 'member' && reading && isCheck) return { reading, verdict: { status: 'ok' } };
  if (shown !== 'wall') throw stop;
  return {
    reading: await visit.asStranger('http', stop.url),
    verdict: { status: 'login_required', reason: 'login_wall' },
  };
}

async function getAndJudge({ reader, url }: Call, visit: Visit): Promise<Judged> {
  const reading = await visit.read();
  if (siteOf(reading.fetched.url) !== siteOf(url)) reader.expectTokensOf(reading.fetched.url);
  return { reading, verdict: verdictOf(reading, await isWall(reader, visit, reading), reader.clock()) };
}

function conclude(call: Call, { reading, verdict }: Judged, { mode }: HowToGet, isCheck: boolean): ScrapeResult {
  const { reader, url, found, leases, known } = call;
  const shown = present(reading, verdict, mode);
  const warnings = [...(shown.warnings ?? []), ...warningsOf(leases)];
  const result = { ...shown, warnings: warnings.length > 0 ? warnings : undefined };
  if (verdict.status === 'login_required') {
    const advice = adviceAtWall(reader, url, found, reading);
    if (!isCheck && !advice.status) reader.noteWall(url, found);
    return { ...result, url: withoutQuery(url), ...advice };
  }
  const isOwn = verdict.status === 'ok' && leaseAt(leases, reading.fetched.url);
  if (isOwn && whoIsShown(viewOf(reading), known) === 'member') noteSignOuts(reader.notes, viewOf(reading), known);
  return result;
}
