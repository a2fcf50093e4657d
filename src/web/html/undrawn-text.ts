// Text that is in the HTML, but not yet in the place where a script would put it.
import { defaultTreeAdapter as adapter } from 'parse5';
import { attributeOf, type DomElement, type DomNode, walk } from './parse.js';

/** React's calls that move a streamed segment: `$RC(place, segment)` and `$RS(segment, place)`. */
const MOVE = /\$R([CRS])\("([^"]{1,60})","([^"]{1,60})"/g;
const MAX_MOVES = 500;
/** A shorter text in a page's data is a summary or a label. */
const LEAST_APPLICATION_TEXT = 500;

/** How many nodes from `start` on are the fallback that shows until the segment comes. */
function fallbackLength(siblings: DomNode[], start: number): number {
  let depth = 0;
  for (let at = start; at < siblings.length; at++) {
    const node = siblings[at] as DomNode;
    const mark = 'data' in node ? node.data : '';
    if (mark.startsWith('$')) depth++;
    if (mark === '/$' && depth-- === 0) return at - start;
  }
  return 1;
}

/** Puts each streamed segment where the page's own script would. */
export function placeSegments(document: DomNode, scripts: string[]): void {
  const moves = scripts.flatMap((script) => (script.includes('$R') ? [...script.matchAll(MOVE)] : []));
  if (moves.length === 0) return;
  const byId = new Map<string | undefined, DomElement>();
  walk(document, (element) => byId.set(attributeOf(element, 'id'), element));
  for (const [, kind, first, second] of moves.slice(0, MAX_MOVES)) {
    const [place, segment] = (kind === 'S' ? [second, first] : [first, second]).map((id) => byId.get(id));
    const parent = place?.tagName === 'template' ? place.parentNode : undefined;
    const start = place ? (parent?.childNodes.indexOf(place) ?? -1) : -1;
    if (!parent || !segment || start < 0) continue;
    const { childNodes: siblings } = parent;
    const moved = segment.childNodes.splice(0);
    const end = start + (kind === 'S' ? 1 : fallbackLength(siblings, start));
    parent.childNodes = [];
    for (const node of [...siblings.slice(0, start), ...moved, ...siblings.slice(end)])
      adapter.appendChild(parent, node);
  }
}

function longestUnder(value: unknown, isWanted: (key: string, text: string) => boolean, depth = 0): string {
  if (typeof value !== 'object' || value === null || depth > 20) return '';
  let longest = '';
  for (const [key, inner] of Object.entries(value)) {
    const text =
      typeof inner === 'string' ? (isWanted(key, inner) ? inner : '') : longestUnder(inner, isWanted, depth + 1);
    if (text.length > longest.length) longest = text;
  }
  return longest;
}

function longestIn(scripts: string[], isWanted: (key: string, text: string) => boolean): string {
  const parsed = scripts.flatMap((script) => {
    try {
      return [JSON.parse(script.replace(/[\n\t]/g, ' '))];
    } catch {
      return [];
    }
  });
  return longestUnder(parsed, isWanted);
}

/** The body of the article that a page's JSON-LD describes, as text or HTML. */
export function declaredArticle(linkedData: string[]): string {
  const withBody = linkedData.filter((script) => script.includes('"articleBody"'));
  return longestIn(withBody, (key) => key === 'articleBody');
}

/** The texts in the data that a page would draw itself from: those that are paragraphs of HTML, or else one long body. */
export function textsInData(data: string[]): string[] {
  const found = new Set<string>();
  const isProse = (text: string) => text.length >= LEAST_APPLICATION_TEXT && text.includes(' ');
  function note(key: string, text: string): boolean {
    // Data is often held as JSON within JSON.
    if (/^[[{]"/.test(text)) longestIn([text], note);
    else if (/^\s*<(p|h\d|aside|blockquote)[\s>]/.test(text) && text.includes('</p>')) found.add(text);
    else return /^(article|post)?_?(body|content)_?(html|text)?$/i.test(key) && isProse(text);
    return false;
  }
  const body = longestIn(data, note);
  return [...found].join('').length >= Math.max(body.length, LEAST_APPLICATION_TEXT) ? [...found] : body ? [body] : [];
}
