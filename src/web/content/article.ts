// Narrows a published page to its text. The thresholds were tuned on half of the corpus that docs/performance.md names.
import { holdsValue } from '../html/controls.js';
import type { Head } from '../html/head.js';
import {
  type Element,
  findAll,
  hasInside,
  isHeading,
  isTitle,
  type Node,
  proseOf,
  pruned,
  visibleChildren,
  withChildren,
} from '../html/tree.js';
import { furnitureOf, holdsData, isComments, isMain } from './regions.js';

/** A block with this much to read is running text, and not a label or a teaser's title. */
const PARAGRAPH = 60;
/** A page needs this much running text to be narrowed. */
const LEAST_TEXT = 300;
/** A run of this many like items, with this share of the text, makes the page a listing. */
const LISTING = { items: 6, share: 0.25 };
/** The most of a page that may go as each kind of thing. What holds more is the content, however it is marked. */
const MOST = { comments: 1, furniture: 0.5, links: 0.35 };
/** The share of the running text that one element must hold to stand for the page, by what the page says that it is. */
const CONTAINS = { article: 0.8, other: 0.9 };
/** No part stands for the page with less of its text than this. */
const LEAST_SHARE = 0.4;

const measures = new WeakMap<Element, number>();

/** How much of an element is in paragraphs and code. */
function runningText(element: Element): number {
  if (!element.block || element.textLength < PARAGRAPH || element.name === 'a') return 0;
  if (element.name === 'pre') return element.textLength;
  let total = measures.get(element);
  if (total !== undefined) return total;
  let own = proseOf(element);
  total = 0;
  for (const child of element.children) {
    if (typeof child === 'string' || child.hidden || !child.block) continue;
    own -= proseOf(child);
    total += runningText(child);
  }
  if (own >= PARAGRAPH) total += own;
  measures.set(element, total);
  return total;
}

const titlesIn = (element: Element) =>
  isTitle(element) ? [element] : element.structured ? findAll(element, isTitle) : [];
const isKeptWhole = (element: Element) => element.name === 'table' || element.name === 'pre' || isHeading(element);

/** Leaves out the parts that have a mark, unless those with one mark together hold more than `most` of the page. */
function without(root: Element, markOf: (element: Element) => string | false | undefined, most: number): Element {
  const text = runningText(root);
  const shareOf = (one: Element) =>
    Math.max(
      text >= LEAST_TEXT ? runningText(one) / text : 0,
      text > root.textLength / 2 ? 0 : one.textLength / root.textLength,
    );
  const marks = new Map<Element, string>();
  const totals = new Map<string, number>();
  function survey(element: Element, outer: string[]): void {
    // The words of a sentence are never furniture.
    if (isKeptWhole(element) || (element.name === 'p' && runningText(element) > 0)) return;
    for (const child of element.children) {
      if (typeof child === 'string' || child.hidden) continue;
      const mark = !isMain(child) && child.name !== 'table' && child.name !== 'pre' && markOf(child);
      // A single part near the limit is more likely a wrapper with a misleading name.
      if (mark && shareOf(child) <= 0.8 * most) marks.set(child, mark);
      const isFirst = mark && marks.has(child) && !outer.includes(mark);
      if (isFirst) totals.set(mark, (totals.get(mark) ?? 0) + shareOf(child));
      survey(child, isFirst ? [...outer, mark] : outer);
    }
  }
  survey(root, []);
  if (marks.size === 0) return root;
  return pruned(root, (child) => {
    const mark = marks.get(child);
    return mark && (totals.get(mark) ?? 0) <= most ? titlesIn(child) : undefined;
  });
}

/** The text of the largest run of like items with links, as in a catalogue or a list of results. */
function listedText(element: Element): number {
  const runs = new Map<string, { count: number; text: number }>();
  let largest = 0;
  for (const child of visibleChildren(element)) {
    if (!child.block || child.linkLength === 0 || child.name === 'p' || child.textLength < 20) continue;
    if (child.textLength > 20 * LISTING.items) largest = Math.max(largest, listedText(child));
    if (child.textLength > 1000) continue;
    const make = `${child.name} ${child.attributes.class?.trim().split(' ')[0]}`;
    const { count, text } = runs.get(make) ?? { count: 0, text: 0 };
    runs.set(make, { count: count + 1, text: text + child.textLength });
    if (count + 1 >= LISTING.items) largest = Math.max(largest, text + child.textLength);
  }
  return largest;
}

