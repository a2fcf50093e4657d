// From a parsed document to the tree of what a person would see. It fetches nothing and runs nothing.
import { Cascade, type Style } from './cascade.js';
import { type Head, headOf } from './head.js';
import { texOf } from './math.js';
import {
  attributeOf,
  childrenOf,
  type DomElement,
  type DomNode,
  isElement,
  parseDocument,
  rawTextOf,
} from './parse.js';
import { baseOf, type Resources, resolve, sheetsOf } from './references.js';
import {
  type Element,
  findAll,
  hasInside,
  type Node,
  newElement,
  proseOf,
  type Tree,
  textOf,
  withChildren,
} from './tree.js';
import { declaredArticle, placeSegments, textsInData } from './undrawn-text.js';

const UNSEEN = new Set(
  'head style title canvas object audio video datalist noembed noframes link meta base rp'.split(' '),
);
/** The elements that these roles stand for. */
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
    list: 'ul',
    listitem: 'li',
    paragraph: 'p',
  }),
);
const MAX_FRAME_DEPTH = 3;
/** A page that shows less than this, outside links, has its text somewhere else if it has any. */
const NEXT_TO_NOTHING = 200;
/** The classes of things that a script fades in when they are scrolled to. */
const FADES_IN = /animat|invisible|reveal|\bwow\b|fade-?(in|up)/i;

/** Where a document stands, and what has been fetched for it. */
export interface DocumentContext {
  url: string;
  resources: Resources;
  depth?: number;
}

const NOWHERE: DocumentContext = { url: 'about:blank', resources: { sheets: new Map(), frames: new Map() } };

function nameOf(tag: string, { role = '', 'aria-level': level = '' }: Element['attributes'], display = ''): string {
  if (role === 'heading' && !/^(h\d|a)$/.test(tag)) return `h${/^[1-6]$/.test(level) ? level : 2}`;
  if (tag === 'a' || tag === 'ol') return tag;
  if (tag === 'xmp' || tag === 'listing' || tag === 'plaintext') return 'pre';
  return ROLE_NAMES.get(role) ?? (tag === 'frameset' || (display === 'table-row' && tag === 'span') ? 'div' : tag);
}

function gapOf(display = '', parentDisplay = ''): Element['gap'] {
  if (/flex|grid/.test(parentDisplay) || /^(inline-|table-cell)/.test(display)) return ' ';
  return /^(block|flex|grid|list-item|table|flow-root)/.test(display) ? '\n' : undefined;
}

const holdsFormula = (node: Node) =>
  typeof node !== 'string' && !node.hidden && (node.name === 'math' || hasInside(node, ({ name }) => name === 'math'));

function withLineBreaks(node: Node): Node[] {
  return typeof node === 'string'
    ? node.split('\n').flatMap((line, at) => (at > 0 ? [newElement('br', {}, []), line] : line))
    : [node];
}

class Builder {
  readonly noscripts: string[] = [];
  /** The frames' own trees. */
  readonly framed: Tree[] = [];
  /** The hidden element with the most to read, that is no dialog. */
  largestHidden?: { node: DomElement; prose: number };
  private formulas = 0;
  private readonly hasScripts: boolean;

  /** @param revealed An element to show whatever hides it. */
  constructor(
    head: Head,
    private readonly cascade: Cascade,
    private readonly setting: DocumentContext & { base: string },
    private readonly revealed?: DomElement,
  ) {
    this.hasScripts = head.scripts.length + head.scriptFiles.length > 0;
  }

  nodesOf(parent: DomNode, display: string | undefined, inHidden: boolean): Node[] {
    const formulas = this.formulas;
    const nodes: Node[] = [];
    for (const child of childrenOf(parent)) {
      const node = isElement(child) ? this.nodeOf(child, display, inHidden) : 'value' in child && child.value;
      if (typeof node === 'string' && typeof nodes.at(-1) === 'string') nodes.push(nodes.pop() + node);
      else if (node) nodes.push(node);
    }
    // A formula is often there twice: as MathML, and as a picture of it that is hidden from screen readers.
    if (this.formulas === formulas || nodes.length > 5 || !nodes.some(holdsFormula)) return nodes;
    return nodes.filter(
      (node) => typeof node === 'string' || holdsFormula(node) || node.attributes['aria-hidden'] !== 'true',
    );
  }

