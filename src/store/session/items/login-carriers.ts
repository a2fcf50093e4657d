import type { Cookie } from './cookie.js';

const KNOWN_SESSION_COOKIES = new Map([
  ['linkedin.com', 'li_at'],
  ['instagram.com', 'sessionid'],
  ['facebook.com', 'xs'],
  ['x.com', 'auth_token'],
  ['twitter.com', 'auth_token'],
  ['github.com', 'user_session'],
  ['reddit.com', 'reddit_session'],
  ['notion.so', 'token_v2'],
]);

const ANALYTICS =
  /^(_ga(t|c)?($|_)|_gid$|_gcl_|__utm|__gads|__gpi|_fb[pc]$|_hj|_pk_|_cl[cs]k$|_uet|_dd_s$|__hs|hubspotutk|ajs_|amp_[\da-f]+($|_)|amplitude|mp_.*mixpanel|ph_.*posthog|_sp_(id|ses)|_tt(p$|_)|_ym_|optimizely|__stripe_)|analytics|tracking/i;
const CONSENT = /consent|^optanon|cookie_?(law|notice|banner|policy)|cookies?_?accept|gdpr|^notice_/i;
const PLUMBING =
  /[cx]srf|antiforgery|^(__cf|cf_(clearance|chl)|_cfuvid|awsalb|ak_bmsc|bm_s|_abck|datadome|incap_|visid_incap|bigipserver)/i;
const LOGIN_NAME = /sess|auth(?!or(?!i[sz]))|token|login|remember|jwt|(^|[^a-z])sid|sid$/i;
const TOKEN_LENGTH = 16;

export function isKnownSessionCookie(site: string, cookie: Cookie): boolean {
  return KNOWN_SESSION_COOKIES.get(site) === cookie.name;
}

/** Whether a cookie or storage key is named like analytics, consent, CSRF or load-balancer state: never a login. */
export function isIncidental(name: string): boolean {
  return ANALYTICS.test(name) || CONSENT.test(name) || PLUMBING.test(name);
}

export function isLoginName(name: string): boolean {
  return LOGIN_NAME.test(name);
}

export function looksLikeLogin({ httpOnly, name, value }: Cookie): boolean {
  return httpOnly || isLoginName(name) || value.length >= TOKEN_LENGTH;
}

/** The cookies that may carry the login. In doubt a cookie counts: ending a session early costs the person a login. */
export function loginCarriers<T extends Cookie>(site: string, cookies: T[]): T[] {
  const candidates = cookies.filter((cookie) => !isIncidental(cookie.name));
  const bestFirst = [
    cookies.filter((cookie) => isKnownSessionCookie(site, cookie)),
    candidates.filter(looksLikeLogin),
    candidates,
  ];
  return bestFirst.find((group) => group.length > 0) ?? cookies;
}
