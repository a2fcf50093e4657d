// Which one machine checks a kept login. A source names one sink, so that checks go on while it sleeps, and otherwise checks itself.

import { type Entry, loginsFrom, type SessionKey } from '../../store/session/entry.js';
import { needsChecks } from '../../store/session/kept-lifetime.js';
import type { Login } from '../../store/session/login.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { outbound, type SinkLink } from '../pairing/links.js';
import { findPeer } from '../pairing/peers.js';
import type { Receipt, SessionCopy } from '../wire/messages.js';
import { offerFor } from './sharing.js';

function pairedSinks(home: SyncHome): SinkLink[] {
  return home.files.source.read().sinks.flatMap((entry) => {
    const peer = findPeer(home, entry.name);
    return peer?.role === 'sink' ? { ...entry, peer } : [];
  });
}

const keptLoginsOf = (entry: Entry) => loginsFrom(entry, undefined).filter(needsChecks);

/** The sink that has been named, if it is still paired. */
export function namedChecker(home: SyncHome, { checker }: Entry): SinkLink | undefined {
  return checker === undefined ? undefined : pairedSinks(home).find(({ peer }) => peer.link === checker);
}

/** The first sink that can check all the entry's kept logins, those with `checks: true` before the others. */
function fittest(home: SyncHome, entry: Entry): SinkLink | undefined {
  const kept = keptLoginsOf(entry);
  const able = pairedSinks(home).filter((sink) => {
    if (sink.checks === false || entry.declined?.includes(sink.peer.link) || !outbound.get(home, sink.peer).keeps)
      return false;
    const offered = offerFor(home, sink, entry)?.logins ?? [];
    return kept.every(({ id }) => offered.some((login) => login.id === id));
  });
  return able.find(({ checks }) => checks) ?? able[0];
}

/** Whether this sink is to be told to check. Another is named only once the last has acknowledged that it is not. */
export function isToCheck(home: SyncHome, sink: SinkLink, entry: Entry): boolean {
  if (entry.checker === undefined && keptLoginsOf(entry).length === 0) return false;
  const named = namedChecker(home, entry)?.peer.link;
  // A login that has lapsed here may live on there, and then needs its checks most.
  if (keptLoginsOf(entry).length === 0) return named === sink.peer.link && entry.lapsed?.some(needsChecks) === true;
  return (named ?? sink.peer.link) === sink.peer.link && fittest(home, entry)?.peer.link === sink.peer.link;
}

/** Call it before the envelope leaves, so that this machine has stopped by the time that the sink starts. */
export function nameChecker(home: SyncHome, { peer }: SinkLink, key: SessionKey): void {
  home.sessions.update(key, (entry) => ({ ...entry, checker: peer.link }), false);
}

/** The sink has acknowledged that it does not check. With `declines`, it cannot, and is not asked again for this login. */
function releaseChecker(home: SyncHome, { peer: { link } }: SinkLink, key: SessionKey, declines: boolean): void {
  home.sessions.update(key, (entry) => {
    if (entry.checker !== link) return entry;
    return { ...entry, checker: undefined, declined: declines ? [...(entry.declined ?? []), link] : entry.declined };
  });
}

/** Acts on what a receipt says of checks. `released` are the sessions that its envelope told the sink to check no more. */
export function settleChecks(
  home: SyncHome,
  sink: SinkLink,
  released: SessionKey[],
  { keeps = false, dropped, sessions }: Receipt,
): void {
  const { peer, tenant } = sink;
  for (const key of released) releaseChecker(home, sink, key, false);
  const isBlocked = ({ logins }: SessionCopy) =>
    logins.some((login) => needsChecks(login) && login.lastCheck?.status === 'blocked');
  for (const { user, site } of [...dropped.filter(({ whole }) => whole), ...sessions.filter(isBlocked)])
    releaseChecker(home, sink, { tenant, user, site }, true);
  if (keeps === (outbound.get(home, peer).keeps ?? false)) return;
  outbound.change(home, peer, { keeps });
  for (const entry of home.sessions.table.all((one) => keptLoginsOf(one).length > 0)) home.sessions.announce(entry);
}

/** The entry's logins that this machine is to check, each with the minutes between checks that its source asks for. */
export function loginsToCheck(home: SyncHome, entry: Entry): { login: Login; minutes?: number }[] {
  return entry.logins.filter(needsChecks).flatMap((login) => {
    if (login.source === undefined) return namedChecker(home, entry) ? [] : { login };
    const minutes = entry.sources[login.source]?.checkMinutes;
    return minutes === undefined ? [] : { login, minutes };
  });
}
