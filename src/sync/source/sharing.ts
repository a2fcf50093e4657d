// What a source gives a sink, and what it takes back.

import { open, seal } from '../../base/crypto/seal.js';
import { HOUR } from '../../base/time.js';
import { type Entry, loginsFrom, type SessionKey } from '../../store/session/entry.js';
import { itemCount, type Login, type LoginTerms, termsOf } from '../../store/session/login.js';
import { awaitingLinks } from '../../store/session/providers.js';
import { hostOfSite } from '../../store/session/reach/site.js';
import { hostLimits, loginsForHosts } from '../../store/session/reach/site-limit.js';
import { acceptFromSink } from '../../store/session/replica.js';
import type { SessionHome } from '../../store/vault/home-parts.js';
import { isEntitled, type SinkLink } from '../pairing/links.js';
import { problemOf, type SessionCopy } from '../wire/messages.js';

/** The part of some logins that the site policy and the sink's limits let pass between the two machines. */
function shareable(home: SessionHome, sink: SinkLink, key: SessionKey, logins: Login[]): Login[] {
  return isEntitled(sink, key)
    ? home.policy.filter(key.site, loginsForHosts(logins, hostLimits(sink.sites, key.site))).kept
    : [];
}

function grantContext({ user, site, generation }: Omit<SessionCopy, 'grant' | 'logins'>): string {
  return JSON.stringify(['grant', user, site, generation]);
}

/** The part of an entry that the sink should hold, or undefined when it should not hear of it. Received logins stay here. */
export function offerFor(home: SessionHome, sink: SinkLink, entry: Entry): Omit<SessionCopy, 'grant'> | undefined {
  const { user, site, generation, holders } = entry;
  const own = loginsFrom(entry, undefined);
  const entitled = isEntitled(sink, entry);
  const logins = shareable(home, sink, entry, own);
  if (logins.length === 0 && !holders.includes(sink.peer.link)) return undefined;
  const hosts = hostLimits(sink.sites, site)?.map(({ host }) => host);
  const withheld = itemCount(logins) < itemCount(own) || !entitled || undefined;
  const mayStay = entitled && home.policy.allows(site, hostOfSite(site));
  const lapsed = mayStay ? entry.lapsed?.map(({ id }) => id) : undefined;
  return { user, site, generation, withheld, hosts: withheld && hosts, lapsed, logins };
}

/** The offer with its grant. A login that the sink would refuse is left out and told to `unsendable`, so that it holds up nothing else. */
export function copyForSink(
  home: SessionHome,
  sink: SinkLink,
  entry: Entry,
  grantKey: Buffer,
  unsendable: (problem: string) => void,
): SessionCopy | undefined {
  const offer = offerFor(home, sink, entry);
  if (!offer) return undefined;
  const isSendable = (logins: Login[]) => {
    const problem = problemOf({ ...offer, grant: '', logins });
    if (problem) unsendable(problem);
    return !problem;
  };
  const logins = offer.logins.filter((login) => isSendable([login]));
  if (logins.length === 0 && problemOf({ ...offer, grant: '', logins })) return undefined;
  return {
    ...offer,
    logins,
    grant: seal(grantKey, JSON.stringify(logins.map(termsOf)), grantContext(offer)).toString('base64'),
  };
}

/** Notes that the sink may hold this session, so that its logout will be sent there. */
export function setHolder(home: SessionHome, key: SessionKey, link: string, holds: boolean, announce = false): void {
  const others = (entry: Entry) => entry.holders.filter((holder) => holder !== link);
  home.sessions.update(
    key,
    (entry) =>
      entry.holders.includes(link) === holds
        ? entry
        : { ...entry, holders: holds ? [...others(entry), link] : others(entry) },
    announce,
  );
}

/** Merges a sink's copy. Returns whether it changed the session. A copy without this source's own grant is ignored. */
export function takeFromSink(home: SessionHome, sink: SinkLink, copy: SessionCopy, grantKey: Buffer): boolean {
  const terms = open(grantKey, Buffer.from(copy.grant, 'base64'), grantContext(copy));
  if (!terms) return false;
  const key = { tenant: sink.tenant, user: copy.user, site: copy.site };
  const logins = shareable(home, sink, key, copy.logins);
  let changed = false;
  home.sessions.update(key, (entry) => {
    const granted = JSON.parse(terms.toString()) as LoginTerms[];
    const now = home.clock();
    const merged = acceptFromSink(entry, { ...copy, logins }, granted, now);
    const next = home.sessions.current(awaitingLinks(entry, merged, now + home.settings.vault.maxTtlHours * HOUR, now));
    changed = JSON.stringify(next.logins) !== JSON.stringify(entry.logins);
    return changed || next.generation !== entry.generation ? next : entry;
  });
  // A source restored from a backup learns here of sessions that it gave out later.
  if (copy.logins.length > 0) setHolder(home, key, sink.peer.link, true, true);
  return changed;
}
