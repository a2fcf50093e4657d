// Safari, `fetch` and Python join an answer's Set-Cookie headers with commas, and Firefox with line breaks.

/** What the rest of a file shows of its cookies. */
export interface KnownCookies {
  names: Set<string>;
  /** Each as `name=value`. */
  pairs: Set<string>;
}

/** A comma before a name and `=`. The one in a date is followed by no such thing. */
const JOINT = /(?=,\s*[^\s=;,"]+=)/;

const pairOf = (line: string) => line.replace(/;.*/s, '').trim();

/**
 * Among attributes, such a comma begins the next cookie. In a value it may belong there, so it does so only when
 * it has the space that joining adds, the name after it is a known cookie's, and the whole is not known as one value.
 */
function separateLine(line: string, known: KnownCookies | undefined): string[] {
  const [first = '', ...pieces] = line.split(JOINT);
  const cookies: string[] = [];
  let current = first;
  for (const [index, piece] of pieces.entries()) {
    const next = piece.slice(1).trimStart();
    const endsValue = () =>
      piece.startsWith(', ') &&
      known?.names.has(next.slice(0, next.indexOf('='))) &&
      !/^[^=]*=\s*"[^"]*$/.test(current) &&
      !known.pairs.has(pairOf(current + pieces.slice(index, index + 20).join('')));
    if (current.includes(';') || endsValue()) {
      cookies.push(current);
      current = next;
    } else current += piece;
  }
  return [...cookies, current];
}

/** The Set-Cookie headers that were joined into this value. */
export function separateSetCookies(value: string, known?: KnownCookies): string[] {
  return value.split(/\r?\n/).flatMap((line) => (line.trim() === '' ? [] : separateLine(line, known)));
}

/** Whether a header's value may still hold a second cookie, which nothing in the file settles. */
export function mayBeJoined(line: string, known?: KnownCookies): boolean {
  const pair = pairOf(line);
  return /^[^"]*, [^\s=;,"]+=/.test(pair) && !known?.pairs.has(pair);
}

export const MAY_BE_JOINED =
  'was taken as one cookie with a comma in its value, though it may be two that were joined. If the login does not work, import "Copy as cURL" of a later request.';
