import { createRequire } from 'node:module';
import { domainToASCII } from 'node:url';
import type * as ToughCookie from 'tough-cookie';
import { isLoopback } from '../../../base/address.js';
import { DAY, SECOND } from '../../../base/time.js';
import { bareHost, hostOfSite, registrableDomain, siteOf } from '../reach/site.js';
import { type Cookie, cookieId, cookieProblem, isExpired, reachesHost } from './cookie.js';

/** Loaded on first use: most responses set no cookie. */
const toughCookie = () => createRequire(import.meta.url)('tough-cookie') as typeof ToughCookie;

/** RFC 6265bis §5.5. */
const LONGEST_LIFE = 400 * DAY;

const SAME_SITE = new Map<string | undefined, Cookie['sameSite']>([
  ['strict', 'Strict'],
  ['lax', 'Lax'],
  ['none', 'None'],
]);

/** As in Chrome, loopback counts as secure. */
export function isSecure(url: URL): boolean {
  return url.protocol === 'https:' || isLoopback(url.hostname);
}

/** RFC 3986 §6.2.2.2: an escaped letter or digit is that letter or digit. */
function normalPath(path: string): string {
  return path.replace(/%(3\d|[46][1-9a-f]|[57][\da])/gi, decodeURIComponent);
}

/** RFC 6265 §5.1.4. */
function reachesPath(cookie: Cookie, path: string): boolean {
  const within = (asked: string) => asked === cookie.path || asked.startsWith(cookie.path.replace(/\/?$/, '/'));
  return within(path) || within(normalPath(path));
}

function topLevelSite(url: URL): string {
  return `${url.protocol}//${hostOfSite(siteOf(url))}`;
}

/** The cookies that a top-level navigation to the URL sends, in the order of RFC 6265 §5.4. */
export function cookiesFor(cookies: Cookie[], url: URL, now: number): Cookie[] {
  const inPartition = ({ partitionKey: key }: Cookie) =>
    !key || (!key.hasCrossSiteAncestor && key.topLevelSite === topLevelSite(url));
  return cookies
    .filter((cookie) => reachesHost(cookie, url.hostname) && reachesPath(cookie, url.pathname) && inPartition(cookie))
    .filter((cookie) => !isExpired(cookie, now) && (!cookie.secure || isSecure(url)))
    .sort((a, b) => b.path.length - a.path.length);
}

export function cookieHeader(cookies: Cookie[]): string {
  return cookies.map(({ name, value }) => (name ? `${name}=${value}` : value)).join('; ');
}

/** The cookies that these Set-Cookie headers validly set (RFC 6265 §5.3), deletions included. `held` is the jar so far.
 * As in Chrome, `Expires` is corrected by the response's `Date`, so that the two clocks need not agree. */
export function readSetCookies(headers: string[], url: URL, held: Cookie[], now: number, date = ''): Cookie[] {
  const offBy = now - Date.parse(date);
  // The header has no milliseconds, and takes time to arrive.
  const skew = Math.abs(offBy) > 2 * SECOND ? offBy : 0;
  // A plain-http response may not replace a Secure cookie (RFC 6265bis §5.7).
  const shielded = (cookie: Cookie) =>
    !isSecure(url) && (cookie.secure || held.some((old) => old.secure && cookieId(old) === cookieId(cookie)));
  return headers.flatMap((header) => {
    const cookie = readSetCookie(header, url, now, skew);
    return cookie && !cookieProblem(cookie) && !shielded(cookie) ? cookie : [];
  });
}

function readSetCookie(header: string, url: URL, now: number, skew: number): Cookie | undefined {
  // Chrome keeps a cookie that has no name, unless its value would read as one. Of two expiries it takes the last, even a bad one.
  if (/^\s*=[^;]*=/.test(header)) return undefined;
  const withLastExpiry = header.replace(/;\s*(expires|max-age)\s*=[^;]*(?=.*;\s*\1\s*=)/gi, '');
  const parsed = toughCookie().Cookie.parse(withLastExpiry, { loose: true });
  if (!parsed) return undefined;
  const host = bareHost(url.hostname);
  const scope = parsed.domain ? domainToASCII(parsed.domain) : undefined;
  const hostOnly = scope === undefined || (scope === host && !registrableDomain(host));
  const cookie: Cookie = {
    name: parsed.key,
    value: parsed.value,
    domain: hostOnly ? host : `.${scope}`,
    path: parsed.path?.startsWith('/') ? parsed.path : toughCookie().defaultPath(url.pathname),
    secure: parsed.secure,
    httpOnly: parsed.httpOnly,
  };
  const expiresAt = parsed.maxAge === null ? timeOf(parsed.expires, skew) : now + Number(parsed.maxAge) * SECOND;
  if (expiresAt !== undefined) cookie.expiresAt = expiresAt <= now ? 0 : Math.min(expiresAt, now + LONGEST_LIFE);
  if (SAME_SITE.has(parsed.sameSite)) cookie.sameSite = SAME_SITE.get(parsed.sameSite);
  const isPartitioned = parsed.extensions?.some((attribute) => /^partitioned\s*(=|$)/i.test(attribute));
  const breaksPrefix = /^__host-/i.test(cookie.name)
    ? parsed.path !== '/'
    : cookie.name === '' && /^__(host|secure)-/i.test(cookie.value);
  if (breaksPrefix || (!cookie.secure && (isPartitioned || cookie.sameSite === 'None'))) return undefined;
  if (isPartitioned) {
    cookie.partitionKey = { topLevelSite: topLevelSite(url), hasCrossSiteAncestor: false };
  }
  const inScope = hostOnly || (`.${host}`.endsWith(cookie.domain) && siteOf(url) === registrableDomain(scope));
  return inScope ? cookie : undefined;
}

function timeOf(expires: unknown, skew: number): number | undefined {
  return expires instanceof Date ? expires.getTime() + skew : undefined;
}

/** The jar after these cookies are set. A replaced cookie keeps its place. */
export function withCookies(held: Cookie[], set: Cookie[]): Cookie[] {
  return [...new Map([...held, ...set].map((cookie) => [cookieId(cookie), cookie])).values()];
}
