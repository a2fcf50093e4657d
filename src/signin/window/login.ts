import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { unlessAborted } from '../../base/async.js';
import { codeOf, FerryError } from '../../base/errors.js';
import { hasDisplay } from '../../base/os/display.js';
import { duration } from '../../base/text.js';
import { SECOND } from '../../base/time.js';
import { withCookies } from '../../store/session/items/jar.js';
import { siteOf } from '../../store/session/reach/site.js';
import { stateSetBySite } from '../../store/session/state.js';
import { checkLoginAllowed } from '../../store/vault/consent.js';
import type { Home } from '../../store/vault/home.js';
import { checkLogin } from '../../use/read/check-login.js';
import { reaching } from '../../use/read/reader.js';
import { Scraper } from '../../use/read/scraper.js';
import { type Launcher, launchBrowser, PROXIED_ONLY } from '../../web/chrome/process/launch.js';
import type { Tab } from '../../web/chrome/tab.js';
import { Guard } from '../../web/net/guard.js';
import { NO_BYPASS, startProxy } from '../../web/net/proxy.js';
import { withoutOneTimeParts } from '../../web/signs/addresses.js';
import { cookiesThatSuffice, httpAuthAdvice } from './http-auth.js';
import { type Captured, type LoginResult, storeCapture } from './store-capture.js';
import { LoginWatch, type WatchOptions } from './watch-login.js';
import { LoginWindow } from './window.js';

/** Time to read the browser's state after the wait has been cut short. */
const LAST_LOOK_MS = 5 * SECOND;

export const DISCARD = Symbol('discard');

export interface LoginOptions extends WatchOptions {
  /** The site whose state is kept. By default the URL's. */
  site?: string;
  /** Other sites whose state is kept too, such as a single sign-on provider. */
  also?: string[];
  timeoutSeconds?: number;
  /** The URL is an agent's and not a person's own, so the window obeys the address rules. */
  guarded?: boolean;
  /** Ends the wait. A login that had finished is still kept, unless the signal's reason is `DISCARD`. */
  signal?: AbortSignal;
  opened?(): void;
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
        `This machine has no display for a login window. Pair it with one that has, and sign in there. There, run \`cookieferry pair --ssh HOST\` with this machine's name. Without SSH, begin here: ${home.command('pair', '--as', 'sink')}`,
      );
    }
    const captured = await checked(home, site, await capture(home, request, site, warnings));
    const kept = storeCapture(home, site, captured, request.also ?? []);
    if (captured.how === 'interrupted')
      request.notify?.('The login had finished before the window closed, so it was kept.');
    if (!captured.isSure)
      warnings.push(
        `Nothing showed that anyone is signed in, so this may be no login. To find out: ${home.command('sessions', 'check', site)}`,
      );
    home.audit({ event: 'login', outcome: 'ok', site, url: url.href, count: kept.cookieCount });
    return { ...kept, warnings: [...kept.warnings, ...warnings] };
  } catch (error) {
    home.audit({ event: 'login', outcome: codeOf(error) ?? 'error', site, url: url.href });
    if (warnings.length > 0 && error instanceof FerryError) error.message += ` ${warnings.join(' ')}`;
    throw error;
  }
}

/** Some providers refuse a window that a program has opened, and the window has none of the person's passwords or passkeys. */
function inOwnBrowser(home: Home, url: URL): string {
  return `If the site refuses this window, share it from your own browser. Set that up with \`${home.command('extension', 'install')}\`, then run: ${home.command('login', withoutOneTimeParts(url), '--own-browser')}`;
}

/** The capture, unless it cannot work without a password, or is in doubt and would replace a login that may work. */
async function checked(home: Home, site: string, captured: Captured): Promise<Captured> {
  const { contents, terms, how, isSure, challenger } = captured;
  home.seen.addState(contents);
  const own = { ...terms, ...stateSetBySite(contents, site) };
  if (challenger)
    return {
      ...captured,
      contents: { ...contents, cookies: withCookies(contents.cookies, await cookiesThatSuffice(home, own)) },
    };
  const scraper = new Scraper();
  try {
    for (const old of isSure ? [] : home.sessions.wouldReplace(home.keyOf(site), own)) {
      const { status } = await checkLogin(scraper, reaching(home, new URL(old.landingUrl)), old);
      // On a site that never shows who is signed in, a login that was seen through must still be able to replace the last.
      if (status === 'login_required' || (status === 'unknown' && how === 'detected')) continue;
      throw new FerryError(
        'in_doubt',
        `Nothing showed that anyone is signed in, so the earlier login ${status === 'ok' ? 'which still works ' : ''}was kept. To replace it all the same, first run: ${home.command('logout', old.landingUrl, '--host')}`,
      );
    }
    return captured;
  } finally {
    await scraper.close();
  }
}

async function capture(home: Home, request: LoginOptions, site: string, warnings: string[]): Promise<Captured> {
  const { settings, env } = home;
  const { url, launcher = launchBrowser, timeoutSeconds = settings.browser.captureTimeoutSeconds } = request;
  const guard = new Guard(settings.network, undefined, request.guarded ? 'agent' : 'person');
  if (request.guarded) await guard.vet(url);
  else guard.checkProxyOf(url);
  // With no proxy of ours, a person's window goes by the desktop's own proxy settings.
  const proxy = request.guarded || settings.network.proxies ? await startProxy({ guard: () => guard }) : undefined;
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
  const again = home.command('login', withoutOneTimeParts(url));
  const cancel = () =>
    stop.abort(new FerryError('aborted', `The login was cancelled, and nothing was stored. To try again: ${again}`));
  const closed = new FerryError(
    'aborted',
    `The window was closed before the login finished, and nothing was stored. To try again: ${again}\n${inOwnBrowser(home, url)}`,
  );
  const late = new FerryError(
    'timeout',
    `No finished login was seen in ${duration(timeoutSeconds * SECOND)}, and nothing was stored. Try again, and press Enter once signed in or name the landing page with --until: ${again}\n${inOwnBrowser(home, url)}`,
  );
  try {
    const browser = await launcher({ settings, env, args });
    const timer = setTimeout(() => stop.abort(late), timeoutSeconds * SECOND);
    request.signal?.addEventListener('abort', cancel);
    if (request.signal?.aborted) cancel();
    try {
      const work = follow(
        home,
        await unlessAborted(stop.signal, LoginWindow.open(browser.cdp, site, url)),
        request,
        site,
        stop.signal,
      );
      const overdue = once(stop.signal, 'abort').then(() => sleep(LAST_LOOK_MS, undefined, { ref: false }));
      const captured = await Promise.race([work, overdue]);
      if (captured && request.signal?.reason !== DISCARD) return captured;
      throw stop.signal.reason ?? closed;
    } catch (error) {
      throw codeOf(error) === 'browser_closed' || codeOf(error) === 'page_closed' ? closed : error;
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

async function follow(
  home: Home,
  window: LoginWindow,
  request: LoginOptions,
  site: string,
  signal: AbortSignal,
): Promise<Captured | undefined> {
  const watch = new LoginWatch(window, site, request, {
    httpAuth: (address) => httpAuthAdvice(home, address),
    ownBrowser: inOwnBrowser(home, request.url),
  });
  await watch.look();
  request.opened?.();
  if (window.tab) await request.drive?.(window.tab);
  return watch.run(signal);
}
