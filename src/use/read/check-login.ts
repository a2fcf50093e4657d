import { withTimeLimit } from '../../base/time-limit.js';
import type { Check } from '../../store/session/login.js';
import { suspectWall, whoIsShown } from '../../web/signs/judge.js';
import { unlessRefused } from './failures.js';
import { getAddress } from './get-address.js';
import { type Outcome, readPage } from './read-page.js';
import { type Reader, reaching } from './reader.js';
import { viewOf } from './reading.js';
import type { Scraper } from './scraper.js';
import { asStranger } from './visit.js';

export interface SessionCheck {
  site: string;
  status: Check['status'];
  message?: string;
}

/** `isGated` says that strangers are kept from the page. */
type Finding = Omit<SessionCheck, 'site'> & { isGated?: boolean };

/** A routine check asks as a stranger only when it must, and not again once the page is known to be gated. */
interface Routine {
  isRoutine?: boolean;
  isGated?: boolean;
}

/** Of several logins' findings, the first of these speaks for the site. */
const WORST_FIRST = ['login_required', 'error', 'blocked', 'unknown', 'ok'];

/** Where a login ended, and whether it was made on this machine. */
export interface Landing {
  landingUrl: string;
  /** The link that it came by, if any. */
  source?: string;
}

/** A page proves a login only by differing from what a stranger gets. A sign-out link alone does not: a frame may show one to all. */
async function conclude(
  reader: Reader,
  { result, visit, reading }: Outcome,
  { isRoutine, isGated }: Routine,
  signal: AbortSignal,
): Promise<Finding> {
  if (result.status !== 'ok' || !visit || !reading) return { status: result.status, message: result.message };
  const { url, known } = visit;
  const unknown = (why: string): Finding => ({ status: 'unknown', message: `${url.href} ${why}` });
  const shown = whoIsShown(viewOf(reading), known);
  if (isRoutine && (shown === 'member' || (isGated && !shown && !reading.fetched.unsettled))) return { status: 'ok' };
  const theirs = await getAddress(asStranger({ ...visit, signal }, reading.fetched.tier)).catch(unlessRefused);
  if (!theirs) return unknown('could not be read without the session, to compare. Check again later.');
  const shownToStranger = whoIsShown(viewOf(theirs), known);
  const isKept =
    suspectWall(url, viewOf(theirs), known, false) !== undefined || [403, 404].includes(theirs.fetched.status);
  const isSamePlace = theirs.fetched.url.pathname === reading.fetched.url.pathname;
  if (shown === 'stranger' && shownToStranger === 'stranger' && isSamePlace && !isKept)
    return {
      status: 'login_required',
      message: `The site offers to sign in. Sign in: ${reader.command('login', url.href)}`,
    };
  if (reading.fetched.unsettled && shown !== 'member') return unknown('did not finish drawing. Check again later.');
  const stayed = reading.fetched.url.pathname === url.pathname;
  if (shown !== 'stranger' && (isKept || shownToStranger === 'stranger' || (stayed && !isSamePlace)))
    return { status: 'ok', isGated: isKept };
  if (shown === 'member' && shownToStranger !== 'member' && theirs.fetched.status < 400) return { status: 'ok' };
  return unknown("does not show who is signed in. Scrape a members' page to be sure.");
}

/** Reads the page on which one login ended, with the session and without. */
export async function checkLogin(
  scraper: Scraper,
  reader: Reader,
  { landingUrl, source }: Landing,
  routine: Routine = {},
): Promise<Finding> {
  const wasSignedInHere = source === undefined;
  const checker = wasSignedInHere ? reaching(reader, new URL(landingUrl)) : reader;
  const outcome = await readPage(scraper, checker, { url: landingUrl, mode: 'page', isCheck: true });
  return withTimeLimit(scraper.timeoutMs, undefined, (signal) => conclude(reader, outcome, routine, signal));
}

/** @param noted Is told how each login fared. */
export async function checkSession<T extends Landing>(
  scraper: Scraper,
  reader: Reader,
  site: string,
  logins: T[],
  noted: (login: T, status: Check['status']) => void = () => {},
): Promise<SessionCheck> {
  const findings: Finding[] = [];
  for (const login of logins) {
    const { status, message } = await checkLogin(scraper, reader, login);
    findings.push({ status, message });
    noted(login, status);
  }
  const [worst] = findings.sort((a, b) => WORST_FIRST.indexOf(a.status) - WORST_FIRST.indexOf(b.status));
  return { site, status: 'unknown', ...worst };
}
