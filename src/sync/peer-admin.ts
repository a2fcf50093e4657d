import { FerryError } from '../base/errors.js';
import { isoTime, SECOND } from '../base/time.js';
import type { SyncHome } from '../store/vault/home-parts.js';
import { isRunning } from './daemon.js';
import { forgetRequests } from './login-requests/on-source.js';
import { inbound, outbound } from './pairing/links.js';
import { forgetPeer, listPeers, type Peer, type Role, requirePeer, sameName } from './pairing/peers.js';
import { dismissSource, eraseSource } from './sink/erase-source.js';
import { backlogOf } from './source/backlog.js';
import type { SyncOptions } from './source/send-envelope.js';
import { syncSink } from './source/source.js';

const PATIENCE_MS = 10 * SECOND;

export interface PeerStatus {
  name: string;
  role: Role;
  fingerprint: string;
  pairedAt: string;
  keysSince: string;
  lastSyncAt: string | null;
  tenant?: string;
  /** For a sink. */
  url?: string;
  backlog?: number;
  /** For a source: it is watching now. */
  connected?: boolean;
  error?: string;
}

export function isConnected(home: SyncHome, source: Peer): boolean {
  const { watchingUntil = 0, overSsh } = inbound.get(home, source);
  return watchingUntil > home.clock() && (overSsh || isRunning(home, 'sink'));
}

export function describePeers(home: SyncHome): PeerStatus[] {
  return listPeers(home).map((peer) => {
    const { name, role, fingerprint } = peer;
    const { lastSyncAt } = (role === 'sink' ? outbound : inbound).get(home, peer);
    const times = {
      pairedAt: isoTime(peer.pairedAt),
      keysSince: isoTime(peer.keysSince),
      lastSyncAt: lastSyncAt ? isoTime(lastSyncAt) : null,
    };
    const common = { name, role, fingerprint, ...times };
    const isPeer = (entry: { name: string }) => sameName(entry.name, name);
    const sink = role === 'sink' && home.files.source.read().sinks.find(isPeer);
    const source = role === 'source' && home.files.sink.read().sources.find(isPeer);
    if (source) return { ...common, tenant: source.tenant, connected: isConnected(home, peer) };
    if (!sink)
      return {
        ...common,
        error: `It has no entry in ${role === 'sink' ? 'source' : 'sink'}.yaml, so nothing syncs. Add one, or remove the peer.`,
      };
    return {
      ...common,
      tenant: sink.tenant,
      url: sink.url,
      backlog: backlogOf(home, { ...sink, peer }).size,
      error: outbound.get(home, peer).lastError,
    };
  });
}

export interface Removal {
  peer: string;
  role: Role;
  /** True only on the sink's sealed word, or when this machine is the sink. */
  erased: boolean;
  sessions?: number;
  error?: string;
}

/** Ends a pairing. It ends here even when the sink cannot be told. */
export async function removePeer(home: SyncHome, name: string, show?: SyncOptions['show']): Promise<Removal> {
  const peer = requirePeer(home, name);
  const removal = { peer: peer.name, role: peer.role };
  if (peer.role === 'source') {
    const sessions = eraseSource(home, peer);
    dismissSource(home, peer, sessions);
    return { ...removal, erased: true, sessions };
  }
  const { ok, removed, error } = await syncSink(home, peer.name, { farewell: true, timeoutMs: PATIENCE_MS, show });
  forgetPeer(home, peer);
  outbound.delete(home, peer);
  forgetRequests(home, peer.link);
  home.audit({ event: 'peer_remove', outcome: ok ? 'erased' : 'not_erased', peer: peer.name, count: removed });
  return { ...removal, erased: ok, sessions: ok ? removed : undefined, error };
}

/** Deletes what is left of a pairing whose name a new one has taken. Returns the number of sessions that it had given. */
export function retirePeer(home: SyncHome, peer: Peer): number {
  const erased = eraseSource(home, peer);
  inbound.delete(home, peer);
  outbound.delete(home, peer);
  forgetRequests(home, peer.link);
  home.audit({ event: 'peer_remove', outcome: 'replaced', peer: peer.name, count: erased });
  return erased;
}

/** A source rotates at once. A sink cannot dial, so it asks its source to. */
export async function rotatePeer(
  home: SyncHome,
  name: string,
  show?: SyncOptions['show'],
): Promise<'rotated' | 'requested'> {
  const peer = requirePeer(home, name);
  if (peer.role === 'source') {
    inbound.change(home, peer, { wantsRekey: true }, true);
    return 'requested';
  }
  const {
    rekeyed,
    reason = 'rekey_failed',
    error,
  } = await syncSink(home, peer.name, { rekey: true, timeoutMs: PATIENCE_MS, show });
  if (!rekeyed) throw new FerryError(reason, `The keys were not replaced, and the old ones still work. ${error}`);
  return 'rotated';
}
