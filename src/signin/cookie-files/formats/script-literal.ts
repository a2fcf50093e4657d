// Data as a program printed it: JSON, JavaScript or Python. Nothing in it is ever run.
import JSON5 from 'json5';
import { parseJson } from '../../../base/text.js';
import { badImport } from '../cookie-file.js';

const MAX_NESTING = 200;
const CONSTANTS: Record<string, string> = { True: 'true', False: 'false', None: 'null', undefined: 'null' };

/** Calls back with each quoted text and each other character, from `start` on, until it answers true. Gives the place after that. */
function scan(text: string, start: number, visit: (piece: string) => boolean | undefined): number {
  for (let at = start; at < text.length; ) {
    const first = text[at];
    let end = at + 1;
    if (first === '"' || first === "'") {
      while (end < text.length && text[end] !== first && text[end] !== '\n') end += text[end] === '\\' ? 2 : 1;
      end++;
    }
    const isLast = visit(text.slice(at, end));
    at = end;
    if (isLast) return at;
  }
  return text.length;
}

/** The place after the list or object that begins at `start`. */
export function endOfLiteral(text: string, start: number): number {
  let depth = 0;
  return scan(text, start, (piece) => {
    if (piece === '[' || piece === '{') depth++;
    if (piece === ']' || piece === '}') depth--;
    if (depth > MAX_NESTING)
      throw badImport(
        `The file nests lists and objects more than ${MAX_NESTING} deep, as no cookie file does. Export it again.`,
      );
    return depth === 0;
  });
}

/** Python's constants, long escapes and texts in several pieces, and JavaScript's `undefined`, as JSON5 has them. */
function fromPython(text: string): string {
  const pieces: string[] = [];
  let between = '';
  const flush = () =>
    pieces.push(between.replace(/\b(True|False|None|undefined)\b/g, (word) => CONSTANTS[word] ?? word));
  const unescaped = (whole: string, digits?: string) =>
    digits ? String.fromCodePoint(Number.parseInt(digits, 16)) : whole;
  scan(text, 0, (piece) => {
    if (piece.length === 1) between += piece;
    else {
      const quoted = piece.replace(/\\(?:U(000[\da-f]{5})|.)/g, unescaped);
      const goesOn = between.trim() === '' && pieces.at(-1)?.[0] === quoted[0];
      if (!goesOn) flush();
      pieces.push(goesOn ? `${pieces.pop()?.slice(0, -1)}${quoted.slice(1)}` : quoted);
      between = '';
    }
    return false;
  });
  flush();
  return pieces.join('');
}

/** Strict JSON, or else JSON as people and programs loosen it: with trailing commas, single quotes, bare keys or comments. */
export function parseLiteral(text: string): unknown {
  endOfLiteral(text, text.search(/[[{]/));
  const strict = parseJson(text);
  if (strict !== undefined) return strict;
  try {
    return JSON5.parse(fromPython(text));
  } catch (error) {
    // The parser's own message quotes the text.
    const { lineNumber } = error as { lineNumber?: number };
    const cause = /[“”‘’]/.test(text)
      ? 'an editor or a chat may have changed its quotation marks'
      : /\.\.\. \d+ more/.test(text)
        ? 'the console has left a part out, which JSON.stringify would not'
        : 'it may be cut short';
    throw badImport(
      `The file begins like JSON and is not valid JSON${lineNumber ? ` at line ${lineNumber}` : ''}: ${cause}. Export it again.`,
    );
  }
}
