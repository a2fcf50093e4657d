import { orUndefined } from './errors.js';
import { DAY, HOUR, MINUTE, SECOND } from './time.js';

/** `count(2, 'cookie')` is "2 cookies". */
export function count(n: number, noun: string): string {
  return `${n} ${noun}${n === 1 ? '' : 's'}`;
}

/** A length of time in one unit, such as "3 hours". */
export function duration(ms: number): string {
  if (ms >= 2 * DAY) return count(Math.round(ms / DAY), 'day');
  if (ms >= 2 * HOUR) return count(Math.round(ms / HOUR), 'hour');
  if (ms >= 2 * MINUTE) return count(Math.round(ms / MINUTE), 'minute');
  return count(Math.max(0, Math.round(ms / SECOND)), 'second');
}

/** A size in one unit, such as "1.5 MiB". */
export function byteSize(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return power === 0 ? count(bytes, 'byte') : `${Number((bytes / 1024 ** power).toFixed(1))} ${'KMG'[power - 1]}iB`;
}

/** Untrusted text without the characters that steer a terminal or reorder a line. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, '\uFFFD');
}

/** A command line that a POSIX shell splits into exactly these words. */
export function shellCommand(...words: string[]): string {
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`)).join(' ');
}

function encodingOf(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const little = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const big = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  return little ? 'utf-16le' : big ? 'utf-16be' : 'utf-8';
}

/** Decodes a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, any line ending. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r+\n?/g, '\n');
}

/**
 * The number of the first line that `decodeText` cannot give as it was written, and that `matters`. A NUL counts,
 * since it is what UTF-32 leaves, or UTF-16 that was appended to UTF-8.
 */
export function firstMisreadLine(
  bytes: Uint8Array,
  matters: (line: string, number: number) => boolean = () => true,
): number | undefined {
  const exact = orUndefined(() => new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes));
  if (exact?.includes('\0') === false) return undefined;
  const isMisread = (line: string) => line.includes('\0') || (exact === undefined && line.includes('\uFFFD'));
  const lines = decodeText(bytes).split('\n');
  return lines.findIndex((line, index) => isMisread(line) && matters(line, index + 1)) + 1 || undefined;
}

/** A text that was copied from Markdown with the fence around it, without that fence. Its lines keep their numbers. */
export function withoutFence(text: string): string {
  return /^\s*(```|~~~)/.test(text) ? text.replace(/^[^\S\n]*(```+|~~~+)[\w-]*[^\S\n]*$/gm, '') : text;
}

/** The value of a JSON text, or undefined. The parser's own error is withheld because it quotes the text. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The text with its percent escapes undone, or as it is when one of them is malformed. */
export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** The words of a list that is written with spaces between them. */
export function wordSet(words: string): Set<string> {
  return new Set(words.split(' '));
}
