// Finds hidden values in a page's pieces of text, also where markup or white space breaks one into several.

import type { Hit } from '../../../store/redact/matcher.js';
import { BEYOND_CHANCE, isUserName } from '../../../store/redact/own-words.js';
import type { Locator } from '../../../store/redact/redactor.js';

/** White space, soft hyphens and the like, with which a page breaks up a long value. */
const UNSEEN = /[\s\p{Cf}]/gu;
const SEEN = /[^\s\p{Cf}]+/gu;
/** Enough of a value's start to know it by. */
const TELLING_START = 256;

/** A way to read pieces as one text: which stretches of each count, and what stands between two pieces. */
interface Reading {
  stretches(piece: string): [start: number, text: string][];
  joint: string;
  counts(hit: Hit): boolean;
}

const whole: Reading['stretches'] = (piece) => [[0, piece]];

export const APART: Reading = { stretches: whole, joint: ' ', counts: () => true };
export const JOINED: Reading = { ...APART, joint: '' };
export const SQUEEZED: Reading = {
  ...JOINED,
  stretches: (piece) => [...piece.matchAll(SEEN)].map(({ index, 0: text }) => [index, text]),
};
/** Ordinary words that are run together make a short value or a name by chance. */
export const SQUEEZED_IF_LONG: Reading = {
  ...SQUEEZED,
  counts: (hit) => hit.end - hit.start >= BEYOND_CHANCE && !isUserName(hit),
};

/** Where the values lie, counted through the pieces as if nothing stood between them. */
export function valuesIn(pieces: string[], locate: Locator, { stretches, joint, counts }: Reading): Hit[] {
  const text = pieces.map((piece) => (stretches === whole ? piece : piece.replace(UNSEEN, ''))).join(joint);
  const hits = locate(text).filter(counts);
  if (hits.length === 0) return [];
  const places = new Int32Array(text.length + joint.length);
  const beginsPiece = new Uint8Array(text.length + 1);
  let [at, passed] = [0, 0];
  for (const piece of pieces) {
    beginsPiece[at] = 1;
    for (const [start, { length }] of stretches(piece))
      for (let unit = 0; unit < length; unit++) places[at++] = passed + start + unit;
    passed += piece.length;
    if (joint) places[at++] = passed - 1;
  }
  // Two values that touch are found as one.
  return hits.flatMap(({ start, end, label }) => {
    const found = [{ start, label }];
    for (let next = start + 1; next < end; next++) {
      const [hit] = beginsPiece[next] ? locate(text.slice(next, Math.min(end, next + TELLING_START))) : [];
      if (hit?.start === 0 && counts(hit)) found.push({ start: next, label: hit.label });
    }
    return found.map((one, index) => ({
      label: one.label,
      start: places[one.start] ?? 0,
      end: (places[(found[index + 1]?.start ?? end) - 1] ?? 0) + 1,
    }));
  });
}

/** The pieces without their values. Each gives way to a mark in the piece where it begins. A piece that holds none is undefined. */
export function withMarks(pieces: string[], values: Hit[], markOf: (label: string) => string): (string | undefined)[] {
  const hidden = new Uint8Array(pieces.reduce((sum, { length }) => sum + length, 0));
  const marks = new Map<number, string>();
  for (const { start, end, label } of values.toSorted((a, b) => a.start - b.start || b.end - a.end)) {
    if (!hidden[start]) marks.set(start, markOf(label));
    hidden.fill(1, start, end);
  }
  let passed = 0;
  return pieces.map((piece) => {
    const from = passed;
    passed += piece.length;
    if (!hidden.subarray(from, passed).includes(1)) return undefined;
    return piece
      .split('')
      .map((unit, at) => (hidden[from + at] ? (marks.get(from + at) ?? '') : unit))
      .join('');
  });
}

/** The names of a snapshot's lines with a placeholder for each value, as `withMarks` gives them. */
export function withPlaceholders(names: string[], locate: Locator | undefined): (string | undefined)[] {
  // Without a locator the filter has failed, and withholds the whole result.
  const values = locate ? [JOINED, SQUEEZED_IF_LONG].flatMap((reading) => valuesIn(names, locate, reading)) : [];
  return withMarks(names, values, (label) => `[REDACTED:${label}]`);
}
