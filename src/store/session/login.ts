import { HOUR } from '../../base/time.js';
import { type Cookie, cookieId } from './items/cookie.js';
import type { HttpCredential } from './items/http-auth.js';
import { isLoginName, loginCarriers } from './items/login-carriers.js';
import { type Item, mergeItems, proofOf, type Tracked, trimmed } from './items/revisions.js';
import { type ImportedAuthorization, mergeTokenHeaders, type TokenHeader } from './items/token-headers.js';
import { MAX_COOKIES, MAX_CREDENTIAL_PATHS, MAX_STORAGE_ITEMS } from './limits.js';
import type { LoginTrace } from './login-trace.js';
import { type StorageItem, storageId } from './state.js';

/** Until when a login is meant to last, and whether that is because its owner chose to keep it. */
export interface Lifetime {
  until: number;
  isKept?: true;
  /** It is that of a provider which had no lifetime of its own until the owner kept it. */
  isByKeepAlone?: true;
}

/** What the machine that made a login decides. No rotation and no sink can change it. */
export interface LoginTerms {
  id: string;
  url: string;
  landingUrl: string;
  /** The start and the end of its grant. A kept login gets a new one again and again, and `signedInAt` then says when it was made. */
  capturedAt: number;
  deadline: number;
  signedInAt?: number;
  keptUntil?: number;
  /** Its lifetime is that of a site that links it, and the owner does not keep it for its own sake. */
  isProvider?: true;
  /** On a provider's login that the person also made or kept in its own right: the lifetime that it has without any link. */
  own?: Lifetime;
  userAgent?: string;
  acceptLanguage?: string;
  usesStorage?: boolean;
  overHttps?: boolean;
  trace?: LoginTrace;
  linked?: string[];
  httpAuth?: HttpCredential;
  authorization?: ImportedAuthorization;
}

/** One sign-in to one application, and the state that has grown from it. */
export interface Login extends LoginTerms {
  cookies: Tracked<Cookie>[];
  storage: Tracked<StorageItem>[];
  credentialPaths?: string[];
  tokenHeaders?: TokenHeader[];
  /** A site has accepted it, on any machine. */
  used?: true;
  /** The link that it came by. Absent when it was made on this machine. */
  source?: string;
  /** When its present grant came by that link, by this machine's clock. */
  arrivedAt?: number;
  lastCheck?: Check;
}

export const CHECK_STATUSES = ['ok', 'login_required', 'unknown', 'blocked', 'error'] as const;

export interface Check {
  at: number;
  status: (typeof CHECK_STATUSES)[number];
  /** The standing of its tokens at the time, so that a token which has worked since can be told. */
  proof: number;
}

export interface LifetimeRules {
  acceptedTtlHours: number;
  expiry: 'login-cookies' | 'earliest-cookie';
}

/** A login with these terms that holds no cookie or storage. */
export function emptyLogin(terms: LoginTerms): Login {
  return { ...terms, cookies: [], storage: [] };
}

/** How many of its terms are secrets themselves: a password for HTTP authentication, and an imported header. */
export function credentialCount({ httpAuth, authorization }: LoginTerms): number {
  return Number(httpAuth !== undefined) + Number(authorization !== undefined);
}

/** The host that was signed in to. */
export function hostOf(login: LoginTerms): string {
  return new URL(login.landingUrl).hostname;
}

export function termsOf({
  cookies,
  storage,
  credentialPaths,
  tokenHeaders,
  used,
  source,
  arrivedAt,
  lastCheck,
  ...terms
}: Login): LoginTerms {
  return terms;
}

/** Whether it can get new cookies with nobody there: from a linked provider, or by its own credential. */
function renewsItself(login: Login): boolean {
  return credentialCount(login) > 0 || (login.linked?.length ?? 0) > 0;
}

/** The items that may carry the login. */
export function carriersOf(site: string, login: Login): Item[] {
  return [...loginCarriers(site, login.cookies), ...(login.usesStorage ? login.storage : [])];
}

