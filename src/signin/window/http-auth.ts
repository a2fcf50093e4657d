// Logins by HTTP Basic or Digest, which have a password in place of a session.
import { isLoopback } from '../../base/address.js';
import { unlessAborted } from '../../base/async.js';
import { codeOf, FerryError } from '../../base/errors.js';
import { withTimeLimit } from '../../base/time-limit.js';
import type { LeasedSession } from '../../store/session/access.js';
import type { Cookie } from '../../store/session/items/cookie.js';
import { challengeIn, type HttpCredential } from '../../store/session/items/http-auth.js';
import { withCookies } from '../../store/session/items/jar.js';
import { siteOf } from '../../store/session/reach/site.js';
import type { Capture, Session } from '../../store/session/state.js';
import { checkLoginAllowed } from '../../store/vault/consent.js';
import type { SessionHome } from '../../store/vault/home-parts.js';
import { summarise } from '../../store/vault/sessions/summary.js';
import { BrowserMayCope } from '../../use/read/failures.js';
import { type Arrival, Navigation } from '../../use/read/http/navigation.js';
import { TIMEOUT_MS } from '../../use/read/limits.js';
import { reaching } from '../../use/read/reader.js';
import { Scraper } from '../../use/read/scraper.js';
import { withoutOneTimeParts } from '../../web/signs/addresses.js';
import type { LoginResult } from './store-capture.js';

export function httpAuthAdvice(home: SessionHome, address: string): string {
  return `${new URL(address).host} asks for a password by HTTP authentication. Unless it also sets a session cookie, this window has nothing to keep. To store the password instead: ${home.command('login', address, '--http-auth')}`;
}

export function httpAuthNotice({ origin, protocol, hostname }: URL): string {
  const inClear =
    protocol === 'http:' && !isLoopback(hostname) ? ' That address is plain http, so the network can see it.' : '';
  return `This stores a password, not a session. It will travel like a session: into the vault here, and to each paired sink. It is sent only to ${origin}.${inClear}`;
}

/** A failed request in the words of a login, which has no browser to fall back on. */
function loginFailure(error: unknown, url: URL): unknown {
  if (!(error instanceof FerryError)) return error;
  const message =
    error.code === 'timeout'
      ? `${url.host} did not answer in time. Check the URL, and that the site is up and can be reached from this machine.`
      : error instanceof BrowserMayCope
        ? error.withoutBrowser
        : error.message;
  return new FerryError(error.code, `Nothing was stored. ${message}`);
}

/** One request with a login that is not stored yet. Gives the cookies as the site left them. */
async function tryOut(
  home: SessionHome,
  url: URL,
  login: Omit<Capture, 'loginUrl'>,
  limitMs = TIMEOUT_MS,
): Promise<Arrival & { cookies: Cookie[] }> {
  const session = { ...login } as Session;
  const lease: LeasedSession = {
    id: '',
    site: siteOf(url),
    session,
    bars: ({ origin }) => (origin === url.origin ? undefined : 'other_port'),
    // Nothing is stored yet, so a late answer holds no token that the process should wait for.
    inTurn: (request, signal) => (signal ? unlessAborted(signal, request()) : request()),
    store: ({ cookies = [] }) => Object.assign(session, { cookies: withCookies(session.cookies, cookies) }),
  };
  const navigation = new Navigation(new Scraper().clientFor(reaching(home, url)), { leases: [lease] }, home);
  const arrival = await withTimeLimit(limitMs, undefined, (signal) =>
    navigation.follow(url, { method: 'GET', headers: {}, signal }),
  ).catch((error) => Promise.reject(loginFailure(error, url)));
  arrival.response.destroy();
  return { ...arrival, cookies: session.cookies };
}

/** The cookies of a window that was also given a password, if they are enough without it. Throws when they are not. */
export async function cookiesThatSuffice(home: SessionHome, capture: Capture): Promise<Cookie[]> {
  const url = new URL(capture.landingUrl ?? capture.loginUrl);
  const { response, cookies } = await tryOut(home, url, capture);
  if (response.statusCode !== 401) return cookies;
  throw new FerryError(
    'http_auth',
    `${url.host} asks for its password with every request, so its cookies are no login and nothing was stored. To store the password: ${home.command('login', url.href, '--http-auth')}`,
  );
}

/** A site that is down or busy has shown nothing of how it asks for a password, or of whether it takes this one. */
function requireInService({ url, response: { statusCode = 0 } }: Arrival): void {
  if (statusCode < 500 && statusCode !== 429 && statusCode !== 408) return;
  throw new FerryError(
    'http_error',
    `Nothing was stored. ${url.host} answered ${statusCode}, so it is down or busy. Run this again later.`,
  );
}

/** How the address asks for a password. Throws when it does not. */
async function schemeAt(home: SessionHome, url: URL, limitMs: number): Promise<HttpCredential['scheme']> {
  const arrival = await tryOut(home, url, { cookies: [], storage: [] }, limitMs);
  requireInService(arrival);
  const { url: asking, response } = arrival;
  const challenge = response.statusCode === 401 ? challengeIn(response.headers['www-authenticate']) : undefined;
  if (challenge && asking.origin === url.origin) return challenge.scheme;
  throw new FerryError(
    'no_http_auth',
    challenge
      ? `${url.host} leads to ${asking.origin}, and a password is bound to one origin. If it is for that one: ${home.command('login', withoutOneTimeParts(asking), '--http-auth')}`
      : `${withoutOneTimeParts(url)} does not ask for HTTP Basic or Digest authentication (it answered ${response.statusCode}). Name a page that does, or sign in by hand: ${home.command('login', withoutOneTimeParts(url))}`,
  );
}

/** Asks for a user name and a password, and stores them once the site has accepted them. */
export async function loginByPassword(
  home: SessionHome,
  url: URL,
  ask: () => Promise<[user: string, password: string]>,
  limitMs = TIMEOUT_MS,
): Promise<LoginResult> {
  const site = siteOf(url);
  try {
    checkLoginAllowed(home, url, site);
    const scheme = await schemeAt(home, url, limitMs);
    const [user, password] = await ask();
    const login = { cookies: [], storage: [], httpAuth: { origin: url.origin, scheme, user, password } };
    home.seen.addState(login);
    const arrival = await tryOut(home, url, login, limitMs);
    requireInService(arrival);
    const { response, cookies } = arrival;
    if (response.statusCode === 401)
      throw new FerryError(
        'login_refused',
        `${url.host} refused that user name and password, so nothing was stored. Check them and run this again.`,
      );
    const terms = { loginUrl: url.href, landingUrl: withoutOneTimeParts(url), overHttps: url.protocol === 'https:' };
    const { replaced, ...session } = home.sessions.save(home.keyOf(site), { ...login, ...terms, cookies });
    home.audit({ event: 'login', outcome: 'ok', site, url: url.href, reason: 'http_auth' });
    return {
      ...summarise(home.scope, session),
      also: [],
      otherSites: [],
      replaced,
      confirmed: true,
      warnings: home.policy.gaps([site]),
    };
  } catch (error) {
    home.audit({ event: 'login', outcome: codeOf(error) ?? 'error', site, url: url.href });
    throw error;
  }
}
