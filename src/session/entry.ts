import { FerryError } from '../base/errors.js';
import { applicationNames, isSameApplication, loginFor } from './application.js';
import { cookieId, isExpired } from './cookie.js';
import { MAX_COOKIES, MAX_LOGINS, MAX_SESSION_BYTES, MAX_STORAGE_ITEMS } from './limits.js';
import { endOf, isRevoked, type LifetimeRules, type Login } from './login.js';
import { type Session, storageId } from './state.js';
import { type Tracked, untracked } from './tracked.js';

const MAX_RETIRED = 8 * MAX_LOGINS;

export interface Scope {
  tenant: string;
  user: string;
}

export interface SessionKey extends Scope {
  site: string;
}

/** All that a machine knows of one tenant's, user's and site's session. With no logins it is a marker without values. */
export interface Entry extends SessionKey {
  schema: 1;
  /** Rises with each login and logout made on this machine. */
  generation: number;
  /** Oldest first. */
  logins: Login[];
  /** How the last login ended. */
  ended?: { why: 'expired' | 'signed_out'; at: number; loginUrl?: string };
  /** On a sink, by link: the newest generation that each source has sent, and its sealed proof of that. */
  sources: Record<string, { generation: number; grant: string }>;
  /** On a sink: ids of received logins that were ended here, which a resend must not bring back. */
  retired: string[];
  /** On a source: the links that may hold a login of this entry. */
  holders: string[];
}

export function emptyEntry({ tenant, user, site }: SessionKey): Entry {
  return { schema: 1, tenant, user, site, generation: 0, logins: [], sources: {}, retired: [], holders: [] };
}

/** The logins that came by one link, or with `undefined` those made here. */
export function loginsFrom(entry: Entry, source: string | undefined): Login[] {
  return entry.logins.filter((login) => login.source === source);
}

/**
 * Generations are compared only with others from the same machine. They start from its own clock so that they still
 * rise after its vault is restored from a backup.
 */
export function nextGeneration(entry: Entry, now: number): Entry {
  return { ...entry, generation: Math.max(entry.generation + 1, Math.floor(now)) };
}

/** Ends these logins for good. */
export function retire(entry: Entry, ending: Login[], now: number): Entry {
  const received = ending.filter((login) => login.source !== undefined);
  const next = {
    ...entry,
    logins: entry.logins.filter((login) => !ending.includes(login)),
    retired: [...entry.retired, ...received.map((login) => login.id)].slice(-MAX_RETIRED),
  };
  return received.length < ending.length ? nextGeneration(next, now) : next;
}

/** The logins that a new one takes the place of: the earlier one to its application, and the oldest when there are too many. */
export function replacedBy(entry: Entry, login: Login, spared: Login[] = []): Login[] {
  const isRival = (old: Login) => isSameApplication(entry.site, old, login) && !spared.some(({ id }) => id === old.id);
  const others = entry.logins.filter((old) => !isRival(old)).slice(1 - MAX_LOGINS);
  return entry.logins.filter((old) => !others.includes(old));
}

/** Adds a login. Logins to the site's other applications stay, and so do the `spared` ones. */
export function addLogin(entry: Entry, login: Login, now: number, spared: Login[] = []): Entry {
  const next = retire(entry, replacedBy(entry, login, spared), now);
  return { ...next, logins: [...next.logins, login], ended: undefined };
}

export function signIn(entry: Entry, login: Login, now: number): Entry {
  const next = nextGeneration(addLogin(entry, login, now), now);
  const excess =
    (login.cookies.length > MAX_COOKIES && `${MAX_COOKIES} cookies`) ||
    (login.storage.length > MAX_STORAGE_ITEMS && `${MAX_STORAGE_ITEMS} storage items`) ||
    (isOversized(next) && `${MAX_SESSION_BYTES / 2 ** 20} MiB`);
  if (excess) {
    throw new FerryError(
      'session_too_large',
      `The session for ${entry.site} has more than ${excess}, so it was not stored. Start afresh: cookieferry logout ${entry.site}, then sign in again.`,
    );
  }
  return next;
}

export function signOut(entry: Entry, now: number): Entry {
  return withLogins(entry, [], now, nextGeneration(retire(entry, entry.logins, now), now));
}

/** `base` with these logins, noting a sign-out when they are the end of the entry's. */
export function withLogins(entry: Entry, logins: Login[], now: number, base = entry): Entry {
  const last = entry.logins.at(-1);
  const signedOut = last && { why: 'signed_out' as const, at: now, loginUrl: last.url };
  return { ...base, logins, ended: logins.length > 0 ? undefined : (signedOut ?? entry.ended) };
}

/** Ends some of the logins, as a logout does all. */
export function endLogins(entry: Entry, ending: Login[], now: number): Entry {
  const rest = retire(entry, ending, now);
  return withLogins(entry, rest.logins, now, rest);
}

export function isOversized(entry: Entry): boolean {
  return Buffer.byteLength(JSON.stringify(entry.logins)) > MAX_SESSION_BYTES;
}

/** The entry without its expired logins: the same object when there are none. */
export function pruned(entry: Entry, rules: LifetimeRules, now: number): Entry {
  const end = (login: Login) => endOf(entry.site, login, rules);
  const logins = entry.logins.filter((login) => end(login) > now);
  if (logins.length === entry.logins.length) return entry;
  const last = entry.logins.reduce((a, b) => (end(a) > end(b) ? a : b));
  const ended = { why: 'expired' as const, at: end(last), loginUrl: last.url };
  return { ...entry, logins, ended: logins.length > 0 ? undefined : ended };
}

export function usableLogins(site: string, logins: Login[]): Login[] {
  return logins.filter((login) => !isRevoked(site, login));
}

/** The logins laid over one another. Where two hold the same item, the newer login's counts. */
export function sessionOf(
  site: string,
  logins: Login[],
  rules: LifetimeRules,
  now: number,
  url?: URL,
): Session | undefined {
  const lead = loginFor(logins, url);
  if (!lead) return undefined;
  const overlay = <T>(items: Tracked<T>[], idOf: (item: T) => string) =>
    [...new Map(items.map((item) => [idOf(item), item])).values()].filter((item) => !item.deleted).map(untracked<T>);
  const cookies = overlay(
    logins.flatMap((login) => login.cookies),
    cookieId,
  );
  return {
    site,
    cookies: cookies.filter((cookie) => !isExpired(cookie, now)),
    storage: overlay(
      logins.flatMap((login) => login.storage),
      storageId,
    ),
    credentialPaths: logins.flatMap((login) => login.credentialPaths ?? []),
    hosts: applicationNames(logins),
    isReceived: lead.source !== undefined,
    trace: lead.trace,
    linked: lead.linked,
    httpAuth: lead.httpAuth,
    loginUrl: lead.url,
    landingUrl: lead.landingUrl,
    userAgent: lead.userAgent,
    acceptLanguage: lead.acceptLanguage,
    usesStorage: lead.usesStorage,
    capturedAt: lead.capturedAt,
    expiresAt: Math.max(...logins.map((login) => endOf(site, login, rules))),
  };
}
