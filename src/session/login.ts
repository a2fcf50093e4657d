import { HOUR } from '../base/time.js';
import { loginCarriers } from './carriers.js';
import { type Cookie, cookieId } from './cookie.js';
import type { HttpCredential } from './http-auth.js';
import { MAX_COOKIES, MAX_CREDENTIAL_PATHS, MAX_STORAGE_ITEMS } from './limits.js';
import { type StorageItem, storageId } from './state.js';
import type { LoginTrace } from './trace.js';
import { mergeItems, type Tracked, trimmed } from './tracked.js';

/** What is fixed when a person signs in. No rotation and no sink can change it. */
export interface LoginTerms {
  id: string;
  url: string;
  landingUrl: string;
  capturedAt: number;
  /** The end of `max_ttl_hours`. */
  deadline: number;
  userAgent?: string;
  acceptLanguage?: string;
  usesStorage?: boolean;
  overHttps?: boolean;
  trace?: LoginTrace;
  linked?: string[];
  httpAuth?: HttpCredential;
}

/** One sign-in to one application, and the state that has grown from it. */
export interface Login extends LoginTerms {
  cookies: Tracked<Cookie>[];
  storage: Tracked<StorageItem>[];
  credentialPaths?: string[];
  /** A site has accepted it, on any machine. */
  used?: true;
  /** The link that it came by. Absent when it was made on this machine. */
  source?: string;
}

export interface LifetimeRules {
  acceptedTtlHours: number;
  expiry: 'login-cookies' | 'earliest-cookie';
}

/** The host that was signed in to. */
export function hostOf(login: LoginTerms): string {
  return new URL(login.landingUrl).hostname;
}

export function termsOf({ cookies, storage, credentialPaths, used, source, ...terms }: Login): LoginTerms {
  return terms;
}

/** Whether it can get new cookies with nobody there: from a linked provider, or by its password. */
function renewsItself({ linked, httpAuth }: Login): boolean {
  return httpAuth !== undefined || (linked?.length ?? 0) > 0;
}

/** When the login runs out. */
export function endOf(site: string, login: Login, rules: LifetimeRules): number {
  const cap = Math.min(login.deadline, login.capturedAt + rules.acceptedTtlHours * HOUR);
  const expiries = (cookies: Tracked<Cookie>[]) =>
    cookies.filter((cookie) => !cookie.deleted).map((cookie) => cookie.expiresAt ?? cap);
  if (rules.expiry === 'earliest-cookie') return Math.min(cap, ...expiries(login.cookies));
  const carried = login.usesStorage || renewsItself(login) ? [] : expiries(loginCarriers(site, login.cookies));
  return carried.length === 0 ? cap : Math.min(cap, Math.max(...carried));
}

/**
 * Whether the site has deleted everything that carried the login. Such a login is hidden but kept: the site may only
 * have turned away a stale copy, and the good one may still arrive from another machine.
 */
export function isRevoked(site: string, login: Login): boolean {
  const carriers = [...loginCarriers(site, login.cookies), ...(login.usesStorage ? login.storage : [])];
  return !renewsItself(login) && carriers.length > 0 && carriers.every((item) => item.deleted);
}

export function withCredentialPaths(login: Login, paths: string[] = []): Login {
  const all = [...new Set([...(login.credentialPaths ?? []), ...paths])].sort().slice(0, MAX_CREDENTIAL_PATHS);
  return all.length > 0 ? { ...login, credentialPaths: all } : login;
}

/** Our login with the later copy of each cookie and storage item. */
export function mergeLogin(ours: Login, theirs: Login): Login {
  return {
    ...withCredentialPaths(ours, theirs.credentialPaths),
    used: ours.used ?? theirs.used,
    cookies: trimmed(mergeItems(ours.cookies, theirs.cookies, cookieId), MAX_COOKIES),
    storage: trimmed(mergeItems(ours.storage, theirs.storage, storageId), MAX_STORAGE_ITEMS),
  };
}

/** The login with only the items whose host passes. */
export function keepHosts(login: Login, passes: (host: string) => boolean): Login {
  return {
    ...login,
    httpAuth: login.httpAuth && passes(new URL(login.httpAuth.origin).hostname) ? login.httpAuth : undefined,
    cookies: login.cookies.filter((cookie) => passes(cookie.domain)),
    storage: login.storage.filter((item) => passes(new URL(item.origin).hostname)),
  };
}

export function itemCount(logins: Login[]): number {
  return logins.reduce((sum, login) => sum + login.cookies.length + login.storage.length + (login.httpAuth ? 1 : 0), 0);
}
