// Which of a page's runs of text show a secret, alone or together with their neighbours.

import { FerryError } from '../../../base/errors.js';
import type { Run } from './drawn.js';

/** It stands for a secret of any length. */
export const BAR = '██████';

const NO_JSON = '|';
const PLACEHOLDER = /\[REDACTED:[^\]]*\]/;
/** White space, soft hyphens and the like, with which a page breaks up a long value. */
const UNSEEN = /[\s\p{Cf}]/u;

type Filter = (text: string) => string;

/** The runs that show a secret or a part of one, each with its text as it may be shown. */
export function secretRuns(runs: Run[], filter: Filter): Map<Run, string> {
  // A line feed stands between two runs, so each way of reading them has the same offsets.
  const joined = (textOf: (run: Run) => string) =>
    runs.map((run) => (textOf(run).length === run.written.length ? textOf(run) : run.written)).join('\n');
  const written = joined((run) => run.written);
  const joints = new Set<number>();
  runs.reduce((start, run) => {
    joints.add(start + run.written.length);
    return start + run.written.length + 1;
  }, 0);
  // Generated content is known only after its case has been changed.
  const readings = new Set([written, joined((run) => (run.pseudo ? run.drawn.toLowerCase() : run.drawn))]);
  const hidden = new Uint8Array(written.length);
  for (const text of readings) {
    const skips = [() => false, (at: number) => joints.has(at), (at: number) => UNSEEN.test(text.charAt(at))];
    for (const isSkipped of skips) {
      const offsets: number[] = [];
      for (let at = 0; at < text.length; at++) if (!isSkipped(at)) offsets.push(at);
      for (const [start, end] of hiddenSpans(offsets.map((at) => text[at]).join(''), filter))
        hidden.fill(1, offsets[start], (offsets[end - 1] ?? 0) + 1);
    }
  }
  const found = new Map<Run, string>();
  let start = 0;
  for (const run of runs) {
    const from = start;
    start += run.written.length + 1;
    if (!hidden.subarray(from, start - 1).includes(1)) continue;
    const shown = (unit: string, at: number) => (!hidden[from + at] ? unit : hidden[from + at - 1] ? '' : BAR);
    found.set(run, run.written.split('').map(shown).join(''));
  }
  return found;
}

/** Where the filter replaces something. If the text between two secrets fits in several places, the spans cover them all. */
function hiddenSpans(raw: string, filter: Filter): [number, number][] {
  // The filter must change nothing but secrets. It would mend half a surrogate pair, and add quotes to a line that is JSON.
  const text = NO_JSON + Buffer.from(raw).toString().replaceAll('\n', ' ');
  const filtered = filter(text);
  if (filtered === text) return [];
  const [first = '', ...rest] = filtered.split(PLACEHOLDER);
  const last = rest.pop();
  if (last === undefined || !text.startsWith(first) || !text.endsWith(last)) throw filterFailed();
  const [starts, ends] = [[first.length], [text.length - last.length]];
  for (const kept of rest) {
    const at = text.indexOf(kept, (starts.at(-1) ?? 0) + 1);
    if (at < 0) throw filterFailed();
    starts.push(at + kept.length);
  }
  for (const kept of rest.toReversed()) ends.push(text.lastIndexOf(kept, (ends.at(-1) ?? 0) - 1 - kept.length));
  ends.reverse();
  return starts.map((start, index) => [
    Math.max(start - NO_JSON.length, 0),
    (ends[index] ?? text.length) - NO_JSON.length,
  ]);
}

function filterFailed(): FerryError {
  return new FerryError(
    'cannot_mask',
    'The filter for secrets failed, so no screenshot was taken. The operator can run: cookieferry doctor',
  );
}