/** When the login runs out. A grant lasts no longer from its arrival than from its start, whatever the source's clock says. */
export function endOf(site: string, login: Login, rules: LifetimeRules): number {
  const { capturedAt, deadline, arrivedAt = capturedAt } = login;
  const cap = Math.min(capturedAt, arrivedAt) + Math.min(deadline - capturedAt, rules.acceptedTtlHours * HOUR);
  const lastOf = (cookie: Item) =>
    Math.max(...[cookie, ...(cookie.former ?? [])].map(({ expiresAt }) => expiresAt ?? cap));
  const expiries = (cookies: Item[]) => cookies.filter((cookie) => !cookie.deleted).map(lastOf);
  if (rules.expiry === 'earliest-cookie') return Math.min(cap, ...expiries(login.cookies));
  const carried = login.usesStorage || renewsItself(login) ? [] : expiries(loginCarriers(site, login.cookies));
  return carried.length === 0 ? cap : Math.min(cap, Math.max(...carried));
}

/**
 * Whether the site has deleted everything that carried the login. Such a login is hidden but kept: the site may only
 * have turned away a stale copy, and the good one may still arrive from another machine.
 */
export function isRevoked(site: string, login: Login): boolean {
  const carriers = carriersOf(site, login);
  return !renewsItself(login) && carriers.length > 0 && carriers.every((item) => item.deleted);
}

/** The time is later than the last check's, whatever the clocks say, so that it wins in a merge. */
export function withCheck(site: string, login: Login, status: Check['status'], now: number): Login {
  const at = Math.max(Math.round(now), (login.lastCheck?.at ?? 0) + 1);
  return { ...login, lastCheck: { at, status, proof: proofOf(carriersOf(site, login)) } };
}

/** Whether a check has found that the site ended it, and no machine has had a token accepted since. */
export function hasEnded(site: string, login: Login): boolean {
  return login.lastCheck?.status === 'login_required' && proofOf(carriersOf(site, login)) <= login.lastCheck.proof;
}

/** The login within the limits on the number of items. */
export function withinCounts(login: Login): Login {
  return {
    ...login,
    cookies: trimmed(login.cookies, MAX_COOKIES, ({ httpOnly, name }) => httpOnly || isLoginName(name)),
    storage: trimmed(login.storage, MAX_STORAGE_ITEMS, ({ key }) => isLoginName(key)),
  };
}

export function withCredentialPaths(login: Login, paths: string[] = []): Login {
  const all = [...new Set([...(login.credentialPaths ?? []), ...paths])].sort().slice(0, MAX_CREDENTIAL_PATHS);
  return all.length > 0 ? { ...login, credentialPaths: all } : login;
}

/** Our login with the later copy of each cookie and storage item. */
export function mergeLogin(ours: Login, theirs: Login): Login {
  const isLater = (theirs.lastCheck?.at ?? 0) > (ours.lastCheck?.at ?? 0);
  return withinCounts({
    ...withCredentialPaths(ours, theirs.credentialPaths),
    tokenHeaders: mergeTokenHeaders(ours.tokenHeaders, theirs.tokenHeaders),
    used: ours.used ?? theirs.used,
    lastCheck: isLater ? theirs.lastCheck : ours.lastCheck,
    cookies: mergeItems(ours.cookies, theirs.cookies, cookieId),
    storage: mergeItems(ours.storage, theirs.storage, storageId),
  });
}

/** The login with only the items whose host passes. */
export function keepHosts(login: Login, passes: (host: string) => boolean): Login {
  const ifPassing = <T extends { origin: string }>(one?: T) =>
    one && passes(new URL(one.origin).hostname) ? one : undefined;
  return {
    ...login,
    httpAuth: ifPassing(login.httpAuth),
    authorization: ifPassing(login.authorization),
    cookies: login.cookies.filter((cookie) => passes(cookie.domain)),
    storage: login.storage.filter((item) => passes(new URL(item.origin).hostname)),
  };
}

export function itemCount(logins: Login[]): number {
  return logins.reduce((sum, login) => sum + login.cookies.length + login.storage.length + credentialCount(login), 0);
}
