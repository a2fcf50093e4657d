import { setTimeout as sleep } from 'node:timers/promises';
import { duration } from '../../../base/text.js';
import { SECOND } from '../../../base/time.js';
import type { SeenTokens } from '../../../store/redact/seen-tokens.js';
import type { Lease } from '../../../store/session/access.js';
import { siteOf } from '../../../store/session/reach/site.js';
import { countOf, type Session } from '../../../store/session/state.js';
import type { Cdp } from '../../../web/chrome/cdp.js';
import { Context, type Page, preparePage } from '../../../web/chrome/context.js';
import { settle, unlessGone } from '../../../web/chrome/settle.js';
import { keepLevel } from '../../../web/chrome/state/keep-level.js';
import { Tab } from '../../../web/chrome/tab.js';
import type { Guard } from '../../../web/net/guard.js';
import { networkFailure } from '../failures.js';
import { LINGER_MS, MAX_SCROLL, UNFOLD_MS } from '../limits.js';
import type { StoppedForm } from '../no-harm/sign-on-forms.js';
import type { Fetched, ScrapeRequest } from '../result.js';
import { PAUSED, ReadRequests, type ReadRules } from './request-rules.js';
import { documentOfTab, loadFailure } from './tab-document.js';
import { goesOn, scrollOn, waitForText } from './wait-and-scroll.js';

/** One page to read. */
export interface PageToRead extends ReadRules, Pick<ScrapeRequest, 'scroll'> {
  /** Whether a page's text, which came from these addresses, holds what is to be waited for. */
  hasWanted?(text: string, from: URL[]): boolean;
  url: URL;
  raw: boolean;
  /** A text that is no web page is taken too. */
  orText?: boolean;
  setup: { seen: SeenTokens };
  signal: AbortSignal;
}

export interface Drawn extends Fetched {
  /** The form that the page tried to submit. */
  stopped?: StoppedForm;
}

/** A context and its one tab, in which one session's pages are read one after another. */
export class SessionTab {
  /** False once a page has left something running that the next must not inherit. */
  isReusable = true;
  private stopStoring?: () => void;
  private readonly requests: ReadRequests;

  private constructor(
    private readonly context: Context,
    private readonly page: Page,
    private readonly guard: Guard,
    private readonly causes: Map<string, unknown>,
  ) {
    const { tab } = page;
    tab.on('Page.javascriptDialogOpening', ({ type }) =>
      tab.post('Page.handleJavaScriptDialog', { accept: type === 'beforeunload' }),
    );
    this.requests = new ReadRequests(context, page);
    tab.on('Page.windowOpen', () => {
      this.isReusable = false;
    });
  }

  static async open(cdp: Cdp, guard: Guard, seen: SeenTokens, lease: Lease | undefined): Promise<SessionTab> {
    const causes = new Map<string, unknown>();
    const context = await Context.open(
      cdp,
      {
        guard: () => guard,
        failed: (url, error) => causes.set(url.host, error),
      },
      seen,
      lease,
    );
    try {
      return new SessionTab(
        context,
        await preparePage(await Tab.attach(cdp, await context.createTarget()), context, PAUSED, ['worker', 'iframe']),
        guard,
        causes,
      );
    } catch (error) {
      await context.dispose();
      throw error;
    }
  }

  get cdp(): Cdp {
    return this.context.cdp;
  }

  /** Storage that changed elsewhere takes a new context, in which no page has ever seen the old. */
  suits(session: Session | undefined, guard: Guard): boolean {
    return (
      guard === this.guard &&
      session !== undefined &&
      countOf({ ...this.context.mirror.lacks(session), cookies: [] }) === 0
    );
  }

  /** With a lease, the caller has its turn, and ends the read with `awaitAnswers` and `putAway`. */
  async read(job: PageToRead, lease: Lease | undefined): Promise<Drawn | undefined> {
    const { url, raw, orText, hasWanted, scroll = 0, setup, signal } = job;
    const { context } = this;
    const session = lease?.session;
    const until = performance.now() + UNFOLD_MS;
    context.tokens.seen = setup.seen;
    this.requests.begin(job);
    const warnings = session ? await context.mirror.load(this.page.tab, session) : [];
    if (session && countOf(context.mirror.lacks(session)) > 0) await context.mirror.exchange(lease);
    this.stopStoring = lease && keepLevel(context.mirror, lease);
    const { page, causes, requests } = this;
    causes.clear();
    page.traffic.restart();
    const { errorText, isDownload } = await page.tab.send('Page.navigate', { url: url.href });
    if (requests.refusal) throw requests.refusal;
    if (isDownload) return undefined;
    if (errorText && !page.traffic.document) throw networkFailure(errorText, url);
    const shortfalls: string[] = [];
    if (!(await settle(page.tab, page.traffic, signal)))
      shortfalls.push('The page had not finished drawing. Name a text that it will show in wait_for.');
    if (hasWanted && !requests.refusal && !loadFailure(page, causes)) {
      const isWanted = async (text: string) => {
        await context.noteTokens(page);
        return hasWanted(
          text,
          [...page.traffic.origins].map((origin) => new URL(origin)),
        );
      };
      const came = await waitForText(page, isWanted, until, signal);
      shortfalls.splice(0, 1, ...(came ? [] : [`The text to wait for did not appear within ${duration(UNFOLD_MS)}.`]));
      if (came) await settle(page.tab, page.traffic, signal, SECOND);
    }
    const failure = requests.refusal ?? loadFailure(page, causes);
    if (failure) throw failure;
    const look = () => documentOfTab(page, raw ? 'raw' : scroll > 0 ? 'gathered' : 'shown', orText);
    await scrollOn(page, scroll, until, look, signal).catch(unlessGone);
    const document = await look();
    const { fetchedData } = page.traffic;
    if (document && (await goesOn(page, signal).catch(unlessGone)))
      shortfalls.push(
        `The page shows more when it is scrolled. Ask for up to ${MAX_SCROLL} screens with scroll, or use the site's own paging or search.`,
      );
    warnings.push(...requests.warnings, ...shortfalls);
    // A session's own site is looked at when the page is put away.
    if (document && siteOf(document.url) !== session?.site) await this.context.noteTokens(page);
    return (
      document && {
        ...document,
        unsettled: shortfalls.length > 0,
        fetchedData,
        visited: requests.visited,
        stopped: requests.stopped,
        authenticated: siteOf(document.url) === session?.site,
        warnings: warnings.length > 0 ? warnings : undefined,
      }
    );
  }

  /**
   * Lets no new request go, and waits for those that have left, since one of their answers may hold the next token.
   * It waits up to `ms` even where the session has shown no sign of such tokens.
   */
  async awaitAnswers(lease: Lease, ms: number): Promise<void> {
    const until = performance.now() + ms;
    let isGone = false;
    if (ms > 0)
      this.cdp.closed.then(() => {
        isGone = true;
      });
    const awaits = () =>
      (performance.now() < until && this.page.traffic.awaitsHeaders) ||
      (this.context.flights.awaited(true) && lease.mayBeSingleUse);
    // A renewal may take a second request before the page stores anything.
    for (const end = performance.now() + LINGER_MS; awaits() && !isGone && performance.now() < end; await sleep(10))
      if (this.context.flights.awaited(true) !== 'renewal' || performance.now() > end - LINGER_MS + SECOND)
        this.requests.end();
    this.requests.end();
    this.stopStoring?.();
  }

  putAway(lease: Lease): Promise<void> {
    return this.context.putAway(this.page, lease);
  }

  dispose(): Promise<void> {
    this.stopStoring?.();
    return this.context.dispose();
  }
}
