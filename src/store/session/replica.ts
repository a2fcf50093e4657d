import { addLogin, type Entry, fitted, loginsFrom, withLogins } from './entry.js';
import { isSameGrant } from './kept-lifetime.js';
import { emptyLogin, hostOf, keepHosts, type Login, type LoginTerms, mergeLogin } from './login.js';
import { partForHosts } from './reach/site-limit.js';

/** One machine's copy of what one source gave out for a site. With no logins it is a logout. */
export interface Copy {
  generation: number;
  /** The source's sealed record of this generation and its logins' terms. Only the source can read or make one. */
  grant: string;
  logins: Login[];
  /** The source keeps back some or all of the session, and the sink must drop that part. */
  withheld?: boolean;
  /** With `withheld`: the only hosts that the sink is to hold anything for. */
  hosts?: string[];
  /** The ids of logins that have only run out on the source, and were not ended there. */
  lapsed?: string[];
  /** The source names this sink to check the kept logins, this many minutes apart. */
  checkMinutes?: number;
}

/** On a sink: the entry after a source's copy arrives. */
export function acceptFromSource(entry: Entry, source: string, copy: Copy, now: number): Entry {
  const known = entry.sources[source]?.generation ?? -1;
  if (copy.generation < known && !copy.withheld) return entry;
  const dropsMissing = copy.generation > known || copy.withheld;
  const logins = entry.logins.flatMap((held) => {
    if (held.source !== source) return held;
    const theirs = copy.logins.find((login) => login.id === held.id);
    if (!theirs) return dropsMissing && !copy.lapsed?.includes(held.id) ? [] : held;
    const narrowed = copy.withheld ? onHostsOf(theirs, held) : held;
    const merged = mergeLogin(copy.hosts ? partForHosts(narrowed, copy.hosts) : narrowed, theirs);
    if (copy.generation < known || isSameGrant(theirs, held)) return merged;
    const { capturedAt, deadline, signedInAt, keptUntil, isProvider, own } = theirs;
    return { ...merged, capturedAt, deadline, signedInAt, keptUntil, isProvider, own, arrivedAt: now };
  });
  let next = withLogins(entry, logins, now);
  if (copy.generation < known) return fitted(next);
  for (const login of copy.logins) {
    const isNew = !entry.retired.includes(login.id) && !logins.some((held) => held.id === login.id);
    if (isNew) next = addLogin(next, { ...login, source, arrivedAt: now }, now, copy.logins);
  }
  const { generation, grant, checkMinutes } = copy;
  return fitted({ ...next, sources: { ...entry.sources, [source]: { generation, grant, checkMinutes } } });
}

function onHostsOf(offered: Login, held: Login): Login {
  const origins = offered.storage.map((item) => new URL(item.origin).hostname);
  const hosts = new Set([hostOf(offered), ...origins, ...offered.cookies.map((cookie) => cookie.domain)]);
  return keepHosts(held, (host) => hosts.has(host));
}

/**
 * On a source: the entry after a sink's copy arrives. `granted` holds the terms from the copy's own grant, so a sink
 * changes values only: it can name no login, lifetime or generation that this source did not issue.
 */
export function acceptFromSink(entry: Entry, copy: Copy, granted: LoginTerms[], now: number): Entry {
  const offered = (id: string) => copy.logins.find((login) => login.id === id);
  // A generation ahead of ours is one that we issued and then lost by restoring a backup.
  const forgotten = copy.generation > entry.generation;
  const logins = entry.logins.flatMap((held) => {
    if (held.source !== undefined) return held;
    if (forgotten && !granted.some(({ id }) => id === held.id)) return [];
    const theirs = offered(held.id);
    return theirs ? mergeLogin(held, theirs) : held;
  });
  const lapsed = forgotten ? [] : (entry.lapsed ?? []);
  const isMissing = ({ id }: LoginTerms) => ![...logins, ...lapsed].some((other) => other.id === id);
  for (const terms of [...lapsed, ...(copy.generation < entry.generation ? [] : granted.filter(isMissing))]) {
    const theirs = offered(terms.id);
    if (theirs) logins.push(mergeLogin(emptyLogin(terms), theirs));
  }
  const still = lapsed.filter(({ id }) => !offered(id));
  const generation = Math.max(entry.generation, copy.generation);
  return fitted({ ...withLogins(entry, logins, now), generation, lapsed: still.length > 0 ? still : undefined });
}

/** On a sink: what it holds from one source, to send back. */
export function copyForSource(entry: Entry, source: string): Copy | undefined {
  const known = entry.sources[source];
  const logins = loginsFrom(entry, source).map(({ source: _, arrivedAt, ...login }) => login);
  return known && { generation: known.generation, grant: known.grant, logins };
}

/** On a sink: the entry with no trace of one source. */
export function withoutSource(entry: Entry, source: string, now: number): Entry {
  const { [source]: _, ...sources } = entry.sources;
  const logins = entry.logins.filter((login) => login.source !== source);
  return { ...withLogins(entry, logins, now), sources };
}
