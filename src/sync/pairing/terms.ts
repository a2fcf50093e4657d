import { existsSync } from 'node:fs';
import { formatHostPort, type HostPort, isWildcard, parseHostPort } from '../../base/address.js';
import { NO_PORT } from '../../store/config/files.js';
import { appendAt, setAt } from '../../store/config/yaml-file.js';
import { signalChange } from '../../store/vault/database/change-signal.js';
import type { PairingHome } from '../../store/vault/home-parts.js';
import { SYNC_PORT } from './address.js';
import type { Agreement, Introduction } from './handshake.js';
import { findPeer, forgetGrantKey, grantKey, type Peer, type Role, removeEntry, sameName, savePeer } from './peers.js';

export interface PairOptions {
  role: Role;
  /** This machine's name. */
  name: string;
  /** The name expected of the other. */
  peer?: string;
  syncListen?: string;
  syncUrl?: string;
  /** An earlier pairing under the other machine's name is replaced without a question. */
  replace?: boolean;
  askToReplace?(old: Peer): Promise<boolean>;
  /** Deletes what a replaced pairing had stored. */
  retire?(old: Peer): void;
}

/** The two ends of the connection that pairs, as this machine knows them. */
export interface ConnectionEnds {
  localHost: string;
  remoteHost: string;
  /** Sessions will come the same way, so the sink needs no port. */
  overSsh?: boolean;
}

export interface Pairing {
  peer: string;
  /** The peer's role. */
  role: Role;
  fingerprint: string;
  /** On a source, the sink's URL; on a sink, where it will listen. */
  address: string;
  warning?: string;
}

/** Fails now on whatever would keep the pairing from being stored later. */
export function checkReady(home: PairingHome, role: Role): void {
  home.files[role].read();
  home.vault.lastChange();
}

/** A sink listens where it is told to, else where it already does, else on the address that paired. Over SSH it opens no new port. */
function listenOf(home: PairingHome, { syncListen }: PairOptions, route: ConnectionEnds): string {
  const { sink } = home.files;
  const { listen, sources } = sink.read();
  if (route.overSsh) return sources.length > 0 ? listen : NO_PORT;
  const existing = existsSync(sink.path) && listen !== NO_PORT ? listen : undefined;
  return syncListen ?? existing ?? formatHostPort({ host: route.localHost, port: SYNC_PORT });
}

export function introduce(home: PairingHome, options: PairOptions, route: ConnectionEnds): Introduction {
  const { role, name, syncUrl, replace } = options;
  if (role === 'source' || route.overSsh) return { role, name, replace };
  const listen = listenOf(home, options, route);
  const { host } = parseHostPort(listen) as HostPort;
  return {
    role,
    name,
    syncListen: listen,
    onPairingAddress: isWildcard(host) || host === route.localHost,
    syncUrl,
    replace,
  };
}

/** Why this machine will not pair with that one. The text is shown on both. */
export function objection(
  home: PairingHome,
  { role, name, peer, replace, syncUrl }: PairOptions,
  theirs: Introduction,
): string | undefined {
  if (theirs.role === role)
    return `Both machines ran \`pair --as ${role}\`. One must be the source and the other the sink.`;
  if (theirs.role === 'sink' && !theirs.syncListen && !syncUrl)
    return 'The sink gave no address. Upgrade cookieferry on both machines.';
  if (peer !== undefined && !sameName(peer, theirs.name)) {
    return `"${name}" expected a machine named "${peer}" and met "${theirs.name}". Check --peer and --name.`;
  }
  if (replace || theirs.replace || !findPeer(home, theirs.name)) return undefined;
  return `"${name}" already has a peer named "${theirs.name}". If that machine was reinstalled, pair again with --replace. Otherwise give the new machine another --name.`;
}

/** The options with the person's answer, where replacing an earlier pairing is all that stands in the way. */
export async function withAnswerOnReplacing(
  home: PairingHome,
  options: PairOptions,
  theirs: Introduction,
): Promise<PairOptions> {
  const old = findPeer(home, theirs.name);
  const replacing = { ...options, replace: true };
  const isOpen = old && objection(home, options, theirs) && !objection(home, replacing, theirs);
  return isOpen && (await options.askToReplace?.(old)) ? replacing : options;
}

function sinkUrl(options: PairOptions, sink: Introduction, route: ConnectionEnds): string {
  if (options.syncUrl) return options.syncUrl;
  const { host, port } = parseHostPort(sink.syncListen as string) as HostPort;
  // Behind NAT a sink does not know its outside address, and the source has just used it.
  const reached = sink.onPairingAddress ? route.remoteHost : host;
  return sink.syncUrl ?? `http://${formatHostPort({ host: reached, port })}`;
}

/** Writes the YAML and the keys. An entry left in the YAML under the same name keeps its limits. */
export function storePairing(
  home: PairingHome,
  options: PairOptions,
  agreement: Agreement,
  theirs: Introduction,
  route: ConnectionEnds,
): Pairing {
  const { name, role } = theirs;
  const old = findPeer(home, name);
  const entry = { name, tenant: home.scope.tenant };
  const hex = (purpose: string, bytes?: number) => agreement.key(purpose).toString('hex', 0, bytes);
  const peer: Peer = {
    name,
    role,
    link: hex('link', 16),
    fingerprint: hex('fingerprint', 8)
      .toUpperCase()
      .replace(/.{4}(?!$)/g, '$&:'),
    pairedAt: home.clock(),
    keys: { toSink: hex('source to sink'), toSource: hex('sink to source') },
    keysSince: home.clock(),
  };
  const address = role === 'sink' ? sinkUrl(options, theirs, route) : listenOf(home, options, route);
  const record = (document: Parameters<typeof setAt>[0], list: string, held: { name: string }[], fields: object) => {
    const index = held.findIndex((other) => sameName(other.name, name));
    if (index < 0) appendAt(document, [list], fields);
    else for (const [key, value] of Object.entries(fields)) setAt(document, [list, index, key], value);
  };
  const before = role === 'source' ? home.files.sink.read() : undefined;
  const moved =
    before?.sources.some((other) => !sameName(other.name, name)) && ![address, NO_PORT].includes(before.listen);
  const warning = moved
    ? `The sink listened on ${before?.listen} until now. Tell its other sources, by running there: cookieferry peers set NAME --url ${address}`
    : undefined;
  if (role === 'sink') {
    grantKey(home, peer);
    home.files.source.edit((document, { sinks }) => record(document, 'sinks', sinks, { ...entry, url: address }));
  } else {
    home.files.sink.edit((document, { sources }) => {
      setAt(document, ['listen'], address);
      record(document, 'sources', sources, entry);
    });
  }
  savePeer(home, peer);
  if (old) {
    if (old.role !== role) removeEntry(home, old);
    forgetGrantKey(home, old);
    options.retire?.(old);
  }
  // A daemon that looked between the two writes found no key yet.
  signalChange(home.directory);
  home.audit({ event: 'pair', outcome: 'ok', peer: name });
  return { peer: name, role, fingerprint: peer.fingerprint, address, warning };
}
