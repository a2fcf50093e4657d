import { sessionTokens } from '../../store/redact/tokens.js';
import { cookieId } from '../../store/session/items/cookie.js';
import { isIncidental, isKnownSessionCookie, looksLikeLogin } from '../../store/session/items/login-carriers.js';
import { boundedList, type LoginTrace } from '../../store/session/login-trace.js';
import { siteOf } from '../../store/session/reach/site.js';
import { type SiteState, storageId } from '../../store/session/state.js';
import type { StrangersAnswer } from '../../web/chrome/in-page/page-status.js';
import type { LivePage } from '../../web/chrome/look-at-tab.js';
import { isHalfwayUrl, isLoginPageUrl, isLoginUrl, patternOf } from '../../web/signs/addresses.js';
import { isShort, loginFormsOf } from '../../web/signs/forms.js';
import { type Knowledge, type Step, signOutsOn, stepOf, whoIsShown } from '../../web/signs/judge.js';
import { matchesGlob } from './glob.js';

const SETTLE_MS = 1500;
const SETTLE_WITH_KNOWN_COOKIE_MS = 400;
/** A site that never stops changing its state, or that holds a request open, has settled after this long on one page. */
const MAX_SETTLE_MS = 6000;
/** A page with next to nothing on it is likely on the way to another. It gets time for its request, or for its scripts' timers. */
const INTERIM_MS = { request: 30_000, leaving: 10_000, some: 3000, none: 0 };

/** One look at the login window. */
export interface Observation {
  time: number;
  /** Undefined while the page is between documents. */
  page?: LivePage;
  /** Rises with each document that the tab loads. */
  document: number;
  popups: number;
  /** The addresses passed through since the last look, however briefly. */
  visited: string[];
  /** A form or a script's request was sent since the last look. */
  submitted: boolean;
  /** The requests that have not been answered. */
  requests: number;
  /** The site has asked for HTTP authentication. */
  challenged?: boolean;
  /** The page is the very answer to a posted form. */
  isAnswerToPost?: boolean;
  /** What a request without cookies gets at the page's address, if that has been tried. */
  stranger?: StrangersAnswer;
  /** The site's state now, and when the present document arrived. */
  state: SiteState;
  stateAtLoad: SiteState;
}

/**
 * browsing ──a login step──► signing_in ──back on the site, with evidence──► settling ──quiet──► done
 *                                 ▲─────────────────a login step──────────────────┘
 */
export type Phase = 'browsing' | 'signing_in' | 'settling' | 'done';

const asksCredential = (step: Step | undefined) => step === 'password' || step === 'code' || step === 'account';
const sizeOf = ({ cookies, storage }: SiteState) => cookies.length + storage.length;

export function holdsToken({ cookies, storage }: SiteState): boolean {
  return (
    cookies.some((cookie) => !isIncidental(cookie.name) && looksLikeLogin(cookie)) ||
    sessionTokens({ cookies: [], storage }).length > 0
  );
}

/** Decides when a person has finished signing in, and learns meanwhile what the site's login looks like. */
export class LoginDetector {
  phase: Phase = 'browsing';
  /** What the last page that could be read stood for. */
  step?: Step;
  /** Something was sent from a login step. */
  attempted = false;
  /** The state when the first login step loaded. */
  private baseline?: SiteState;
  /** The last document that asked for a credential. */
  private formDocument?: number;
  /** A step has asked for a password or a code, and not just for an account's name. */
  private askedSecret = false;
  private hasLeftSite = false;
  private readonly known: Knowledge = { steps: [], shapes: [], signOuts: [] };
  private quiet = { url: '', state: '', since: 0, arrived: 0, busyUntil: 0 };

  constructor(
    private readonly site: string,
    private readonly start: URL,
    private readonly until?: string,
  ) {}

  observe(seen: Observation): Phase {
    const { page, popups } = seen;
    if (page) this.step = this.stepAt(page, seen);
    const onStep = popups > 0 || (page !== undefined && this.step !== undefined);
    if (onStep) this.baseline ??= seen.stateAtLoad;
    if (page && asksCredential(this.step)) this.learn(page, seen.document);
    if (this.phase === 'browsing' && (onStep || seen.visited.some((url) => this.isStepUrl(url))))
      this.phase = 'signing_in';
    this.hasLeftSite ||= seen.visited.some((url) => this.isElsewhere(url));
    this.attempted ||=
      this.phase !== 'browsing' &&
      (seen.submitted || seen.challenged === true || popups > 0 || seen.visited.some((url) => this.isElsewhere(url)));
    if (page && !page.loading && popups === 0 && this.hasLanded(page, seen))
      this.phase = this.hasSettled(page, seen) ? 'done' : 'settling';
    else if (this.phase !== 'browsing') this.phase = 'signing_in';
    return this.phase;
  }