/** The innermost element with most of the running text, with the page's title and any data that stands beside it. */
function container(root: Element, share: number): Element {
  const text = runningText(root);
  const kept: { before: Node[]; after: Node[] } = { before: [], after: [] };
  let found = root;
  for (;;) {
    const children = visibleChildren(found);
    const next = children.find((child) => runningText(child) >= share * text);
    if (!next || /^(p|ul|ol|dl|pre|table|blockquote)$/.test(next.name) || proseOf(next) < LEAST_SHARE * proseOf(root))
      break;
    const at = children.indexOf(next);
    kept.before = kept.before.concat(
      children.slice(0, at).flatMap((child) => (holdsData(child) ? [child] : titlesIn(child))),
    );
    kept.after = children
      .slice(at + 1)
      .filter(holdsData)
      .concat(kept.after as Element[]);
    found = next;
  }
  return found === root ? root : withChildren(root, [...kept.before, found, ...kept.after]);
}

/** The one part that matches, with the page's title, if it holds enough of the text. Otherwise the page as it is. */
function only(root: Element, matches: (element: Element) => boolean): Element {
  const [part, ...others] = findAll(root, matches);
  if (!part || others.length > 0 || proseOf(part) < LEAST_SHARE * proseOf(root)) return root;
  return withChildren(
    root,
    findAll(root, (one) => one === part || isTitle(one)),
  );
}

/** A short piece that leads to a longer one. */
function isTeaser(element: Element): boolean {
  if (element.name !== 'article' || element.textLength >= 500) return false;
  return (
    element.linkLength > element.textLength / 3 || hasInside(element, (one) => isHeading(one) && one.linkLength > 0)
  );
}

function isLinkList(element: Element): boolean {
  const { block, name, linkLength, textLength } = element;
  if (!block || linkLength <= 0.6 * textLength || isHeading(element) || name === 'p' || name === 'li') return false;
  return (
    runningText(element) < 0.2 * textLength &&
    !hasInside(element, (one) => isHeading(one) && one.textLength === textLength)
  );
}

function markOfFurniture(element: Element): string | undefined {
  const mark = furnitureOf(element);
  return mark && (holdsValue(element) || holdsData(element) || (mark === 'label' && hasInside(element, holdsValue)))
    ? undefined
    : mark;
}

/** The page's one long `article`, with the title, any data and any replies. */
function aroundArticle(page: Element): Element {
  const [article] = findAll(
    page,
    (one) => one.name === 'article' && runningText(one) >= Math.max(LEAST_TEXT / 2, 0.6 * proseOf(page)),
  );
  if (!article) return page;
  const isKept = (one: Element) =>
    one === article ||
    (!hasInside(one, (inner) => inner === article) && (isTitle(one) || isComments(one) || holdsData(one)));
  return withChildren(page, findAll(page, isKept));
}

/** @param isApplication Someone is signed in. Only a page that calls itself an article is narrowed then. */
export function narrowed(page: Element, { isPublished, isArticle }: Head, isApplication: boolean): Element {
  if (isApplication && !isArticle) return page;
  const isLongText = runningText(page) >= Math.max(5 * LEAST_TEXT, 0.6 * page.textLength);
  if (!isPublished && !isLongText) return aroundArticle(page);
  let root = only(page, isMain);
  if (isArticle) {
    root = without(root, (one) => isComments(one) && 'comments', MOST.comments);
    root = only(root, (one) => one.name === 'article' && titlesIn(one).length > 0 && runningText(one) >= LEAST_TEXT);
  }
  root = without(root, markOfFurniture, MOST.furniture);
  if (runningText(root) < LEAST_TEXT || listedText(root) > LISTING.share * root.textLength) return root;
  root = container(root, isArticle ? CONTAINS.article : CONTAINS.other);
  const isMostlyText = runningText(root) > LEAST_SHARE * root.textLength;
  return isMostlyText ? without(root, (one) => (isLinkList(one) || isTeaser(one)) && 'links', MOST.links) : root;
}
