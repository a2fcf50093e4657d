// Tells a wall from content by comparing a page with the same page fetched without the session.

import type { StrangersView } from '../../store/session/login-trace.js';
import { mainContent } from '../content/content.js';
import type { Node } from '../html/tree.js';
import { parseHtml } from '../html/visible-tree.js';
import { patternOf } from './addresses.js';
import { wordsBeyond } from './drawing.js';
import { type Knowledge, type Suspicion, suspectWall, type View } from './judge.js';

const MAX_WORDS = 60;
/** A wall may add a line such as "Your session has expired", or a date. */
const SAME_WORDING = 0.5;

function wordsOf({ facts }: View): string[] {
  return [...new Set(facts?.text.toLowerCase().match(/[\u3040-\u9fff]|\p{L}{2,20}/gu))].slice(0, MAX_WORDS);
}

/** What is worth remembering of the page that a stranger got for an address. */
export function strangersView(asked: URL, view: View, known: Knowledge): StrangersView {
  const { kind, signature } = suspectWall(asked, view, known, true) ?? {};
  return { address: patternOf(view.url), kind, mark: signature, words: wordsOf(view) };
}

/** Whether the suspected page is the one that a stranger gets, so that the session made no difference. */
export function isWhatStrangersGet(view: View, { kind, signature }: Suspicion, theirs: StrangersView): boolean {
  // After a failed attempt a login form may have one more field, for a CAPTCHA.
  if (kind === 'form')
    return (
      theirs.kind === 'form' && (theirs.mark ?? '').split(' ').every((field) => signature.split(' ').includes(field))
    );
  if (theirs.kind === undefined || theirs.kind === 'status') return false;
  // A page of its own for an expired session leads to the login that a stranger is sent to.
  if (kind === 'link' && signature === theirs.address) return true;
  if (theirs.address !== patternOf(view.url)) return kind === 'words';
  const ours = wordsOf(view);
  const shared = ours.filter((word) => theirs.words.includes(word)).length;
  return kind === 'words' || shared >= SAME_WORDING * Math.max(ours.length, theirs.words.length);
}

const allTextOf = (node: Node): string =>
  typeof node === 'string' ? node : ` ${node.children.map(allTextOf).join('')} `;

/** Whether a page's content, as drawn, has more than a stray word that its HTML did not have. */
export function isDrawnByScript(drawn: string, sent: string): boolean {
  const { lacking, of } = wordsBeyond(
    allTextOf(mainContent(parseHtml(drawn), true).root),
    allTextOf(parseHtml(sent).root),
  );
  return lacking >= Math.min(Math.max(2, of / 10), 20);
}
