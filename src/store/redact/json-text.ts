// Puts placeholders into a text so that what was JSON stays JSON. Texts here are bytes, as Latin-1 strings.
import { parseJson } from '../../base/text.js';
import type { Hit } from './matcher.js';

/** JSON in a string of JSON is followed this deep. */
const MAX_NESTING = 8;
const OPENS_JSON = /^\s*["[{]/;

interface Edit {
  start: number;
  end: number;
  text: string;
}

const placeholderFor = ({ start, end, label }: Hit): Edit => ({ start, end, text: `[REDACTED:${label}]` });
const parses = (text: string) => parseJson(text) !== undefined;
const escaped = (text: string) => JSON.stringify(text).slice(1, -1);

function edited(text: string, edits: Edit[]): string {
  const kept = (index: number) => text.slice(edits[index - 1]?.end ?? 0, edits[index]?.start);
  return edits.map((edit, index) => kept(index) + edit.text).join('') + kept(edits.length);
}

/** The values, keys and brackets of valid JSON. A regular expression would run out of stack on a long string. */
export function* jsonTokens(json: string): Generator<{ start: number; token: string; isKey: boolean }> {
  const next = /["{}[\]]|[\w-][\w.+-]*/g;
  const colon = /\s*:/y;
  for (let found = next.exec(json); found; found = next.exec(json)) {
    if (found[0] === '"') {
      let end = next.lastIndex;
      while (json[end] !== '"') end += json[end] === '\\' ? 2 : 1;
      next.lastIndex = end + 1;
    }
    colon.lastIndex = next.lastIndex;
    yield { start: found.index, token: json.slice(found.index, next.lastIndex), isKey: colon.test(json) };
  }
}

/** Gives the parts of the hits that lie in a span, counted from its start. Spans must be asked for in order. */
function clipper(hits: Hit[]): (from: number, to: number) => Hit[] {
  let first = 0;
  return (from, to) => {
    while ((hits[first]?.end ?? Infinity) <= from) first++;
    const inside: Hit[] = [];
    for (let at = first, hit = hits[at]; hit && hit.start < to && from < to; hit = hits[++at])
      inside.push({ ...hit, start: Math.max(hit.start, from) - from, end: Math.min(hit.end, to) - from });
    return inside;
  };
}

/** The inside of a string with its hits replaced. No escape is cut in two. */
function hiddenInString(written: string, hits: Hit[], nesting: number): string {
  // One character stands for each escape. Beyond ASCII any will do, since only the structure is read.
  const plain = written.replace(/\\u.{4}|\\./g, (one) => JSON.parse(`"${one}"`).replace(/[^\0-~]/, 'x'));
  const starts = new Int32Array(plain.length + 1);
  for (let at = 0, from = 0; at < plain.length; starts[++at] = from)
    from += written[from] !== '\\' ? 1 : written[from + 1] === 'u' ? 6 : 2;
  const inPlain: Hit[] = [];
  let at = 0;
  for (const hit of hits) {
    const passed = at;
    while ((starts[at + 1] ?? Infinity) <= hit.start) at++;
    const start = at;
    while ((starts[at] ?? Infinity) < hit.end) at++;
    if (at > passed) inPlain.push({ ...hit, start, end: at });
  }
  const edits = editsOf(plain, inPlain, false, nesting + 1).map(({ start, end, text }) => ({
    start: starts[start] as number,
    end: starts[end] as number,
    text: escaped(text),
  }));
  return edited(written, edits);
}

/** A number or a literal that is hit becomes a string, and so does an object or a list that lies wholly in one hit. */
function editsOfJson(json: string, hits: Hit[], nesting: number): Edit[] {
  const edits: Edit[] = [];
  const hitsIn = clipper(hits);
  const open: { start: number; hit?: Hit }[] = [];
  let next = 0;
  for (const { start, token } of jsonTokens(json)) {
    const end = start + token.length;
    while ((hits[next]?.end ?? Infinity) <= start) next++;
    const hit = (hits[next]?.start ?? Infinity) < end ? hits[next] : undefined;
    if (token === '{' || token === '[') open.push({ start, hit });
    else if (token === '}' || token === ']') {
      const opening = open.pop();
      if (!hit || opening?.hit !== hit) continue;
      while ((edits.at(-1)?.start ?? -1) >= opening.start) edits.pop();
      edits.push({ start: opening.start, end, text: JSON.stringify(placeholderFor(hit).text) });
    } else if (hit && token.startsWith('"')) {
      const inside = hiddenInString(token.slice(1, -1), hitsIn(start + 1, end - 1), nesting);
      edits.push({ start, end, text: `"${inside}"` });
    } else if (hit)
      edits.push({ start, end, text: JSON.stringify(edited(token, hitsIn(start, end).map(placeholderFor))) });
  }
  return edits;
}

/** In a log or a stream of events, some lines are JSON and others are not. */
function editsOfLines(text: string, hits: Hit[], nesting: number): Edit[] {
  const edits: Edit[][] = [];
  for (let first = 0, after = 0; first < hits.length; first = after) {
    const { start } = hits[first] as Hit;
    const lineStart = start === 0 ? 0 : text.lastIndexOf('\n', start - 1) + 1;
    const from = lineStart + (text.startsWith('data:', lineStart) ? 5 : 0);
    const to = text.indexOf('\n', start) + 1 || text.length;
    while ((hits[after]?.start ?? Infinity) < to) after++;
    const [line, some] = [text.slice(from, to), hits.slice(first, after)];
    const isAlone = start >= from && (hits[first - 1]?.end ?? 0) <= from && some.every(({ end }) => end <= to);
    edits.push(
      isAlone && OPENS_JSON.test(line) && parses(line)
        ? editsOfJson(line, clipper(some)(from, to), nesting).map((edit) => ({
            ...edit,
            start: edit.start + from,
            end: edit.end + from,
          }))
        : some.map(placeholderFor),
    );
  }
  return edits.flat();
}

function editsOf(text: string, hits: Hit[], isDeclared: boolean, nesting: number): Edit[] {
  if (nesting > MAX_NESTING || !(isDeclared || /["[{]/.test(text))) return hits.map(placeholderFor);
  const isJson = parses(text) || text.split('\n').every((line) => /^[ \t\r]*$/.test(line) || parses(line));
  return (isJson ? editsOfJson : editsOfLines)(text, hits, nesting);
}

/** The bytes with a placeholder in place of each hit, for a part of a line whose form is not known yet. */
export function replaceHits(bytes: Buffer, hits: Hit[]): Buffer {
  return hits.length === 0 ? bytes : Buffer.from(edited(bytes.toString('latin1'), hits.map(placeholderFor)), 'latin1');
}

/**
 * The bytes with a placeholder in place of each hit. JSON still parses, be it the whole text, a line or a string in it.
 *
 * @param isDeclared The text is said to be JSON. Otherwise a bare number is taken for plain text, and gets no quotes.
 */
export function hideHits(bytes: Buffer, hits: Hit[], isDeclared = false): Buffer {
  if (hits.length === 0) return bytes;
  const text = bytes.toString('latin1');
  return Buffer.from(edited(text, editsOf(text, hits, isDeclared, 0)), 'latin1');
}
