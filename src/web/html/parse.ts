// HTML to a document, by the HTML standard's own algorithm.
import {
  type DefaultTreeAdapterMap,
  type DefaultTreeAdapterTypes,
  defaultTreeAdapter,
  Parser,
  type Token,
  Tokenizer,
} from 'parse5';
import { MAX_NESTING } from './limits.js';

export type DomElement = DefaultTreeAdapterTypes.Element;
export type DomNode = DefaultTreeAdapterTypes.Node;

const TEXT = /[^<&\0]*/y;
const RAW_TEXT = /[^<\0]*/y;
const QUOTED = /[^"&\0]*/y;
const SPACES = /[ \n\t]*/y;
const NAME = /[a-z\d-]*/y;
const COMMENT = /[^<\0-]*/y;
const isNameStart = (code: number) => code >= 0x61 && code <= 0x7a;
const isOrdinary = (code: number, stop: number) => code > 0x20 && code !== stop && code !== 0x26;

/**
 * parse5 looks at each character by itself, which takes most of the time of a read. This passes over a run of
 * characters that cannot change the state in one step. The tests compare its documents with plain parse5's.
 */
class SkippingTokenizer extends Tokenizer {
  private skip(run: RegExp): void {
    const { preprocessor } = this;
    run.lastIndex = preprocessor.pos + 1;
    run.test(preprocessor.html);
    this.runEnd = run.lastIndex;
    preprocessor.pos = run.lastIndex - 1;
  }

  private restOfName(): string {
    const { preprocessor } = this;
    const start = preprocessor.pos + 1;
    NAME.lastIndex = start;
    NAME.test(preprocessor.html);
    preprocessor.pos = NAME.lastIndex - 1;
    return preprocessor.html.slice(start, NAME.lastIndex);
  }

  protected override _stateData(code: number): void {
    super._stateData(code);
    if (isOrdinary(code, 0x3c)) this.skip(TEXT);
    else if (code === 0x20 || code === 0x0a) this.skip(SPACES);
  }

  protected override _stateComment(code: number): void {
    super._stateComment(code);
    if (isOrdinary(code, 0x3c) && code !== 0x2d) this.skip(COMMENT);
  }

  protected override _stateTagName(code: number): void {
    super._stateTagName(code);
    if (isNameStart(code)) (this.currentToken as Token.TagToken).tagName += this.restOfName();
  }

  protected override _stateAttributeName(code: number): void {
    super._stateAttributeName(code);
    if (isNameStart(code)) this.currentAttr.name += this.restOfName();
  }

  protected override _stateScriptData(code: number): void {
    super._stateScriptData(code);
    if (isOrdinary(code, 0x3c)) this.skip(RAW_TEXT);
  }

  protected override _stateRawtext(code: number): void {
    super._stateRawtext(code);
    if (isOrdinary(code, 0x3c)) this.skip(RAW_TEXT);
  }

  protected override _stateAttributeValueDoubleQuoted(code: number): void {
    super._stateAttributeValueDoubleQuoted(code);
    if (isOrdinary(code, 0x22)) this.skip(QUOTED);
  }
}

/** Elements whose content is not the page's text, so that they must be kept at any depth. */
const OPAQUE = /^(script|style|title|textarea|noscript|iframe|noembed|noframes|xmp|br|img|input)$/;

/** The standard's algorithm searches the open elements for each tag, so tags below a depth are left out and their text is kept. */
class BoundedParser extends Parser<DefaultTreeAdapterMap> {
  private readonly leftOut = new Map<string, number>();

  override onStartTag(token: Token.TagToken): void {
    const { tagName, attrs } = token;
    const excess = this.openElements.stackTop - MAX_NESTING;
    if (excess < 0) this.leftOut.size > 0 && this.leftOut.clear();
    const mayHide = () => /^(template|svg)$/.test(tagName) || attrs.some(({ name }) => /^(hidden|style)$/.test(name));
    if (excess < 0 || (OPAQUE.test(tagName) && !this.tokenizer.inForeignNode) || (excess < MAX_NESTING && mayHide()))
      super.onStartTag(token);
    else this.leaveOut(tagName, 1);
  }

  override onEndTag(token: Token.TagToken): void {
    if (this.leftOut.get(token.tagName)) this.leaveOut(token.tagName, -1);
    else super.onEndTag(token);
  }

  private leaveOut(name: string, change: number): void {
    this.leftOut.set(name, (this.leftOut.get(name) ?? 0) + change);
    const { current } = this.openElements;
    if (current) this.treeAdapter.insertText(current, ' ');
  }
}

class TooManyElements extends Error {}

/** `cut` says that parsing stopped early: unclosed formatting tags are reopened in every paragraph, which can square a page's size. */
export function parseDocument(html: string): { document: DefaultTreeAdapterTypes.Document; cut: boolean } {
  let allowance = html.length / 2 + 1000;
  const createElement: typeof defaultTreeAdapter.createElement = (name, namespace, attributes) => {
    if (allowance-- < 0) throw new TooManyElements();
    return defaultTreeAdapter.createElement(name, namespace, attributes);
  };
  const parser = new BoundedParser({ treeAdapter: { ...defaultTreeAdapter, createElement } });
  parser.tokenizer = new SkippingTokenizer(parser.options, parser);
  try {
    parser.tokenizer.write(html.includes('\r') ? html.replace(/\r\n?/g, '\n') : html, true);
  } catch (error) {
    if (!(error instanceof TooManyElements)) throw error;
  }
  return { document: parser.document, cut: allowance < 0 };
}

export const isElement = (node: DomNode): node is DomElement => (node as DomElement).tagName !== undefined;

export function attributeOf({ attrs }: DomElement, name: string): string | undefined {
  for (const attribute of attrs) if (attribute.name === name) return attribute.value;
  return undefined;
}

export function childrenOf(node: DomNode): DefaultTreeAdapterTypes.ChildNode[] {
  return (node as DomElement).childNodes ?? [];
}

export function rawTextOf(node: DomNode): string {
  return 'value' in node ? node.value : childrenOf(node).map(rawTextOf).join('');
}

/** Calls `visit` for each element below a node, in document order. */
export function walk(node: DomNode, visit: (element: DomElement) => void): void {
  for (const child of childrenOf(node)) {
    if (!isElement(child)) continue;
    visit(child);
    walk(child, visit);
  }
}
