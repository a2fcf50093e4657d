// CPace, the password-authenticated key exchange of draft-irtf-cfrg-cpace, as CPACE-RISTR255-SHA512.
import { createHash, randomBytes } from 'node:crypto';
import { ristretto255, ristretto255_hasher } from '@noble/curves/ed25519.js';
import { bytesToNumberLE } from '@noble/curves/utils.js';

const DSI = 'CPaceRistretto255';
const SHA512_BLOCK_BYTES = 128;
const { Point } = ristretto255;

/** One side's message: its share of the exchange and its associated data. */
export interface Share {
  point: Uint8Array;
  data: Uint8Array;
}

function sha512(...parts: Uint8Array[]): Buffer {
  return createHash('sha512').update(Buffer.concat(parts)).digest();
}

/** The draft's `lv_cat`: each part after its length in LEB128. */
function lengthPrefixed(...parts: (Uint8Array | string)[]): Buffer {
  const leb128 = (n: number): number[] => (n < 128 ? [n] : [(n % 128) + 128, ...leb128(n >> 7)]);
  return Buffer.concat(parts.flatMap((part) => [Buffer.from(leb128(Buffer.byteLength(part))), Buffer.from(part)]));
}

/** The secret base point. The padding gives the password a hash block to itself. */
export function generator(password: Uint8Array, channel: Uint8Array, sid: Uint8Array): Uint8Array {
  const padding = Buffer.alloc(Math.max(0, SHA512_BLOCK_BYTES - 1 - lengthPrefixed(DSI, password).length));
  const hash = sha512(lengthPrefixed(DSI, password, padding, channel, sid));
  return (ristretto255_hasher.deriveToCurve as (bytes: Uint8Array) => InstanceType<typeof Point>)(hash).toBytes();
}

/** 252 random bits, which is below the group's order. */
export function newScalar(): Uint8Array {
  const scalar = randomBytes(32);
  scalar.writeUInt8(scalar.readUInt8(31) & 0x0f, 31);
  return scalar;
}

/** The draft's `scalar_mult_vfy`. Undefined when the point is not valid or the result is the identity. */
export function multiply(scalar: Uint8Array, point: Uint8Array): Uint8Array | undefined {
  try {
    const product = Point.fromBytes(point).multiply(bytesToNumberLE(scalar));
    return product.is0() ? undefined : product.toBytes();
  } catch {
    return undefined;
  }
}

export function transcript(initiator: Share, responder: Share): Buffer {
  return lengthPrefixed(initiator.point, initiator.data, responder.point, responder.data);
}

/** The draft's ISK, in the initiator-responder setting. */
export function sessionKey(sid: Uint8Array, sharedPoint: Uint8Array, initiator: Share, responder: Share): Buffer {
  return sha512(lengthPrefixed(`${DSI}_ISK`, sid, sharedPoint), transcript(initiator, responder));
}
