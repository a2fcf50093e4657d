import { randomHex, sha256 } from '../../base/crypto/derive.js';
import { KEY_BYTES } from '../../base/crypto/seal.js';
import { FerryError } from '../../base/errors.js';
import { nearest } from '../../base/nearest-word.js';
import { printable } from '../../base/text.js';
import { appendAt, removeAt, setAt } from '../../store/config/yaml-file.js';
import type { PairingHome } from '../../store/vault/home-parts.js';

export type Role = 'source' | 'sink';

/** A key for each direction, in hex. */
export interface LinkKeys {
  toSink: string;
  toSource: string;
}

/** The other machine of one pairing. */
export interface Peer {
  name: string;
  /** What the other machine is to this one. */
  role: Role;
  /** Names the pairing on the wire: 16 bytes in hex, the same on both machines. */
  link: string;
  fingerprint: string;
  pairedAt: number;
  keys: LinkKeys;
  keysSince: number;
  /** On a sink: keys that it has agreed to, and the source has not yet been seen to use. */
  nextKeys?: LinkKeys;
  /** The envelope that asked for them. A vault restored from a backup would let an earlier one be replayed. */
  nextKeysBy?: number;
}

/** A peer's name is untrusted, so only a plain one is used as it is. Some file systems ignore case, so all do here. */
function fileNameOf(name: string): string {
  const lower = name.normalize('NFC').toLowerCase();
  if (/^[a-z\d][\w.-]*$/.test(lower)) return lower;
  return `${lower.replace(/[^a-z\d]+/g, '_').slice(0, 32)}+${sha256(lower).toString('hex', 0, 8)}`;
}

export function sameName(a: string, b: string): boolean {
  return fileNameOf(a) === fileNameOf(b);
}

export function findPeer(home: PairingHome, name: string): Peer | undefined {
  return home.vault.files.read(fileNameOf(name)) as Peer | undefined;
}

export function requirePeer(home: PairingHome, name: string): Peer {
  const peer = findPeer(home, name);
  if (peer) return peer;
  const meant = nearest(
    name,
    listPeers(home).map((other) => other.name),
  );
  throw new FerryError(
    'no_such_peer',
    `No machine named "${printable(name)}" is paired. ${meant ? `Did you mean "${meant}"? ` : ''}See which are: ${home.command('peers', 'list')}`,
  );
}

export function listPeers(home: PairingHome): Peer[] {
  return home.vault.files.names().flatMap((file) => (home.vault.files.read(file) as Peer | undefined) ?? []);
}

export function savePeer(home: PairingHome, peer: Peer): void {
  home.vault.files.write(fileNameOf(peer.name), peer);
}

/** Changes a peer's record, unless it has been removed or paired anew meanwhile. */
export function changePeer(home: PairingHome, { name, link }: Peer, change: Partial<Peer>): void {
  home.vault.transaction(() => {
    const current = findPeer(home, name);
    if (current?.link === link) savePeer(home, { ...current, ...change });
  });
}

/** The key with which a source seals grants for one sink. It lives in the vault, beside the sessions it speaks for. */
export function grantKey(home: PairingHome, { link }: Peer): Buffer {
  const table = home.vault.table<string>('grant-key');
  if (!table.get([link])) home.vault.transaction(() => table.get([link]) ?? table.put([link], randomHex(KEY_BYTES)));
  return Buffer.from(table.get([link]) as string, 'hex');
}

/** Changes where a sink is reached. An entry that was deleted from the YAML by hand comes back. */
export function setSinkUrl(home: PairingHome, { name }: Peer, url: string): void {
  home.files.source.edit((document, { sinks }) => {
    const index = sinks.findIndex((sink) => sameName(sink.name, name));
    if (index < 0) appendAt(document, ['sinks'], { name, tenant: home.scope.tenant, url });
    else setAt(document, ['sinks', index, 'url'], url);
  });
  home.audit({ event: 'peer_set', outcome: 'ok', peer: name });
}

/** Deletes a peer's keys and its YAML entry. */
export function forgetPeer(home: PairingHome, peer: Peer): void {
  home.vault.files.remove(fileNameOf(peer.name));
  forgetGrantKey(home, peer);
  removeEntry(home, peer);
}

export function forgetGrantKey(home: PairingHome, { link }: Peer): void {
  home.vault.table('grant-key').delete([link]);
}

export function removeEntry(home: PairingHome, peer: Peer): void {
  const isPeer = ({ name }: { name: string }) => sameName(name, peer.name);
  if (peer.role === 'sink')
    home.files.source.edit((document, { sinks }) => removeAt(document, ['sinks'], sinks.map(isPeer)));
  else home.files.sink.edit((document, { sources }) => removeAt(document, ['sources'], sources.map(isPeer)));
}
