import { Parser } from 'htmlparser2';
import { MAX_NESTING, MAX_OPEN_ELEMENTS } from './limits.js';

export interface Element {
  name: string;
  attributes: Record<string, string | undefined>;
  children: Node[];
  hidden: boolean;
  /** It is a block or has one inside. */
  block: boolean;
  /** Visible characters inside, and how many of them are in links. */
  textLength: number;
  linkLength: number;
  /** It has a heading, a table or code inside. */
  structured: boolean;
}

export type Node = Element | string;

export interface Tree {
  root: Element;
  title: string;
  base?: string;
  /** What the page says to a browser without scripts. */
  noscript: string;
  hasScripts: boolean;
  /** The text of each script that is written into the page, and of its `onload`. */
  scripts: string[];
  /** The content of its `<meta http-equiv=refresh>`. */
  refresh?: string;
  /** Reading stopped at the nesting limit. */
  cut: boolean;
}

const set = (names: string) => new Set(names.split(' '));
const BLOCKS = set(
  'address article aside blockquote body caption center dd details dialog div dl dt fieldset figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr html legend li main menu nav ol p pre search section summary table tbody td tfoot th thead tr ul',
);
const UNSEEN = set('script style template noscript title svg canvas object audio video datalist noembed noframes');
const STRUCTURE = set('h1 h2 h3 h4 h5 h6 table pre');
const HIDING_STYLE = /(^|;)\s*(display\s*:\s*none|visibility\s*:\s*hidden)/i;

/** Tables that are built from other elements. */
const ROLE_NAMES = new Map(
  Object.entries({
    table: 'table',
    grid: 'table',
    treegrid: 'table',
    row: 'tr',
    cell: 'td',
    gridcell: 'td',
    columnheader: 'th',
    rowheader: 'th',
  }),
);

/** An icon's label is all the text that it has. */
function labelOfIcon(name: string, attributes: Element['attributes']): string | undefined {
  return name === 'svg' && !isHidden(name, attributes) ? attributes['aria-label'] : undefined;
}

function isHidden(name: string, attributes: Element['attributes']): boolean {
  // A page that hides its whole body shows it by script.
  if (name === 'body' || name === 'html') return false;
  if (
    (attributes.hidden !== undefined && attributes.hidden !== 'until-found') ||
    HIDING_STYLE.test(attributes.style ?? '')
  )
    return true;
  return name === 'dialog'
    ? attributes.open === undefined
    : name === 'input' && attributes.type?.toLowerCase() === 'hidden';
}

function newElement(name: string, attributes: Element['attributes']): Element {
  const hidden = isHidden(name, attributes);
  return {
    name,
    attributes,
    children: [],
    hidden,
    block: BLOCKS.has(name),
    textLength: 0,
    linkLength: 0,
    structured: STRUCTURE.has(name),
  };
}

/** Parses in one pass, leaving out what is never shown. It fetches nothing and runs nothing. */
export function parseHtml(html: string): Tree {
  const tree: Tree = {
    root: newElement('body', {}),
    title: '',
    noscript: '',
    hasScripts: false,
    scripts: [],
    cut: false,
  };
  /** The open elements. Past the nesting limit, the last real one stands for the deeper ones. */
  const open = [tree.root];
  /** The open elements from the outermost unseen one down. */
  const unseen: string[] = [];
  let titles = 0;
  const parser: Parser = new Parser({
    onopentag(name, attributes) {
      if (open.length + unseen.length > MAX_OPEN_ELEMENTS) {
        tree.cut = true;
        parser.pause();
      }
      if (name === 'script' && !/json/.test(attributes.type ?? '')) tree.hasScripts = true;
      if (name === 'script') tree.scripts.push('');
      if (name === 'body' && attributes.onload) tree.scripts.push(attributes.onload);
      if (name === 'meta' && unseen.length === 0 && attributes['http-equiv']?.toLowerCase() === 'refresh')
        tree.refresh ??= attributes.content;
      if (name === 'title' && unseen.length === 0) titles++;
      if (name === 'base') tree.base ??= attributes.href;
      const parent = open.at(-1) as Element;
      const label = unseen.length === 0 && labelOfIcon(name, attributes);
      if (label) parent.children.push(newElement('i', { title: label }));
      if (
        unseen.length > 0 ||
        (UNSEEN.has(name) && !attributes.shadowrootmode) ||
        (open.length > MAX_NESTING && isHidden(name, attributes))
      ) {
        unseen.push(name);
      } else if (open.length > MAX_NESTING) {
        if (BLOCKS.has(name)) parent.children.push(' ');
        open.push(parent);
      } else {
        const element = newElement(ROLE_NAMES.get(attributes.role ?? '') ?? name, attributes);
        parent.children.push(element);
        open.push(element);
      }
    },
    ontext(text) {
      if (unseen.length === 0) {
        const parent = open.at(-1) as Element;
        const last = parent.children.length - 1;
        if (typeof parent.children[last] === 'string') parent.children[last] += text;
        else parent.children.push(text);
        parent.textLength += text.trim().length;
      } else if (unseen[0] === 'title' && titles === 1) tree.title += text;
      else if (unseen[0] === 'script') tree.scripts.push(`${tree.scripts.pop()}${text}`);
      else if (unseen[0] === 'noscript') tree.noscript += text;
    },
    onclosetag() {
      if (unseen.pop() === undefined) closeElement(open);
    },
  });
  parser.end(html.replace(/\r\n?/g, '\n'));
  while (open.length > 1) closeElement(open);
  tree.title = fold(tree.title).trim();
  return tree;
}

function closeElement(open: Element[]): void {
  if (open.length === 1) return;
  const element = open.pop() as Element;
  const parent = open.at(-1) as Element;
  if (parent === element || element.hidden) return;
  if (element.name === 'a') element.linkLength = element.textLength;
  parent.block ||= element.block;
  parent.structured ||= element.structured;
  parent.textLength += element.textLength;
  parent.linkLength += element.linkLength;
}

export function fold(text: string): string {
  return text.replace(/\s+/g, ' ');
}

export function visibleChildren(element: Element): Element[] {
  return element.children.filter((child): child is Element => typeof child !== 'string' && !child.hidden);
}

/** The visible elements below one that match, in document order. It does not look inside a match. */
export function findAll(element: Element, matches: (element: Element) => boolean, found: Element[] = []): Element[] {
  for (const child of visibleChildren(element)) {
    if (matches(child)) found.push(child);
    else findAll(child, matches, found);
  }
  return found;
}

/** The visible text as written, with a line break for each `br` and after each block. */
export function textOf(node: Node): string {
  if (typeof node === 'string') return node;
  if (node.hidden) return '';
  const text = node.name === 'br' ? '\n' : node.children.map(textOf).join('');
  return BLOCKS.has(node.name) && !text.endsWith('\n') ? `${text}\n` : text;
}