  /** What has appeared or changed since the login page loaded, less what is never a login. */
  changes({ cookies, storage }: SiteState): SiteState {
    const before = new Map([
      ...(this.baseline?.cookies ?? []).map((cookie) => [cookieId(cookie), cookie.value] as const),
      ...(this.baseline?.storage ?? []).map((item) => [storageId(item), item.value] as const),
    ]);
    return {
      cookies: cookies.filter((cookie) => !isIncidental(cookie.name) && before.get(cookieId(cookie)) !== cookie.value),
      storage: storage.filter((item) => !isIncidental(item.key) && before.get(storageId(item)) !== item.value),
    };
  }

  /** Whether the page itself shows that someone is signed in. */
  showsMember({ page, stranger, challenged }: Observation): boolean {
    return (
      page !== undefined && (whoIsShown(page, this.known) === 'member' || stranger === 'kept' || challenged === true)
    );
  }

  /** Whether a capture now has evidence behind it, and not just a change of cookies that any visit might make. */
  isSure(seen: Observation): boolean {
    const gained = this.changes(seen.state);
    if (
      (this.phase !== 'settling' && this.phase !== 'done') ||
      (this.phase === 'settling' && this.interimTime(seen) > INTERIM_MS.some)
    )
      return false;
    if (
      this.until ||
      this.showsMember(seen) ||
      gained.cookies.some((cookie) => isKnownSessionCookie(this.site, cookie))
    )
      return true;
    if (seen.isAnswerToPost && seen.page && isShort(seen.page.facts)) return false;
    const isSameForAll =
      seen.stranger === 'same' && seen.document !== this.formDocument && !holdsToken({ ...gained, cookies: [] });
    return this.attempted && holdsToken(gained) && !isSameForAll;
  }

  /**
   * Whether the page is a few words that may as well say "wrong password, go back" or "we have sent you a link" as
   * "welcome". A cookie that came with it proves nothing, and the person's next move will tell.
   */
  mayBeNotice({ page, isAnswerToPost, document, popups }: Observation): boolean {
    if (!page || this.step || popups > 0 || !this.attempted || this.formDocument === undefined) return false;
    if (!isShort(page.facts) || document === this.formDocument || whoIsShown(page, this.known) === 'member')
      return false;
    const links = page.facts.controls.filter(({ inContent }) => inContent).length;
    return this.askedSecret
      ? isAnswerToPost === true && links > 0 && links <= 2
      : !this.hasLeftSite && document === this.formDocument + 1;
  }

  /** Whether the page that took the password is still running and has stored no token, so that it may hold the login itself. */
  mayLiveInMemory({ document, state }: Observation): boolean {
    const gained = this.changes(state);
    return (
      document === this.formDocument && !holdsToken(gained) && !gained.storage.some(({ area }) => area === 'session')
    );
  }

  /** Whether this is one of the pages that the person saw before signing in, or is like them. */
  isSignedOut(page: LivePage): boolean {
    return stepOf(page, this.known) !== undefined;
  }

  /** What was learnt. A login page that the members' page links to says nothing of who is signed in, and is left out. */
  trace(landing: LivePage | undefined, state: SiteState): LoginTrace {
    const { cookies, storage } = this.changes(state);
    const links = landing && this.step === undefined ? ['', ...landing.facts.controls.map(({ href }) => href)] : [];
    const seenInside = new Set(links.flatMap((href) => URL.parse(href, landing?.url.href) ?? []).map(patternOf));
    return {
      steps: boundedList(this.known.steps.filter((step) => !seenInside.has(step))),
      shapes: boundedList(this.known.shapes),
      signOuts: boundedList(landing ? signOutsOn(landing) : []),
      changed: boundedList([...storage.map(({ key }) => key), ...cookies.map(({ name }) => name)]),
    };
  }

