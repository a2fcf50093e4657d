// A link is one pairing as this machine knows it: the peer, its entry in the YAML file, and how far syncing has come.

import { FerryError } from '../../base/errors.js';
import { formatSshAddress, sshAddressIn } from '../../base/ssh-address.js';
import { NO_PORT, type SinkEntry } from '../../store/config/files.js';
import type { SessionKey } from '../../store/session/entry.js';
import type { PairingHome } from '../../store/vault/home-parts.js';
import { findPeer, type Peer, sameName } from './peers.js';

/** A source's record of one sink. Its backlog is every change after `delivered`, so it is as durable as the vault. */
export interface Outbound {
  sequence: number;
  acknowledged: number;
  delivered: number;
  /** The policy and limits that `delivered` was reached under. */
  rules: string;
  lastSyncAt?: number;
  /** The digest of the secrets that the sink is known to have. */
  secrets?: string;
  lastError?: string;
  /** The sink can hold and check kept logins. */
  keeps?: boolean;
}

/** A sink's record of one source. */
export interface Inbound {
  sequence: number;
  /** The place in this vault's feed that the last receipt reached. */
  offered: number;
  /** The place that the source is known to have stored, and the envelope whose receipt carried it. */
  confirmed: number;
  confirmedBy: number;
  wantsFull: boolean;
  wantsRekey?: boolean;
  /** The ids of the login requests in the last receipt. */
  offeredRequests?: string;
  /** Uses before this time are in a receipt that the source has stored. */
  usesSince?: number;
  rules: string;
  lastSyncAt?: number;
  /** Until when the source counts as connected. */
  watchingUntil?: number;
  /** The last envelope came over SSH, which needs no daemon here. */
  overSsh?: boolean;
}

function linkState<T>(kind: string, initial: T) {
  const get = (home: PairingHome, { link }: Peer): T => home.vault.table<T>(kind).get([link]) ?? initial;
  return {
    get,
    change: (home: PairingHome, peer: Peer, change: Partial<T>, announce = false) =>
      home.vault.transaction(() =>
        home.vault.table<T>(kind).put([peer.link], { ...get(home, peer), ...change }, { announce }),
      ),
    delete: (home: PairingHome, { link }: Peer) => home.vault.table(kind).delete([link]),
  };
}

export const outbound = linkState<Outbound>('outbound', { sequence: 0, acknowledged: 0, delivered: 0, rules: '' });
export const inbound = linkState<Inbound>('inbound', {
  sequence: 0,
  offered: 0,
  confirmed: 0,
  confirmedBy: 0,
  wantsFull: true,
  rules: '',
});

/** A paired sink with its entry in `source.yaml`. */
export interface SinkLink extends SinkEntry {
  peer: Peer;
}

/** A limit that is left out allows everything, and one that is empty allows nothing. */
export function isWithin(limit: string[] | null | undefined, name: string): boolean {
  return limit === undefined || limit?.includes(name) === true;
}

/** A paired source with the tenant that `sink.yaml` binds it to. */
export interface SourceLink {
  peer: Peer;
  tenant: string;
}

/** The sources that this machine takes sessions from. One whose key cannot be read costs only itself. */
export function sourceLinks(home: PairingHome, unreadable: (error: unknown) => void = () => {}): SourceLink[] {
  const { vault } = home;
  return vault.read(() =>
    home.files.sink.read().sources.flatMap(({ name, tenant }) => {
      try {
        const peer = findPeer(home, name);
        return peer?.role === 'source' ? { peer, tenant } : [];
      } catch (error) {
        unreadable(error);
        return [];
      }
    }),
  );
}

/** Whether a source dials this machine's port, so that a daemon must listen there. */
export function needsPort(home: PairingHome): boolean {
  const { listen, sources } = home.files.sink.read();
  const overSsh = sourceLinks(home).filter(({ peer }) => inbound.get(home, peer).overSsh);
  return listen !== NO_PORT && overSsh.length < sources.length;
}

export function sinkLink(home: PairingHome, name: string): SinkLink {
  const entry = home.files.source.read().sinks.find((sink) => sameName(sink.name, name));
  const peer = findPeer(home, name);
  if (entry && peer?.role === 'sink') return { ...entry, peer };
  const over = entry && sshAddressIn(entry.url);
  const lacking = entry ? 'key in keys/' : 'entry in source.yaml';
  const cure = over ? `cookieferry pair --ssh ${formatSshAddress(over)} --replace` : 'cookieferry pair --as source';
  throw new FerryError('not_paired', `The sink ${name} has no ${lacking}. Pair again: ${cure}`);
}

/** Whether `source.yaml` lets this sink have this session. */
export function isEntitled({ tenant, users, sites }: SinkLink, key: SessionKey): boolean {
  return (
    key.tenant === tenant &&
    isWithin(users, key.user) &&
    (sites === undefined || sites?.some(({ site }) => site === key.site) === true)
  );
}

export function sourcesOf(home: PairingHome): SourceLink[] {
  return home.settings.vault.enabled ? sourceLinks(home).filter(({ tenant }) => tenant === home.scope.tenant) : [];
}
