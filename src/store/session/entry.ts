import { FerryError } from '../../base/errors.js';
import { cookieId, isExpired } from './items/cookie.js';
import { type Tracked, untracked } from './items/revisions.js';
import { lifetimeOf, ownLifetime, renewed, servesLinks, withLifetime } from './kept-lifetime.js';
import { MAX_COOKIES, MAX_LOGINS, MAX_SESSION_BYTES, MAX_STORAGE_ITEMS } from './limits.js';
import {
  credentialCount,
  emptyLogin,
  endOf,
  hostOf,
  isRevoked,
  type Lifetime,
  type LifetimeRules,
  type Login,
  type LoginTerms,
  termsOf,
} from './login.js';
import { applicationNames, isSameApplication, loginFor } from './reach/application.js';
import { type Session, storageId } from './state.js';

const MAX_RETIRED = 8 * MAX_LOGINS;

export interface Scope {
  tenant: string;
  user: string;
}

export interface SessionKey extends Scope {
  site: string;
}

/** One login's need of a sign-on provider. */
export interface Link extends Lifetime {
  /** The site of that login. Absent while a restored source waits to learn it. */
  site?: string;
  /** The pairing that the login came by. Absent when it was made on this machine. */
  source?: string;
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
  /** On a sink, by link: the newest generation that each source has sent, its sealed proof of that, and whether it has named this sink to check. */
  sources: Record<string, { generation: number; grant: string; checkMinutes?: number }>;
  /** On a sink: ids of received logins that were ended here, which a resend must not bring back. */
  retired: string[];
  /** On a source: the links that may hold a login of this entry. */
  holders: string[];
  /** On a source: the terms of logins whose copy here ran out. A sink may have kept one alive, and may give it back. */
  lapsed?: LoginTerms[];
  /** On a source: the link of the sink that checks the kept logins, and those of the sinks that cannot. */
  checker?: string;
  declined?: string[];
  /** On a sign-on provider: the logins on this machine that link it. It is never sent to a peer. */
  linkedBy?: Link[];
  /** On a sink: ids of a provider's received logins that end here once no login here links them. */
  endsWithLinks?: string[];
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

/**
 * A new login with what it takes over from those that it replaces. Signing in again does not undo the owner's choice to
 * keep a login, and does not lengthen it. Passing through a provider takes nothing from the person's own login there.
 */
function inheriting(login: Login, earlier: LoginTerms[], now: number): Login {
  const owns = earlier.flatMap((terms) => ownLifetime(terms) ?? []).sort((a, b) => b.until - a.until);
  if (login.isProvider) return { ...login, own: owns[0], linked: earlier.findLast(({ linked }) => linked)?.linked };
  const chosen = owns.find(({ until, isKept }) => isKept && until > login.deadline);
  const kept = chosen ? withLifetime(login, chosen, now) : login;
  return earlier.some(servesLinks) ? { ...kept, own: lifetimeOf(kept) } : kept;
}

export function signIn(entry: Entry, login: Login, now: number): Entry {
  const isRival = (terms: LoginTerms) => isSameApplication(entry.site, emptyLogin(terms), login);
  const earlier = [
    ...replacedBy(entry, login).filter(({ source }) => !source),
    ...(entry.lapsed ?? []).filter(isRival),
  ];
  const rest = { ...entry, lapsed: entry.lapsed?.filter((terms) => !isRival(terms)), declined: undefined };
  const next = nextGeneration(addLogin(rest, inheriting(login, earlier, now), now), now);
  const excess =
    (login.cookies.length > MAX_COOKIES && `${MAX_COOKIES} cookies`) ||
    (login.storage.length > MAX_STORAGE_ITEMS && `${MAX_STORAGE_ITEMS} storage items`) ||
    (isOversized(next) && `${MAX_SESSION_BYTES / 2 ** 20} MiB`);
  if (excess) {
    throw new FerryError(
      'session_too_large',
      `The session for ${entry.site} has more than ${excess}, so it was not stored. Sign in again after you have run: cookieferry logout ${entry.site}`,
    );
  }
  return next;
}

export function signOut(entry: Entry, now: number): Entry {
  return withLogins(entry, [], now, nextGeneration(retire({ ...entry, lapsed: undefined }, entry.logins, now), now));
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

function isOversized(entry: Entry): boolean {
  return Buffer.byteLength(JSON.stringify(entry.logins)) > MAX_SESSION_BYTES;
}

/** The entry within the limit on size: the same object when it is already. Caches are large and tokens small, so the largest storage goes. */
export function fitted(entry: Entry): Entry {
  let excess = Buffer.byteLength(JSON.stringify(entry.logins)) - MAX_SESSION_BYTES;
  if (excess <= 0) return entry;
  const items = entry.logins.flatMap(({ storage, cookies }) => [...storage, ...cookies]);
  const sized = items.map((item) => ({
    item,
    size: Buffer.byteLength(JSON.stringify(item)),
    isCookie: Number('domain' in item),
  }));
  const gone = new Set<object>();
  for (const { item, size } of sized.sort((a, b) => a.isCookie - b.isCookie || b.size - a.size)) {
    if (excess <= 0) break;
    gone.add(item);
    excess -= size;
  }
  const stays = (item: object) => !gone.has(item);
  return {
    ...entry,
    logins: entry.logins.map((one) => ({
      ...one,
      cookies: one.cookies.filter(stays),
      storage: one.storage.filter(stays),
    })),
  };
}

/** The entry with its kept logins renewed and without its expired ones: the same object when nothing is due. */
export function pruned(entry: Entry, rules: LifetimeRules, now: number): Entry {
  const end = (login: Login) => endOf(entry.site, login, rules);
  const all = entry.logins.map((login) => renewed(login, rules, now));
  const [logins, expired] = [all.filter((login) => end(login) > now), all.filter((login) => end(login) <= now)];
  if (expired.length === 0) return all.every((login, at) => login === entry.logins[at]) ? entry : { ...entry, logins };
  const last = expired.reduce((a, b) => (end(a) > end(b) ? a : b));
  const ended = { why: 'expired' as const, at: end(last), loginUrl: last.url };
  const mayLiveOn = (login: Login) =>
    !login.source && credentialCount(login) === 0 && (login.keptUntil ?? login.deadline) > now;
  const lapsed = [...(entry.lapsed ?? []), ...expired.filter(mayLiveOn).map(termsOf)].slice(-MAX_LOGINS);
  return {
    ...entry,
    logins,
    lapsed: lapsed.length > 0 ? lapsed : undefined,
    ended: logins.length > 0 ? undefined : ended,
  };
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
  const checks = logins.flatMap(({ lastCheck }) => lastCheck ?? []).sort((a, b) => b.at - a.at);
  return {
    site,
    cookies: cookies.filter((cookie) => !isExpired(cookie, now)),
    storage: overlay(
      logins.flatMap((login) => login.storage),
      storageId,
    ),
    credentialPaths: logins.flatMap((login) => login.credentialPaths ?? []),
    // Another application on the same host must not be sent this one's token.
    tokenHeaders: logins.flatMap((login) =>
      login === lead || hostOf(login) !== hostOf(lead) ? (login.tokenHeaders ?? []) : [],
    ),
    authorization: lead.authorization,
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
    capturedAt: lead.signedInAt ?? lead.capturedAt,
    keptUntil: logins.findLast((login) => login.keptUntil)?.keptUntil,
    lastCheck: checks.find(({ status }) => status === 'login_required') ?? checks[0],
    expiresAt: Math.max(...logins.map((login) => endOf(site, login, rules))),
  };
}
