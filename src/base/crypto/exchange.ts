import { createPublicKey, diffieHellman, generateKeyPairSync } from 'node:crypto';

/** One side of an ephemeral X25519 exchange (RFC 7748). */
export interface KeyExchange {
  publicKey: Buffer;
  /** The shared secret, or undefined when the other side's key is malformed or of small order. */
  agree(theirs: Uint8Array): Buffer | undefined;
}

/** What precedes the 32 key bytes in an X25519 SubjectPublicKeyInfo (RFC 8410). */
const SPKI_PREFIX = Buffer.from('302a300506032b656e032100', 'hex');

export function startExchange(privateKey = generateKeyPairSync('x25519').privateKey): KeyExchange {
  const publicKey = createPublicKey(privateKey);
  return {
    publicKey: publicKey.export({ format: 'der', type: 'spki' }).subarray(SPKI_PREFIX.length),
    agree(theirs) {
      try {
        const key = Buffer.concat([SPKI_PREFIX, theirs]);
        return diffieHellman({ privateKey, publicKey: createPublicKey({ key, format: 'der', type: 'spki' }) });
      } catch {
        return undefined;
      }
    },
  };
}
