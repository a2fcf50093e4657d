// The Markdown within a line: emphasis, links, images, marks above and below the line, and form values.
import { boxState, controlText } from '../html/controls.js';
import { type Element, findAll, fold, hasInside, type Node, textOf } from '../html/tree.js';
import { escapeText, inlineCode, type Mark, marked, withMarks, wrapped } from './escape.js';
import type { Links } from './links.js';
import { edgeOf, standApart } from './spacing.js';

const MARKS = new Map<string, Mark>(
  Object.entries({ strong: '**', b: '**', em: '*', i: '*', del: '~~', s: '~~', strike: '~~' } as const),
);
const MAX_ICON_PIXELS = 48;
const ICON_WORDS = /icon|emoji|smil(ey|ie)|avatar|logo|sprite|\.(svg|ico)(\?|$)/i;
/** A label is compared with the text beside it only when that is as short as a cell or a list item. */
const NEARBY_TEXT = 300;

function isIcon({ attributes: { width, height, src = '', class: classes = '' } }: Element): boolean {
  const sizes = [width, height]
    .map((size) => (size?.includes('%') ? Number.NaN : Number.parseInt(size ?? '', 10)))
    .filter((size) => size > 0);
  return sizes.length > 0 ? Math.max(...sizes) <= MAX_ICON_PIXELS : ICON_WORDS.test(`${classes} ${src.slice(-200)}`);
}

/** An icon from a font that is all of a cell is that cell's value, and its class is the only name that it has. */
function iconName({ attributes }: Element, cell: Element): string {
  if (cell.name !== 'td' || cell.textLength > 0) return '';
  const names = [
    ...(attributes.class ?? '').matchAll(/(?:^|\s)(?:fa|bi|mdi|icon|glyphicon|dashicons|ti|ri)-([a-z-]+)(?=\s|$)/g),
  ];
  return names.map(([, name = '']) => name).find((name) => !/^(solid|regular|light|fw|lg|sm|xs)$/.test(name)) ?? '';
}

const saysAlready = (parent: Element, label: string) =>
  parent.textLength < NEARBY_TEXT && fold(textOf(parent)).toLowerCase().includes(label.trim().toLowerCase());

/** A mark above or below the line, in TeX's manner: with braces where its end would not be plain. */
function raised(sign: '^' | '_', words: string, next: string): string {
  const isPlain = /^[-−+]?[\p{L}\p{N}*†‡\\]+$/u.test(words) && !/^[\p{L}\p{N}]/u.test(next);
  return isPlain ? sign + words : `${sign === '_' ? '\\_' : sign}{${words}}`;
}

export class InlineWriter {
  constructor(private readonly links: Links) {}

  /** Emphasis is left as placeholders, for `withMarks` to finish. */
  write(nodes: Node[], parent: Element): string {
    let text = '';
    let last = { node: '' as Node, character: '' };
    for (let at = 0; at < nodes.length; at++) {
      const node = nodes[at] as Node;
      let part =
        typeof node === 'string' ? escapeText(node) : node.hidden ? '' : this.element(node, parent, nodes[at + 1]);
      if (part === '') continue;
      if (typeof node !== 'string' && node.gap) part = node.gap === ' ' ? ` ${part} ` : `\v${part}\v`;
      if (last.character.trim() && part[0]?.trim()) {
        if (standApart(last.node, node, parent) || (last.character === '`' && part[0] === '`')) part = ` ${part}`;
        // Side by side, these would make an image or a link.
        else if (last.character === '!' && part[0] === '[') text = `${text.slice(0, -1)}\\!`;
        else if (last.character === ']' && part[0] === '(') part = `\\${part}`;
      }
      text += part;
      last = { node, character: part.slice(-1) };
    }
    return text;
  }

