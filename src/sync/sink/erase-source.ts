import { loginsFrom } from '../../store/session/entry.js';
import { withoutSource } from '../../store/session/replica.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { inbound } from '../pairing/links.js';
import { forgetPeer, type Peer } from '../pairing/peers.js';

/** Deletes all that one source gave. Returns the number of sessions. */
export function eraseSource(home: SyncHome, { link }: Peer): number {
  return home.vault.transaction(() => {
    home.secrets.remove(home.secrets.from(link));
    const given = home.sessions.table.all((entry) => link in entry.sources);
    for (const key of given) home.sessions.update(key, (entry) => withoutSource(entry, link, home.clock()));
    return given.filter((entry) => loginsFrom(home.sessions.current(entry), link).length > 0).length;
  });
}

/** Ends the pairing with a source whose sessions are already erased. The key goes before the sequence that guards it. */
export function dismissSource(home: SyncHome, peer: Peer, erased: number): void {
  forgetPeer(home, peer);
  inbound.delete(home, peer);
  home.audit({ event: 'peer_remove', outcome: 'erased', peer: peer.name, count: erased });
}
