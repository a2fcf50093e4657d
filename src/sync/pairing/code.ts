import { randomInt } from 'node:crypto';
import { usageError } from '../../base/errors.js';

/** Crockford's base 32, which leaves out the letters that look like digits. Eight of them are 40 bits. */
const ALPHABET = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';
const LENGTH = 8;

function grouped(letters: string): string {
  return `${letters.slice(0, LENGTH / 2)}-${letters.slice(LENGTH / 2)}`;
}

export function newCode(): string {
  return grouped(Array.from({ length: LENGTH }, () => ALPHABET[randomInt(ALPHABET.length)]).join(''));
}

/** The code as `newCode` writes it, however a person typed it. */
export function readCode(typed: string): string {
  const letters = typed
    .toUpperCase()
    .replace(/[\s\p{Pd}]/gu, '')
    .replaceAll('O', '0')
    .replace(/[IL]/g, '1');
  if (!/^[\dA-Z]+$/.test(letters) || letters.length !== LENGTH) {
    throw usageError(`A pairing code has ${LENGTH} letters and digits, as XXXX-XXXX. Copy it from the other machine.`);
  }
  return grouped(letters);
}
