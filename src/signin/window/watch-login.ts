// Follows a login window until there is something to keep, and says how sure that is.

import { codeOf, FerryError } from '../../base/errors.js';
import { livesInStorage } from '../../store/redact/tokens.js';
import { rootOfSite, siteOf } from '../../store/session/reach/site.js';
import { stateSetBySite } from '../../store/session/state.js';
import { isLoginUrl, patternOf, withoutOneTimeParts } from '../../web/signs/addresses.js';
import { isDrawnByScript } from '../../web/signs/comparison.js';
import { isShort } from '../../web/signs/forms.js';
import { holdsToken, LoginDetector, type Observation } from './detector.js';
import type { Captured } from './store-capture.js';
import type { LoginWindow } from './window.js';

const POLL_MS = 200;
/** A key that was pressed before the page had been up for this long was meant for something else. */
const PAGE_UP_MS = 400;

export interface WatchOptions {
  url: URL;
  /** A glob of the landing URL, in place of detection. */
  until?: string;
  /** Asked several times a second. Answering true saves what is there now. */
  saveNow?(): boolean;
  /** Told things that the person should know while the window is open. */
  notify?(message: string): void;
}

export interface Advice {
  /** What to say of an address that asks for HTTP authentication. */
  httpAuth(address: string): string;
  /** What to offer when a provider refuses the window. */
  ownBrowser: string;
}

export class LoginWatch {
  private readonly detector: LoginDetector;
  private readonly told = new Set<string>();
  /** The last look that showed a page. */
  private last?: Observation;
  private upSince?: number;
  /** The state in which the login was last found to live in the page's memory. */
  private inMemory?: string;
  private wasRefused = false;

  constructor(
    private readonly window: LoginWindow,
    private readonly site: string,
    private readonly options: WatchOptions,
    private readonly advice: Advice,
  ) {
    this.detector = new LoginDetector(site, options.url, options.until);
  }

  /** Undefined when the window was closed, or the signal came, before a login had finished. */
  async run(signal: AbortSignal): Promise<Captured | undefined> {
    const { window } = this;
    try {
      while (!window.isClosed && !signal.aborted) {
        const captured = await this.step();
        if (captured) return captured;
        await window.alarm.sleep(POLL_MS);
      }
      if (!window.isClosed) await this.look();
    } catch (error) {
      if (codeOf(error) !== 'browser_closed' && codeOf(error) !== 'page_closed') throw error;
    }
    const { last, detector } = this;
    const isFinished = last && (detector.phase === 'settling' || detector.phase === 'done');
    const hasSomething = last && holdsToken(last.state) && !detector.mayLiveInMemory(last);
    return isFinished && hasSomething ? this.capture(last, 'interrupted') : undefined;
  }

  async look(): Promise<Observation> {
    const { window, detector } = this;
    const seen = await window.observe(
      detector.attempted && (detector.step === undefined || detector.step === 'signed_out'),
    );
    // A window that is closing shows nothing, which must not undo what it showed before.
    if (seen.page || !window.isClosed) detector.observe(seen);
    if (seen.page) this.last = seen;
    if (seen.page?.url.protocol.startsWith('http') && !seen.page.loading) this.upSince ??= seen.time;
    if (window.challenger) this.tellOnce(this.advice.httpAuth(window.challenger));
    if (detector.mayBeNotice(seen))
      this.tellOnce(
        'This page does not show whether you are signed in. Go on in the window, or if you are in, press Enter here.',
      );
    return seen;
  }

  private async step(): Promise<Captured | undefined> {
    const wasUp = performance.now() - (this.upSince ?? Infinity) >= PAGE_UP_MS;
    const asked = this.options.saveNow?.() && wasUp;
    const seen = await this.look();
    if (this.detector.phase === 'done' && (await this.canTravel(seen))) return this.capture(seen, 'detected');
    await this.tellOfRefusal();
    const refusal = asked ? this.refusalOfEnter(seen) : undefined;
    if (refusal) this.options.notify?.(refusal);
    return asked && !refusal ? this.capture(seen, 'asked') : undefined;
  }

  /** The wait goes on, since a second try or another way of signing in may work. */
  private async tellOfRefusal(): Promise<void> {
    const sign = this.wasRefused ? undefined : await this.window.refusals.find();
    if (!sign) return;
    this.wasRefused = true;
    this.options.notify?.(`${sign} ${this.advice.ownBrowser}`);
  }

  private refusalOfEnter({ state }: Observation): string | undefined {
    const { cookies, storage } = this.detector.step ? this.detector.changes(state) : state;
    if (cookies.length + storage.length > 0) return undefined;
    return `${this.site} has stored nothing in the browser that could be a login, so there is nothing to save. Finish signing in.`;
  }

  /** Throws when the person is plainly in and nothing can travel. When that is less plain, it says so and the wait goes on. */
  private async canTravel(seen: Observation): Promise<boolean> {
    const { detector, window, site } = this;
    const { page, state } = seen;
    const isEmpty = state.cookies.length + state.storage.length === 0;
    if (isEmpty && window.challenger)
      throw new FerryError('http_auth', `Nothing was stored. ${this.advice.httpAuth(window.challenger)}`);
    if (!page || (!isEmpty && !detector.mayLiveInMemory(seen))) return !isEmpty;
    const summary = JSON.stringify([page.url, state]);
    if (
      summary !== this.inMemory &&
      !isEmpty &&
      !(await window.showsInNewTab(page.url, (other) => detector.isSignedOut(other)))
    )
      return true;
    this.inMemory = summary;
    const cause = `${site} keeps this login in the page's memory or address, and not in cookies or storage, so it cannot travel.`;
    const cure =
      'If the site has a "remember me" box, sign in again with it ticked. Otherwise use its API tokens, or browser actions with stored credentials.';
    if (detector.showsMember(seen)) throw new FerryError('cannot_travel', `${cause} Nothing was stored. ${cure}`);
    if (window.hasPosted || !isShort(page.facts)) this.tellOnce(`If you are signed in now: ${cause} ${cure}`);
    return false;
  }

  private tellOnce(message: string): void {
    if (!this.told.has(message)) this.options.notify?.(message);
    this.told.add(message);
  }

  /** An address that shows the members' page when asked for again. The answer to a posted form may have none of its own. */
  private landingOf({ page }: Observation): string {
    const { url: start } = this.options;
    if (!page?.url.protocol.startsWith('http') || siteOf(page.url) !== this.site)
      return siteOf(start) === this.site ? `${start.origin}/` : rootOfSite(this.site, start.protocol);
    const isOwn = !this.window.showsAnswerToPost && !(this.detector.step && isLoginUrl(page.url));
    if (isOwn || (patternOf(page.url) === patternOf(start) && !isLoginUrl(start))) return withoutOneTimeParts(page.url);
    return start.origin === page.url.origin && !isLoginUrl(start)
      ? withoutOneTimeParts(start)
      : new URL('.', page.url).href;
  }

  private async capture(seen: Observation, how: Captured['how']): Promise<Captured> {
    const { window, detector, site } = this;
    const [isSure, landingUrl] = [detector.isSure(seen), this.landingOf(seen)];
    const pages = await window.drawnAndSent();
    const contents = await window.finish();
    const state = stateSetBySite(contents, site);
    const usesStorage = livesInStorage(detector.changes(state));
    const terms = {
      ...window.identity,
      loginUrl: this.options.url.href,
      landingUrl,
      usesStorage,
      trace: { ...detector.trace(seen.page, state), drawsByScript: pages && isDrawnByScript(...pages) },
    };
    return { contents, terms, how, isSure, challenger: window.challenger };
  }
}
