// The parts of a snapshot that `uid` and `query` ask for.
import type { Line, NumberedLine } from './snapshot.js';

/** A match comes with the whole of its row, item or form, if that has no more lines than this. */
const MAX_GROUP_LINES = 40;
const NEIGHBOURS = 2;
const GROUP = /^(row|listitem|article|group|radiogroup|form|dialog|alertdialog|alert)$/;

/** The place after the last line that lies inside the one at `start`. */
export function endOf(lines: Line[], start: number): number {
  const depth = lines[start]?.depth ?? 0;
  let end = start + 1;
  while ((lines[end]?.depth ?? -1) > depth) end++;
  return end;
}

/** Empty when no line has that uid. */
export function subtreeOf(lines: NumberedLine[], uid: number): NumberedLine[] {
  const start = lines.findIndex((line) => line.uid === uid);
  return start < 0 ? [] : lines.slice(start, endOf(lines, start));
}

/** The lines that hold the query, or failing that all its words, each with its surroundings and the lines that it lies inside. */
export function linesAround(lines: NumberedLine[], query: string): NumberedLine[] {
  const plain = (text: string) => text.toLowerCase().replace(/\s+/g, ' ').trim();
  const texts = lines.map(({ text }) => plain(text.replace(/\\(["\\])/g, '$1')));
  const phrase = plain(query);
  const wanted = texts.some((text) => text.includes(phrase)) ? [phrase] : phrase.split(' ');
  const kept = new Set<number>();
  const above: number[] = [];
  for (const [at, { depth }] of lines.entries()) {
    while (above.length > 0 && (lines[above.at(-1) ?? 0]?.depth ?? 0) >= depth) above.pop();
    above.push(at);
    if (!wanted.every((part) => texts[at]?.includes(part))) continue;
    const group = above.findLast((one) => GROUP.test(lines[one]?.role ?? ''));
    const isSmall = group !== undefined && endOf(lines, group) - group <= MAX_GROUP_LINES;
    const ownEnd = Math.min(endOf(lines, at), at + MAX_GROUP_LINES);
    const [from, to] = isSmall ? [group, endOf(lines, group)] : [at - NEIGHBOURS, ownEnd + NEIGHBOURS];
    for (let near = from; near < to; near++) kept.add(near);
    for (const one of above) kept.add(one);
  }
  return lines.filter((_, at) => kept.has(at));
}
