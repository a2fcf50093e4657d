import type { LivePageFacts } from '../browser/in-page/facts.js';
import { asksFor, isDetourUrl, isLoginUrl, offersSignIn, offersSignOut, saysUnfinished } from '../page/signs.js';
import { sessionTokens } from '../redact/tokens.js';
import { isIncidental, isKnownSessionCookie, looksLikeLogin } from '../session/carriers.js';
import { cookieId } from '../session/cookie.js';
import { matchesLike } from '../session/policy.js';
import { siteOf } from '../session/site.js';
import { type SiteState, storageId } from '../session/state.js';

const SETTLE_MS = 1500;
const SETTLE_WITH_KNOWN_COOKIE_MS = 400;
/** A site that never stops changing its state has settled after this long on one page. */
const MAX_SETTLE_MS = 6000;

/** One look at the login window. */
export interface Observation {
  time: number;
  /** Undefined while the page is between documents. */
  page?: LivePageFacts;
  popups: number;
  /** The addresses passed through since the last look, however briefly. */
  visited: string[];
  /** A form or a script's request was sent since the last look. */
  submitted: boolean;
  /** The site's state now, and when the present document arrived. */
  state: SiteState;
  stateAtLoad: SiteState;
}

/**
 * browsing ──a login step──► signing_in ──back on the site, state changed──► settling ──quiet──► done
 *                                 ▲─────────────────a login step──────────────────┘
 */
export type Phase = 'browsing' | 'signing_in' | 'settling' | 'done';

/** Decides when a person has finished signing in. */
export class LoginDetector {
  phase: Phase = 'browsing';
  /** The state when the first login step loaded. */
  private baseline?: SiteState;
  private askedForCredential = false;
  private attempted = false;
  private quiet = { url: '', state: '', since: 0, arrived: 0 };

  constructor(
    private readonly site: string,
    private readonly until?: string,
  ) {}

  observe(seen: Observation): Phase {
    const { page, popups, state } = seen;
    const onStep = popups > 0 || (page !== undefined && this.isStep(page));
    if (onStep) this.baseline ??= seen.stateAtLoad;
    if (page && asksFor(page)) this.askedForCredential = true;
    if (this.phase === 'browsing' && (onStep || seen.visited.some((url) => this.isStepUrl(url))))
      this.phase = 'signing_in';
    this.attempted ||=
      this.phase !== 'browsing' && (seen.submitted || popups > 0 || seen.visited.some((url) => this.isElsewhere(url)));

    const landed =
      page !== undefined &&
      !page.loading &&
      popups === 0 &&
      (this.until ? matchesGlob(this.until, page.url) && !asksFor(page) : !onStep && this.signedIn(page, state)) &&
      state.cookies.length + state.storage.length > 0;
    if (landed) this.phase = this.hasSettled(page.url, seen) ? 'done' : 'settling';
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

  private isElsewhere(address: string): boolean {
    return /^https?:/.test(address) && siteOf(new URL(address)) !== this.site;
  }

  private isStepUrl(address: string): boolean {
    return (
      /^https?:/.test(address) &&
      (this.isElsewhere(address) || isLoginUrl(new URL(address)) || isDetourUrl(new URL(address)))
    );
  }

  private isStep(page: LivePageFacts): boolean {
    const refused = [401, 403, 429].includes(page.status) || page.status >= 500;
    return (
      this.isStepUrl(page.url) || refused || asksFor(page) !== undefined || offersSignIn(page) || saysUnfinished(page)
    );
  }

  /** With no step seen, as after a magic link, only a page that offers to sign out shows that someone signed in. */
  private signedIn(page: LivePageFacts, state: SiteState): boolean {
    if (!page.url.startsWith('http') || (this.phase === 'browsing' && !offersSignOut(page))) return false;
    const { cookies, storage } = this.changes(state);
    if (this.askedForCredential && this.attempted) return cookies.length + storage.length > 0;
    // Some sites give their session cookie a new value with every page.
    const telling =
      this.attempted || offersSignOut(page)
        ? cookies
        : cookies.filter(({ name }) => !this.baseline?.cookies.some((old) => old.name === name));
    return telling.some(looksLikeLogin) || sessionTokens({ cookies: [], storage }).length > 0;
  }

  private hasSettled(url: string, { time, state }: Observation): boolean {
    const changes = this.changes(state);
    const summary = JSON.stringify([...changes.cookies, ...changes.storage].map(({ value }) => value).sort());
    if (this.phase !== 'settling' || url !== this.quiet.url)
      this.quiet = { url, state: summary, since: time, arrived: time };
    else if (summary !== this.quiet.state) this.quiet = { ...this.quiet, state: summary, since: time };
    const known = changes.cookies.some((cookie) => isKnownSessionCookie(this.site, cookie));
    return (
      time - this.quiet.since >= (known ? SETTLE_WITH_KNOWN_COOKIE_MS : SETTLE_MS) ||
      time - this.quiet.arrived >= MAX_SETTLE_MS
    );
  }
}

/** `*` stands for any run of characters. The glob may leave out the query, the scheme, or all but the path. */
export function matchesGlob(glob: string, address: string): boolean {
  const url = URL.parse(address);
  if (!url) return false;
  const pattern = glob.replace(/[%_\\]/g, '\\$&').replace(/\*+/g, '%');
  // A login page often names the landing page in its query.
  const path = url.pathname + (/[?=]/.test(glob) ? url.search : '');
  const paths = [path + url.hash, path, path.replace(/\/$/, '')];
  return [url.origin, url.host, ''].some((start) => paths.some((end) => matchesLike(pattern, start + end)));
}