  private isHidden(node: DomElement, attributes: Element['attributes'], style: Style): boolean {
    const { display, visibility } = style;
    const { tagName: tag } = node;
    // A page that hides its whole body shows it by script.
    if (tag === 'body' || tag === 'html' || node === this.revealed) return false;
    // A switch is often a hidden box and a label that is drawn by its state.
    const isSwitch =
      tag === 'input' && /^(checkbox|radio)$/i.test(attributes.type ?? '') && node.parentNode?.nodeName === 'label';
    if (isSwitch) return false;
    if (
      display === 'none' ||
      /^0[a-z]*$/.test(style['max-height'] ?? '') ||
      (tag === 'input' && attributes.type?.toLowerCase() === 'hidden')
    )
      return true;
    if (/^(hidden|collapse)$/.test(visibility ?? ''))
      return !(this.hasScripts && FADES_IN.test(attributes.class ?? ''));
    if (tag === 'dialog') return attributes.open === undefined;
    return attributes.popover !== undefined || (attributes.hidden !== undefined && attributes.hidden !== 'until-found');
  }

  private nodeOf(node: DomElement, parentDisplay: string | undefined, inHidden: boolean): Element | undefined {
    const { tagName: tag } = node;
    if (UNSEEN.has(tag)) return undefined;
    if (tag === 'noscript') return void this.noscripts.push(rawTextOf(node));
    if (tag === 'script')
      return /^math\/tex/.test(attributeOf(node, 'type') ?? '') ? newElement('math', {}, [rawTextOf(node)]) : undefined;
    const attributes: Element['attributes'] = {};
    for (const { name, value } of node.attrs) attributes[name] = value;
    if (tag === 'template')
      return attributes.shadowrootmode && 'content' in node
        ? newElement('span', {}, this.nodesOf(node.content as DomNode, '', inHidden))
        : undefined;
    if (tag === 'svg' && !attributes['aria-label']) return undefined;
    const style = inHidden ? {} : this.cascade.styleOf(node);
    const hidden = this.isHidden(node, attributes, style);
    const element = this.contentOf(node, attributes, style.display, hidden || inHidden);
    // A cell that is invisible still holds its column.
    if (hidden && /^t[dh]$/.test(tag) && style.visibility && style.display !== 'none') return withChildren(element, []);
    element.hidden = hidden;
    if (style['white-space'] && tag !== 'pre' && tag !== 'textarea')
      element.children = element.children.flatMap(withLineBreaks);
    if ((style.before ?? style.after) && element.textLength < 20 && /^\s*\d[\d\s.,]*$/.test(textOf(element)))
      element.children = [`${style.before ?? ''}${textOf(element).trim()}${style.after ?? ''}`];
    if (!element.block) element.gap = gapOf(style.display, parentDisplay);
    if (hidden && !inHidden) this.noteHidden(node, element);
    const isStruck = style['text-decoration'] !== undefined && !/^(del|s|strike|t[a-z]+|li)$/.test(element.name);
    return isStruck ? withChildren(element, [newElement('del', {}, element.children)]) : element;
  }

  private contentOf(
    node: DomElement,
    attributes: Element['attributes'],
    display: string | undefined,
    inHidden: boolean,
  ): Element {
    switch (node.tagName) {
      case 'svg':
        return newElement('i', { title: attributes['aria-label'] }, []);
      case 'math':
        this.formulas++;
        return newElement('math', {}, [texOf(node)]);
      case 'frame':
      case 'iframe':
        return (!inHidden && this.frameOf(attributes)) || newElement('iframe', attributes, []);
      default:
        return newElement(nameOf(node.tagName, attributes, display), attributes, this.nodesOf(node, display, inHidden));
    }
  }

  private frameOf({ src = '', srcdoc, width, height }: Element['attributes']): Element | undefined {
    const { base, resources, depth = 0 } = this.setting;
    const address = resolve(src, base) ?? '';
    const source = srcdoc === undefined ? resources.frames.get(address) : { html: srcdoc, url: base };
    if (!source || depth >= MAX_FRAME_DEPTH || /^[01]$/.test(width ?? '') || /^[01]$/.test(height ?? ''))
      return undefined;
    // Each frame stands once, so that a page cannot multiply it.
    resources.frames.delete(address);
    const tree = parseHtml(source.html, { url: source.url, resources, depth: depth + 1 });
    this.framed.push(tree);
    const rebase = ({ attributes }: Element) => {
      for (const name of ['href', 'src', 'action']) {
        const written = attributes[name];
        if (written && !written.startsWith('#'))
          attributes[name] = resolve(written, baseOf(tree, source.url)) ?? written;
      }
      return false;
    };
    findAll(tree.root, rebase);
    return newElement('div', {}, tree.root.children);
  }

