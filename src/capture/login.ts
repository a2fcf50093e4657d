import { isIPv6 } from 'node:net';
import { unlessAborted } from '../base/async.js';
import { codeOf, FerryError } from '../base/errors.js';
import { duration } from '../base/text.js';
import { SECOND } from '../base/time.js';
import { hasDisplay } from '../browser/find.js';
import { type Launcher, launchBrowser, PROXIED_ONLY } from '../browser/launch.js';
import type { Tab } from '../browser/tab.js';
import { Guard, targetOf } from '../guard/guard.js';
import { NO_BYPASS, startProxy } from '../guard/proxy.js';
import { livesInStorage } from '../redact/tokens.js';
import { rootOfSite, siteOf, withoutQuery } from '../session/site.js';
import { stateSetBySite } from '../session/state.js';
import { checkLoginAllowed } from '../vault/consent.js';
import type { Home } from '../vault/home.js';
import { LoginDetector } from './detector.js';
import { type Captured, keep, type LoginResult } from './keep.js';
import { LoginWindow } from './window.js';

const POLL_MS = 200;

export interface LoginOptions {
  url: URL;
  /** The site whose state is kept. By default the URL's. */
  site?: string;
  /** Other sites whose state is kept too, such as a single sign-on provider. */
  also?: string[];
  /** A glob of the landing URL, in place of detection. */
  until?: string;
  timeoutSeconds?: number;
  /** The URL is an agent's and not a person's own, so the window obeys the address rules. */
  guarded?: boolean;
  signal?: AbortSignal;
  /** Asked several times a second. Answering true saves what is there now. */
  saveNow?(): boolean;
  opened?(): void;
  /** Told things that the person should know while the window is open. */
  notify?(message: string): void;
  /** Works the page in place of a person, with no window shown. */
  drive?(tab: Tab): Promise<void>;
  launcher?: Launcher;
}

/** Opens a browser, waits for the person to sign in, and stores the site's session. */
export async function login(home: Home, request: LoginOptions): Promise<LoginResult> {
  const { url, site = siteOf(url) } = request;
  const warnings: string[] = [];
  try {
    for (const named of [site, ...(request.also ?? [])]) checkLoginAllowed(home, url, named);
    if (!request.drive && !hasDisplay(home.env)) {
      throw new FerryError(
        'no_display',
        'This machine has no display for a login window. Pair it with one that has, and sign in there: run `cookieferry pair --as source` on that machine.',
      );
    }
    const kept = keep(home, site, await capture(home, request, site, warnings), request.also ?? []);
    home.audit({ event: 'login', outcome: 'ok', site, url: url.href, count: kept.cookieCount });
    return { ...kept, warnings: [...kept.warnings, ...warnings] };
  } catch (error) {
    home.audit({ event: 'login', outcome: codeOf(error) ?? 'error', site, url: url.href });
    if (warnings.length > 0 && error instanceof FerryError) error.message += ` ${warnings.join(' ')}`;
    throw error;
  }
}

async function capture(home: Home, request: LoginOptions, site: string, warnings: string[]): Promise<Captured> {
  const { settings, env } = home;
  const { url, launcher = launchBrowser, timeoutSeconds = settings.browser.captureTimeoutSeconds } = request;
  const guard = new Guard(settings.network);
  if (request.guarded) await guard.vet(targetOf(url));
  const proxy = request.guarded ? await startProxy({ guard: () => guard }) : undefined;
  const pins = Object.entries(settings.network.resolve).map(
    ([host, to]) => `MAP ${host} ${isIPv6(to) ? `[${to}]` : to}`,
  );
  const args = [
    // The pipe would otherwise mark this browser as automated, and a person is driving it.
    ...(request.drive ? ['--headless'] : ['--disable-blink-features=AutomationControlled']),
    ...(proxy ? [`--proxy-server=${proxy.url}`, `--proxy-bypass-list=${NO_BYPASS}`, ...PROXIED_ONLY] : []),
    ...(pins.length > 0 ? [`--host-resolver-rules=${pins}`] : []),
    'about:blank',
  ];
  const stop = new AbortController();
  const again = home.command('login', url.origin + url.pathname);
  const cancel = () =>
    stop.abort(new FerryError('aborted', `The login was cancelled, and nothing was stored. To try again: ${again}`));
  const late = new FerryError(
    'timeout',
    `No finished login was seen in ${duration(timeoutSeconds * SECOND)}, and nothing was stored. Try again, and press Enter once signed in or name the landing page with --until: ${again}`,
  );
  try {
    const browser = await launcher({ settings, env, args });
    const timer = setTimeout(() => stop.abort(late), timeoutSeconds * SECOND);
    request.signal?.addEventListener('abort', cancel);
    if (request.signal?.aborted) cancel();
    try {
      const work = LoginWindow.open(browser.cdp, site, url).then((window) => watch(window, request, site, stop.signal));
      const captured = await unlessAborted(stop.signal, work).catch((error) => {
        if (codeOf(error) !== 'browser_closed' && codeOf(error) !== 'page_closed') throw error;
      });
      if (captured) return captured;
      throw new FerryError(
        'aborted',
        `The window was closed before the login finished, and nothing was stored. To try again: ${again}`,
      );
    } finally {
      clearTimeout(timer);
      request.signal?.removeEventListener('abort', cancel);
      const leftBehind = await browser.close();
      if (leftBehind) warnings.push(leftBehind);
    }
  } finally {
    await proxy?.close();
  }
}

/** Undefined when the person closes the window. */
async function watch(
  window: LoginWindow,
  request: LoginOptions,
  site: string,
  signal: AbortSignal,
): Promise<Captured | undefined> {
  const detector = new LoginDetector(site, request.until);
  detector.observe(await window.observe());
  request.opened?.();
  if (window.tab) await request.drive?.(window.tab);
  while (!window.isClosed) {
    const asked = request.saveNow?.();
    const seen = await window.observe();
    if (detector.observe(seen) === 'done' || asked) {
      if (seen.state.cookies.length + seen.state.storage.length > 0) {
        const landing = URL.parse(seen.page?.url ?? '');
        const landingUrl =
          landing && siteOf(landing) === site ? withoutQuery(landing) : rootOfSite(site, request.url.protocol);
        const haul = await window.finish();
        const usesStorage = livesInStorage(detector.changes(stateSetBySite(haul, site)));
        return { haul, terms: { ...window.identity, loginUrl: request.url.href, landingUrl, usesStorage } };
      }
      request.notify?.(
        `${site} has stored nothing in the browser yet, so there is nothing to save. Finish signing in.`,
      );
    }
    await window.alarm.sleep(POLL_MS);
    signal.throwIfAborted();
  }
  return undefined;
}