  private learn(page: LivePage, document: number): void {
    this.formDocument = document;
    this.askedSecret ||= this.step !== 'account';
    const [form] = loginFormsOf(page.facts, this.known.shapes);
    if (form && !this.known.shapes.includes(form.shape)) this.known.shapes.push(form.shape);
    // A form that stands in place of the page that was asked for has no address of its own.
    const address = patternOf(page.url);
    const isOwn = isLoginUrl(page.url) || (address !== patternOf(this.start) && address !== page.url.origin);
    if (isOwn && form?.place !== 'side' && !this.known.steps.includes(address)) this.known.steps.push(address);
  }

  private isElsewhere(address: string): boolean {
    return /^https?:/.test(address) && siteOf(new URL(address)) !== this.site;
  }

  private isStepUrl(address: string): boolean {
    return (
      /^https?:/.test(address) &&
      (this.isElsewhere(address) || isLoginUrl(new URL(address)) || isHalfwayUrl(new URL(address)))
    );
  }

  private stepAt(page: LivePage, { stranger }: Observation): Step | undefined {
    const step = stepOf(page, this.known);
    if (this.isElsewhere(page.url.href)) return step ?? 'waiting';
    // A page that strangers cannot get is a members' page, even if it links to the login.
    return step === 'signed_out' && stranger === 'kept' && !isShort(page.facts) ? undefined : step;
  }

  /** With no step seen, as after a magic link, only a page that offers to sign out shows that someone signed in. */
  private hasLanded(page: LivePage, seen: Observation): boolean {
    if (this.until)
      return matchesGlob(this.until, page.url.href) && !asksCredential(this.step) && sizeOf(seen.state) > 0;
    const isMember = this.showsMember(seen);
    if (this.step || !page.url.protocol.startsWith('http') || (this.phase === 'browsing' && !isMember)) return false;
    if (this.mayBeNotice(seen)) return false;
    // Cookies that a login page hands out before anything is sent are a visitor's, even if its form is of an unknown make.
    if (!this.attempted && !isMember && isLoginPageUrl(page.url)) return false;
    const gained = this.changes(seen.state);
    // A site may keep the session id that it gave the visitor, and a script may keep the login to itself.
    if (this.attempted && (this.formDocument !== undefined || seen.challenged))
      return sizeOf(gained) > 0 || isMember || seen.document === this.formDocument;
    // Some sites give their session cookie a new value with every page.
    const isNew = ({ name }: { name: string }) => !this.baseline?.cookies.some((old) => old.name === name);
    return holdsToken({
      ...gained,
      cookies: this.attempted || isMember ? gained.cookies : gained.cookies.filter(isNew),
    });
  }

  /** How long the page may take to move on, if it looks like one that will. */
  private interimTime({ page, requests }: Observation): number {
    if (!page || !isShort(page.facts)) return 0;
    if (requests > 0) return INTERIM_MS.request / (whoIsShown(page, this.known) === 'member' ? 3 : 1);
    return page.scripts === 'some' && whoIsShown(page, this.known) === 'member' ? 0 : INTERIM_MS[page.scripts];
  }

  private hasSettled({ url: { href: url }, facts }: LivePage, seen: Observation): boolean {
    const { time, state, requests } = seen;
    const changes = this.changes(state);
    const summary = JSON.stringify([...changes.cookies, ...changes.storage].map(({ value }) => value).sort());
    if ((this.phase !== 'settling' && this.phase !== 'done') || url !== this.quiet.url)
      this.quiet = { url, state: summary, since: time, arrived: time, busyUntil: 0 };
    else if (summary !== this.quiet.state || requests > 0) this.quiet = { ...this.quiet, state: summary, since: time };
    const known = changes.cookies.some((cookie) => isKnownSessionCookie(this.site, cookie));
    if (known && time - this.quiet.since >= SETTLE_WITH_KNOWN_COOKIE_MS) return true;
    const stayed = time - this.quiet.arrived;
    const stillFor = time - this.quiet.since;
    // A slow request that has just been answered may be followed by a redirect.
    if (requests > 0) this.quiet.busyUntil = time + (isShort(facts) && stayed < INTERIM_MS.request ? SETTLE_MS : 0);
    const isOverdue = stayed >= MAX_SETTLE_MS && (requests > 0 || time >= this.quiet.busyUntil);
    return stayed >= this.interimTime(seen) && (stillFor >= SETTLE_MS || isOverdue);
  }
}