  private noteHidden(node: DomElement, element: Element): void {
    const { role = '', id = '', class: classes = '' } = element.attributes;
    const prose = proseOf(element);
    if (
      prose > (this.largestHidden?.prose ?? 2 * NEXT_TO_NOTHING) &&
      !/dialog|modal|popup|cookie/i.test(`${element.name} ${role} ${id} ${classes}`)
    )
      this.largestHidden = { node, prose };
  }
}

/** Nearly every page that has the class `no-js` swaps it for `js` as its first act. */
function markScripted(document: DomNode): void {
  for (const html of childrenOf(document).filter(isElement))
    for (const { attrs } of [html, ...html.childNodes.filter(isElement)])
      for (const attribute of attrs)
        if (attribute.name === 'class') attribute.value = attribute.value.replace(/\bno-?js\b/g, 'js');
}

function fromText(text: string): Element {
  if (/<\/?[a-z][^<>]*>/i.test(text))
    return newElement('article', {}, parseHtml(text, { ...NOWHERE, depth: MAX_FRAME_DEPTH }).root.children);
  const paragraphs = text
    .split(/\n+/)
    .map((line) => newElement('p', {}, [parseHtml(line.replaceAll('<', '&lt;')).root].map(textOf)));
  return newElement('article', {}, paragraphs);
}

/** Whether most of a text's words are missing from the page. */
function lacks(root: Element, text: string): boolean {
  const wordsIn = (some: string) => some.toLowerCase().match(/\p{L}{4,}/gu) ?? [];
  const shown = new Set(wordsIn(textOf(root)));
  const wanted = wordsIn(text.replace(/<[^<>]*>/g, ' '));
  return wanted.filter((word) => shown.has(word)).length < wanted.length / 2;
}

/** Adds the text that the page holds for readers without scripts, or in its data, if it does not show that text. */
function withRecovered(tree: Tree, noscripts: string[], setting: DocumentContext): Tree {
  const { root } = tree;
  const adding = (element: Element, isUndrawn: boolean) => ({
    ...tree,
    isUndrawn,
    root: withChildren(root, [...root.children, element]),
  });
  const least = Math.max(proseOf(root), NEXT_TO_NOTHING);
  const written = noscripts.filter(({ length }) => length > NEXT_TO_NOTHING).join('');
  const plain = written.length > least && parseHtml(written, { ...setting, depth: MAX_FRAME_DEPTH }).root;
  const isNotice = (element: Element) =>
    element.textLength < 4 * NEXT_TO_NOTHING && /javascript/i.test(textOf(element));
  if (plain && plain.textLength > least && !isNotice(plain))
    return adding(newElement('div', {}, plain.children), false);
  const declared = declaredArticle(tree.linkedData);
  if (declared && lacks(root, declared)) return adding(fromText(declared), proseOf(root) < NEXT_TO_NOTHING);
  const inData = proseOf(root) < NEXT_TO_NOTHING && textsInData(tree.data).join('<hr>');
  return inData ? adding(fromText(inData), true) : tree;
}

export function parseHtml(html: string, setting: DocumentContext = NOWHERE): Tree {
  const { document, cut } = parseDocument(html);
  const head = headOf(document);
  const hasScripts = head.scripts.length + head.scriptFiles.length > 0;
  if (hasScripts) markScripted(document);
  placeSegments(document, head.scripts);
  const base = baseOf(head, setting.url);
  const cascade = new Cascade(sheetsOf(head, base, setting.resources.sheets), document, html.length);
  const build = (revealed?: DomElement) => {
    const builder = new Builder(head, cascade, { ...setting, base }, revealed);
    const [page] = builder.nodesOf(document, '', false) as Element[];
    const inside = (page?.children ?? []).flatMap((node) =>
      typeof node !== 'string' && node.name === 'body' ? node.children : node,
    );
    return { builder, root: newElement('body', {}, inside) };
  };
  const first = build();
  const veiled =
    proseOf(first.root) < (hasScripts ? NEXT_TO_NOTHING / 2 : 1) ? first.builder.largestHidden?.node : undefined;
  const { builder, root } = veiled ? build(veiled) : first;
  const { framed, noscripts } = builder;
  const tree: Tree = {
    ...head,
    root,
    noscript: noscripts.join(' '),
    scriptFiles: [head, ...framed].flatMap(({ scriptFiles }) => scriptFiles),
    hasScripts: hasScripts || framed.some((frame) => frame.hasScripts),
    isUndrawn:
      veiled !== undefined ||
      framed.some((frame) => frame.isUndrawn || (frame.hasScripts && frame.root.textLength === 0)),
    cut: cut || cascade.gaveUp || framed.some((frame) => frame.cut),
  };
  return (setting.depth ?? 0) < MAX_FRAME_DEPTH ? withRecovered(tree, noscripts, setting) : tree;
}
