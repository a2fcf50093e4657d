// A cookie's SameSite attribute, as tables and JSON files spell it.
import type { Cookie } from '../../../store/session/items/cookie.js';

/** A format's own words, in lower case. They differ: a cell with no letter is an empty one, but in JSON a number is a code. */
export interface SameSiteWords {
  none: RegExp;
  unset: RegExp;
}

/** `problem` is there for a word that the format does not have. */
export function readSameSite(written: string, words: SameSiteWords): Pick<Cookie, 'sameSite'> & { problem?: string } {
  const word = written.trim().toLowerCase();
  if (word === 'strict') return { sameSite: 'Strict' };
  if (word === 'lax') return { sameSite: 'Lax' };
  if (words.none.test(word)) return { sameSite: 'None' };
  return words.unset.test(word) ? {} : { problem: 'its SameSite could not be read, so it is kept without one' };
}
