// Which of a page's runs of text show a secret, and what is drawn in their place. A style sheet can hide only all of an
// element's own text, so the words around a secret are drawn again, in pseudo-elements that stand where they stood.

import type { Locator } from '../../../store/redact/redactor.js';
import type { Mask } from '../../../web/chrome/in-page/masks.js';
import { APART, JOINED, SQUEEZED, valuesIn, withMarks } from './broken-values.js';
import type { Holder, Run } from './drawn.js';

/** It stands for a secret of any length. */
const BAR = '██████';

type Side = 'before' | 'after';
/** Each as its lines. */
type Words = { own?: string[]; lent?: string[] };

/** The runs that show a secret or a part of one, each with its text as it may be shown. */
export function secretRuns(runs: Run[], locate: Locator): Map<Run, string> {
  const written = runs.map((run) => run.written);
  // Generated content is known only after its case has been changed.
  const drawn = runs.map((run) => {
    const text = run.pseudo ? run.drawn.toLowerCase() : run.drawn;
    return text.length === run.written.length ? text : run.written;
  });
  const versions = drawn.every((text, at) => text === written[at]) ? [written] : [written, drawn];
  const values = versions.flatMap((pieces) =>
    [APART, JOINED, SQUEEZED].flatMap((way) => valuesIn(pieces, locate, way)),
  );
  const shown = withMarks(written, values, () => BAR);
  return new Map(runs.flatMap((run, at) => (shown[at] === undefined ? [] : [[run, shown[at]]])));
}

const isRun = (part: Run | Holder): part is Run => 'written' in part;
const hasWords = (part: Run | Holder): boolean => isRun(part) || (part.tag !== 'svg' && part.parts.some(hasWords));

/** The masks for the runs that `secretRuns` found. */
export function textMasks(secrets: Map<Run, string>): [Holder, Mask][] {
  const masks: [Holder, Mask][] = [];
  /** For each pseudo-element: its own element's words, and those that it draws for the parent. */
  const slots = { before: new Map<Holder, Words>(), after: new Map<Holder, Words>() };
  const write = (element: Holder, side: Side, words: Words) =>
    slots[side].set(element, { ...slots[side].get(element), ...words });
  const holders = new Set<Holder>();
  for (const [{ holder, pseudo }, standIn] of secrets) {
    if (pseudo) masks.push([holder, { kind: 'generated', pseudo, standIn }]);
    else holders.add(holder);
  }
  for (const holder of holders) {
    masks.push([holder, { kind: 'text' }]);
    let lines = [''];
    let previous: Holder | undefined;
    const flush = (element: Holder, side: Side) => {
      write(element, side, { [element === holder ? 'own' : 'lent']: lines });
      lines = [''];
    };
    for (const part of holder.parts) {
      if (isRun(part)) lines.push(`${lines.pop()}${secrets.get(part) ?? part.written}`);
      else if (part.tag === 'br' && part.hasBox) {
        lines.push('');
        masks.push([part, { kind: 'break' }]);
      } else if (part.tag !== 'wbr' && (part.hasBox || hasWords(part))) {
        // An image or a field has no pseudo-elements. Words between two of them come after the second.
        if (!previous) flush(holder, 'before');
        else if (hasWords(part)) flush(part, 'before');
        else if (hasWords(previous)) flush(previous, 'after');
        previous = part;
      }
    }
    flush(holder, previous ? 'after' : 'before');
  }
  for (const side of ['before', 'after'] as const) {
    for (const [element, { own, lent }] of slots[side]) {
      const [first = [''], second = ['']] = side === 'before' ? [lent, own] : [own, lent];
      const lines = [...first.slice(0, -1), `${first.at(-1)}${second[0]}`, ...second.slice(1)];
      if (lines.join('\n') !== '')
        masks.push([element, { kind: 'words', side, lines, isLent: !own?.join('') && lent !== undefined }]);
    }
  }
  return masks;
}
