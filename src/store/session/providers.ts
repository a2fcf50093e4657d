// The lifetime of a sign-on provider: that of the longest-lived login that links it, and never less than its own.
// A provider's entry lists those links, so the rule needs no other entry. `Sessions.update` keeps the list true.
import { type Entry, endLogins, type Link, loginsFrom, nextGeneration } from './entry.js';
import { isSameGrant, lifetimeOf, ownLifetime, servesLinks, withLifetime } from './kept-lifetime.js';
import type { Lifetime, Login, LoginTerms } from './login.js';

/**
 * What an entry asks of each provider. A login asks only for its own lifetime, so two sites that link each other cannot
 * keep one another alive. One that has run out here still counts if a sink may be keeping it alive.
 */
export function linksOf({ site, logins, lapsed = [], holders }: Entry): Map<string, Link[]> {
  const links = new Map<string, Link[]>();
  for (const login of [...logins, ...(holders.length > 0 ? lapsed : [])] as (LoginTerms & Pick<Login, 'source'>)[]) {
    const own = login.linked && ownLifetime(login);
    if (!own) continue;
    for (const provider of login.linked ?? [])
      links.set(provider, [...(links.get(provider) ?? []), { site, source: login.source, ...own }]);
  }
  return links;
}

/** The links that hold a provider's login now. A machine's logins hold only logins from the same machine. */
export function linksTo({ linkedBy = [] }: Entry, source: string | undefined, now: number): Link[] {
  return linkedBy.filter((link) => link.source === source && link.until > now);
}

/** A provider's entry with these links from some sites, in place of those that it had from them. */
export function withLinks(entry: Entry, linksBySite: Map<string, Link[]>, now: number): Entry {
  const others = (entry.linkedBy ?? []).filter((link) => link.site !== undefined && !linksBySite.has(link.site));
  const linkedBy = [...others, ...[...linksBySite.values()].flat()].filter(({ until }) => until > now);
  return linkedBy.length > 0 || entry.linkedBy ? { ...entry, linkedBy } : entry;
}

/** On a sink: a site was signed out of here, which the source never hears of. So the sink applies the rule itself. */
export function withLinkEndedHere(entry: Entry): Entry {
  const ids = entry.logins.filter((login) => login.source !== undefined && servesLinks(login)).map(({ id }) => id);
  return ids.length > 0 ? { ...entry, linkedBy: entry.linkedBy ?? [], endsWithLinks: ids } : entry;
}

/** When a received login is to end on this machine although its source goes on with it. */
export function endHere(entry: Entry, login: Login, now: number): number {
  if (!entry.endsWithLinks?.includes(login.id)) return Infinity;
  return Math.max(ownLifetime(login)?.until ?? 0, ...linksTo(entry, login.source, now).map(({ until }) => until));
}

/** Where sites link a provider of which `--also` has left no login, the newest that the person made there serves them. */
export function withServingLogin(entry: Entry, now: number): Entry {
  const made = loginsFrom(entry, undefined);
  const newest = made.at(-1);
  if (!newest || made.some(servesLinks) || linksTo(entry, undefined, now).length === 0) return entry;
  return { ...entry, logins: entry.logins.map((one) => (one === newest ? { ...one, own: lifetimeOf(one) } : one)) };
}

/** A source that was restored from a backup may get a provider back before its site. It waits for that until `until`. */
export function awaitingLinks(before: Entry, after: Entry, until: number, now: number): Entry {
  const restored = after.logins.filter((one) => servesLinks(one) && !before.logins.some(({ id }) => id === one.id));
  if (restored.length === 0 || linksTo(after, undefined, now).length > 0) return after;
  const waits = restored.map((login) => ({ until: Math.round(Math.min(until, lifetimeOf(login).until)) }));
  return { ...after, linkedBy: [...(after.linkedBy ?? []), ...waits] };
}

/** The terms that the rule gives a login: the same object if it has them, and undefined if nothing holds it any more. */
function dueTerms<T extends LoginTerms>(login: T, links: Lifetime[], now: number): T | undefined {
  const present = lifetimeOf(login);
  if (!servesLinks(login) || present.until <= now) return login;
  const own = login.own && login.own.until > now ? login.own : undefined;
  const [longest] = [...(own ? [own] : []), ...links].sort((a, b) => b.until - a.until);
  if (!longest) return undefined;
  const lifetime = { until: longest.until, isKept: own?.isKept ?? longest.isKept };
  const role = {
    own: links.length > 0 ? own : undefined,
    isProvider: longest === own || own?.isKept ? undefined : (true as const),
  };
  const isTimed = present.until === lifetime.until && present.isKept === lifetime.isKept;
  if (isTimed && isSameGrant(login, { ...login, ...role })) return login;
  return { ...withLifetime(login, lifetime, now), ...role };
}

/** The entry with the rule applied: the same object when it holds already. */
export function settled(entry: Entry, now: number): Entry {
  if (!entry.linkedBy) return entry;
  const links = linksTo(entry, undefined, now);
  const logins = entry.logins.map((login) => {
    if (login.source === undefined) return dueTerms(login, links, now);
    return endHere(entry, login, now) > now ? login : undefined;
  });
  const lapsed = (entry.lapsed ?? []).map((terms) => dueTerms(terms, links, now));
  const [before, after] = [
    [...entry.logins, ...(entry.lapsed ?? [])],
    [...logins, ...lapsed],
  ];
  if (after.every((terms, at) => terms === before[at])) return entry;

  const stillLapsed = lapsed.filter((terms) => terms !== undefined);
  const isShortened = before.some((old, at) => lifetimeOf(after[at] ?? old).until < lifetimeOf(old).until);
  const next = {
    ...entry,
    // A sink that misses the change must not be able to give the login back under its longer terms.
    generation: entry.generation + Number(isShortened),
    logins: entry.logins.map((login, at) => logins[at] ?? login),
    lapsed: stillLapsed.length > 0 ? stillLapsed : undefined,
  };
  const ending = entry.logins.filter((_, at) => !logins[at]);
  const rest = ending.length > 0 ? endLogins(next, ending, now) : next;
  return stillLapsed.length < lapsed.length ? nextGeneration(rest, now) : rest;
}
