import { type Cookie, cookieId, cookieInSite, setByOtherPort } from './items/cookie.js';
import type { HttpCredential } from './items/http-auth.js';
import { fingerprint } from './items/revisions.js';
import type { ImportedAuthorization, TokenHeader } from './items/token-headers.js';
import type { LoginTrace } from './login-trace.js';
import { siteOf } from './reach/site.js';

/** One key of localStorage or sessionStorage, or one whole IndexedDB database serialised under its name. */
export interface StorageItem {
  origin: string;
  area: 'local' | 'session' | 'indexeddb';
  key: string;
  value: string;
}

/** What a browser holds for a site. */
export interface SiteState {
  cookies: Cookie[];
  storage: StorageItem[];
  /** The places in them, such as `app/user/k`, whose values the application was seen to send as credentials. */
  credentialPaths?: string[];
  tokenHeaders?: TokenHeader[];
  authorization?: ImportedAuthorization;
  httpAuth?: HttpCredential;
}

/** The state of a browser that has just signed in. */
export interface Capture extends SiteState {
  /** Where the login began. */
  loginUrl: string;
  /** Where it ended, less one-time parameters: a page that works while signed in. */
  landingUrl?: string;
  userAgent?: string;
  acceptLanguage?: string;
  /** Signing in changed web storage, so cookies alone may not carry the login. */
  usesStorage?: boolean;
  /** It is known to have been made over https. A cookie file may not tell. */
  overHttps?: boolean;
  trace?: LoginTrace;
  /** The sites that the person linked to it with `--also`. */
  linked?: string[];
}

/** The live state for one site, as its users see it. */
export interface Session extends Capture {
  site: string;
  /** The applications that are signed in to. */
  hosts: string[];
  /** Its login was made on another machine. */
  isReceived?: boolean;
  keptUntil?: number;
  /** Of its logins' last checks, one that found a login ended, or else the latest. */
  lastCheck?: { at: number; status: string };
  capturedAt: number;
  expiresAt: number;
}

/** What a site changed during one use. A cookie is deleted by setting it with an expiry in the past. */
export interface Rotation {
  cookies?: Cookie[];
  storage?: StorageItem[];
  removedStorage?: StorageItem[];
  credentialPaths?: string[];
  tokenHeaders?: TokenHeader[];
}

export function storageId({ origin, area, key }: StorageItem): string {
  return JSON.stringify([origin, area, key]);
}

export function originInSite({ origin }: { origin: string }, site: string): boolean {
  return /^https?:/.test(origin) && URL.canParse(origin) && siteOf(new URL(origin)) === site;
}

/** The part of a browser's state that belongs to one site. */
export function stateOfSite(state: SiteState, site: string): SiteState {
  return stateOfSites(state, [site]);
}

/** The sites whose state a session holds: its own, and in a browser those of its linked providers. */
export function sitesOf({ site, linked = [] }: Session): string[] {
  return [site, ...linked];
}

export function stateOfSites({ cookies, storage }: SiteState, sites: string[]): SiteState {
  return {
    cookies: cookies.filter((cookie) => sites.some((site) => cookieInSite(cookie, site))),
    storage: storage.filter((item) => sites.some((site) => originInSite(item, site))),
  };
}

/** As `stateOfSite`, for a browser that may have visited other apps at the site's address. */
export function stateSetBySite(state: SiteState, site: string): SiteState {
  return stateOfSite({ ...state, cookies: state.cookies.filter((cookie) => !setByOtherPort(cookie, site)) }, site);
}

export type Changes = Required<Pick<Rotation, 'cookies' | 'storage' | 'removedStorage'>>;

export function countOf({ cookies, storage, removedStorage }: Changes): number {
  return cookies.length + storage.length + removedStorage.length;
}

/** The rotation that leads from one state to another. */
export function changesBetween(before: SiteState, after: SiteState): Changes {
  const lacking = <T>(items: T[], others: T[], keyOf: (item: T) => string) => {
    const keys = new Set(others.map(keyOf));
    return items.filter((item) => !keys.has(keyOf(item)));
  };
  const oldValues = new Map(before.storage.map((item) => [storageId(item), item.value]));
  const deleted = lacking(before.cookies, after.cookies, cookieId).map((cookie) => ({ ...cookie, expiresAt: 0 }));
  return {
    cookies: [...lacking<Cookie>(after.cookies, before.cookies, fingerprint), ...deleted],
    storage: after.storage.filter((item) => oldValues.get(storageId(item)) !== item.value),
    removedStorage: lacking(before.storage, after.storage, storageId),
  };
}

export function withRotation(
  state: SiteState,
  { cookies = [], storage = [], removedStorage = [] }: Rotation,
): SiteState {
  const latest = <T>(items: T[], idOf: (item: T) => string) => [
    ...new Map(items.map((item) => [idOf(item), item])).values(),
  ];
  return {
    cookies: latest([...state.cookies, ...cookies], cookieId).filter((cookie) => cookie.expiresAt !== 0),
    storage: latest([...state.storage, ...storage, ...removedStorage], storageId).filter(
      (item) => !removedStorage.includes(item),
    ),
  };
}

/** Whether a User-Agent or Accept-Language can be stored and sent as it is. */
export function isHeaderValue(text: string): boolean {
  return /^[\x20-\x7e]{1,1024}$/.test(text);
}
