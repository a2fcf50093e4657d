// A page as far as it matters to a reader: its elements, what is hidden, and how much text each holds.
import { wordSet } from '../../base/text.js';
import type { Head } from './head.js';

export interface Element {
  name: string;
  attributes: Record<string, string | undefined>;
  children: Node[];
  hidden: boolean;
  /** It is a block or has one inside. */
  block: boolean;
  /** What a style sheet puts between this inline element and its neighbours. */
  gap?: ' ' | '\n';
  /** Visible characters inside, and how many of them are in links. */
  textLength: number;
  linkLength: number;
  /** It has a heading, a table or code inside. */
  structured: boolean;
}

export type Node = Element | string;

export interface Tree extends Head {
  root: Element;
  /** What the page says to a browser without scripts. */
  noscript: string;
  hasScripts: boolean;
  /** Its text was found in its data, or behind a rule that a script must lift, and not where a browser shows it at first. */
  isUndrawn: boolean;
  /** A limit stopped the reading. */
  cut: boolean;
}

const BLOCKS = wordSet(
  'address article aside blockquote body caption center dd details dialog div dl dt fieldset figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr html legend li main menu nav ol p pre search section summary table tbody td tfoot th thead tr ul',
);
const STRUCTURE = wordSet('h1 h2 h3 h4 h5 h6 table pre');

/** An element, measured from its children. */
export function newElement(name: string, attributes: Element['attributes'], children: Node[], hidden = false): Element {
  const element: Element = {
    name,
    attributes,
    children,
    hidden,
    block: BLOCKS.has(name),
    gap: undefined,
    textLength: 0,
    linkLength: 0,
    structured: STRUCTURE.has(name),
  };
  for (const child of children) {
    if (typeof child === 'string') element.textLength += child.trim().length;
    else if (!child.hidden) {
      element.block ||= child.block;
      element.structured ||= child.structured;
      element.textLength += child.textLength;
      element.linkLength += child.linkLength;
    }
  }
  if (name === 'a' && attributes.href !== undefined) element.linkLength = element.textLength;
  if (name === 'select') element.textLength = Math.min(element.textLength, 20);
  return element;
}

export function withChildren(element: Element, children: Node[]): Element {
  const copy = newElement(element.name, element.attributes, children, element.hidden);
  copy.gap = element.gap;
  return copy;
}

/** Visible characters outside links. */
export function proseOf({ textLength, linkLength }: Element): number {
  return textLength - linkLength;
}

export function isHeading({ name }: Element): boolean {
  return name.length === 2 && /h[1-6]/.test(name);
}

export const isTitle = ({ name }: Element) => name === 'h1';

export function hasInside(element: Element, matches: (element: Element) => boolean): boolean {
  for (const child of element.children)
    if (typeof child !== 'string' && !child.hidden && (matches(child) || hasInside(child, matches))) return true;
  return false;
}

export function fold(text: string): string {
  return text.replace(/\s+/g, ' ');
}

export function visibleChildren(element: Element): Element[] {
  return element.children.filter((child): child is Element => typeof child !== 'string' && !child.hidden);
}

/** The visible elements below one that match, in document order. It does not look inside a match. */
export function findAll(element: Element, matches: (element: Element) => boolean, found: Element[] = []): Element[] {
  for (const child of element.children) {
    if (typeof child === 'string' || child.hidden) continue;
    if (matches(child)) found.push(child);
    else findAll(child, matches, found);
  }
  return found;
}

/** The visible text as written, with a line break for each `br` and after each block. */
export function textOf(node: Node): string {
  if (typeof node === 'string') return node;
  if (node.hidden) return '';
  if (node.name === 'br') return '\n';
  const [only] = node.children;
  const text = node.children.length === 1 ? textOf(only as Node) : node.children.map(textOf).join('');
  return BLOCKS.has(node.name) && !text.endsWith('\n') ? `${text}\n` : text;
}

/** A copy without what is hidden, in which `replace` has said what stands for an element. Where it says nothing, it is asked about the children. */
export function pruned(element: Element, replace: (child: Element) => Node[] | undefined): Element {
  if (
    element.name === 'pre' ||
    element.name === 'select' ||
    element.children.every((child) => typeof child === 'string')
  )
    return element;
  const children: Node[] = [];
  for (const child of element.children) {
    if (typeof child === 'string') children.push(child);
    else if (!child.hidden) {
      const standing = replace(child) ?? [pruned(child, replace)];
      // What stood on either side of it must not run together.
      if (standing.length === 0) children.push(child.block ? newElement('div', {}, []) : ' ');
      for (const node of standing) children.push(node);
    }
  }
  return withChildren(element, children);
}
