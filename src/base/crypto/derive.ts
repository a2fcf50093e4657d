import { createHash, createHmac, hkdfSync, randomBytes, timingSafeEqual } from 'node:crypto';
import { KEY_BYTES } from './seal.js';

/** HKDF-SHA256 (RFC 5869). Each purpose gets a key of its own. */
export function derive(secret: Uint8Array, purpose: string, salt: Uint8Array = Buffer.alloc(0)): Buffer {
  return Buffer.from(hkdfSync('sha256', secret, salt, `cookieferry v1 ${purpose}`, KEY_BYTES));
}

export function hmac(key: Uint8Array, message: string): Buffer {
  return createHmac('sha256', key).update(message).digest();
}

export function sha256(message: Uint8Array | string): Buffer {
  return createHash('sha256').update(message).digest();
}

/** Compares in constant time. */
export function sameSecret(a: Uint8Array | string, b: Uint8Array | string): boolean {
  return timingSafeEqual(sha256(a), sha256(b));
}

export function randomHex(bytes: number): string {
  return randomBytes(bytes).toString('hex');
}