  /** `text` is Markdown. A link with none takes the label of its image or icon. */
  link(anchor: Element, text: string): string {
    const { href, title, 'aria-label': label } = anchor.attributes;
    const isBare = text.trim() === '';
    const [image] = isBare ? findAll(anchor, ({ attributes }) => Boolean(attributes.alt || attributes.title)) : [];
    const words = isBare ? escapeText(label || image?.attributes.alt || title || image?.attributes.title || '') : text;
    const address =
      href === undefined ? undefined : this.links.addressOf(href, isBare ? words : fold(textOf(anchor)).trim());
    if (!address) return isBare && image && !href?.startsWith('#') ? ` ${words} ` : text;
    return wrapped(words, (shown) => {
      if (shown.replaceAll('\\', '') === address && /^\w+:/.test(address)) return `<${address}>`;
      const inert = withMarks(fold(shown)).replace(/!\[(?:\\.|[^\]\\])*\]\([^)]*\)|(`+).*?\1|\\.|[[\]]/g, (part) =>
        part.length > 1 ? part : `\\${part}`,
      );
      return `[${inert}](${address})`;
    });
  }

  private element(element: Element, parent: Element, next: Node = ''): string {
    const { name, attributes } = element;
    const inner = () => this.write(element.children, element.textLength > 0 ? element : parent);
    switch (name) {
      case 'br':
        return '\n';
      case 'a':
        return this.link(element, element.textLength > 0 ? inner() : '');
      case 'img':
        return this.image(element, parent);
      case 'iframe':
        return this.frame(element);
      case 'math':
        return wrapped(
          fold(textOf(element)),
          (tex) => `$${tex.replace(/<(?=\S)|\](?=\()|`/g, (sign) => (sign === '`' ? "'" : `${sign} `))}$`,
        );
      case 'code':
      case 'kbd':
      case 'samp':
      case 'tt':
        return element.linkLength > 0 || hasInside(element, (one) => one.name === 'br')
          ? inner()
          : wrapped(fold(textOf(element)), inlineCode);
      case 'sup':
      case 'sub':
        return wrapped(inner(), (words) => {
          if (/^(st|nd|rd|th|er|re|e|[®™°ºª*†‡\\]+|\[.*\])$/.test(words) && name === 'sup') return words;
          if (element.linkLength > 0 && name === 'sup') return words.includes('](') ? `^${words}` : `[^${words}]`;
          return raised(name === 'sup' ? '^' : '_', words, edgeOf(next, 'first'));
        });
      case 'rt':
        return wrapped(inner(), (words) => `(${words})`);
      case 'q':
        return wrapped(inner(), (words) => `“${words}”`);
      case 'progress':
      case 'meter':
        return attributes.value === undefined ? inner() : escapeText(` ${attributes.value}/${attributes.max ?? 1} `);
      case 'input':
      case 'select':
      case 'textarea':
        return ` ${controlText(element).split('\n').map(escapeText).join('\n')} `;
      default:
        return this.other(element, parent, inner());
    }
  }

  private other(element: Element, parent: Element, inner: string): string {
    const { name, attributes } = element;
    const state = boxState(element);
    if (state) return ` ${state} ${inner} `;
    if (name === 'button' || name === 'label' || element.block) return ` ${inner} `;
    if (element.children.length === 0) {
      const label = attributes['aria-label'] ?? attributes.title ?? iconName(element, parent);
      return label.trim() === '' || saysAlready(parent, label) ? '' : ` (${escapeText(label).trim()}) `;
    }
    const mark = MARKS.get(name);
    return mark ? marked(inner, mark) : inner;
  }

  private frame({ attributes: { src, title = 'untitled' } }: Element): string {
    const address = src && this.links.addressOf(src);
    return address ? ` [frame: ${escapeText(title).replace(/(?<!\\)[[\]]/g, '\\$&')}](${address}) ` : '';
  }

  private image(image: Element, parent: Element): string {
    const { alt = '', title = '', src = '', 'data-src': lazy, 'data-lazy-src': lazier } = image.attributes;
    if (isIcon(image)) {
      const label = alt.trim() || title.trim();
      return label === '' || saysAlready(parent, label) ? '' : ` ${escapeText(label)} `;
    }
    return wrapped(escapeText(alt), (words) => {
      const source = lazy || lazier || src;
      const address = source && this.links.addressOf(source);
      return address ? `![${words.replace(/(?<!\\)[[\]]/g, '\\$&')}](${address})` : ` ${words} `;
    });
  }
}
