import { isLayout, markdownTable, outsideCells } from './table.js';
import { type Element, findAll, fold, type Node, textOf, visibleChildren } from './tree.js';

/** Each level rewrites every line below it, so deeper lists and quotes are written flat. */
const MAX_INDENTS = 10;

const MARKS = new Map([
  ['strong', '**'],
  ['b', '**'],
  ['em', '*'],
  ['i', '*'],
  ['del', '~~'],
  ['s', '~~'],
]);

/** Wraps the words and leaves the spaces around them outside. */
function wrapped(text: string, wrap: (words: string) => string): string {
  const words = text.trim();
  return words ? `${/^\s/.test(text) ? ' ' : ''}${wrap(words)}${/\s/.test(text.slice(-1)) ? ' ' : ''}` : text;
}

/** Backticks that the code does not contain. */
function fenceFor(code: string, least: number): string {
  return '`'.repeat((code.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), least));
}

function inlineCode(code: string): string {
  return code.includes('`') ? `${fenceFor(code, 1)} ${code} ${fenceFor(code, 1)}` : `\`${code}\``;
}

/** Writes an element's visible content as Markdown, with every link absolute. */
export class MarkdownWriter {
  private indents = 0;

  /** @param withholds Says which links to write as plain words. */
  constructor(
    private readonly base: string,
    private readonly withholds?: (target: URL, label: string) => boolean,
  ) {}

  write(element: Element): string {
    const blocks = this.blocks(element.children);
    // A rule at either end divides nothing.
    return blocks.filter((block, index) => block !== '---' || (index > 0 && index < blocks.length - 1)).join('\n\n');
  }

  private blocks(nodes: Node[], out: string[] = []): string[] {
    let line = '';
    const endLine = () => {
      const text = line
        .replace(/ {2,}/g, ' ')
        .replace(/ ?\n ?/g, '\n')
        .replace(/\n{3,}/g, '\n\n')
        .trim();
      if (text) out.push(text);
      line = '';
    };
    for (const node of nodes) {
      if (typeof node === 'string' || node.hidden || !node.block) {
        line += this.inline(node);
      } else {
        endLine();
        this.block(node, out);
      }
    }
    endLine();
    return out;
  }

  private block(element: Element, out: string[]): void {
    const { name, children } = element;
    const push = (text: string) => text && out.push(text);
    if (/^h[1-6]$/.test(name)) push(wrapped(this.line(element), (words) => `${'#'.repeat(Number(name[1]))} ${words}`));
    else if (/^(ul|ol|menu|blockquote)$/.test(name) && this.indents < MAX_INDENTS) push(this.indented(element));
    else if (name === 'pre') push(this.code(element));
    else if (name === 'hr') push('---');
    else if (name === 'a') for (const block of this.linkedBlocks(element)) push(block);
    else if (name === 'table' && !isLayout(element)) {
      this.blocks(outsideCells(element), out);
      push(markdownTable(element, (cell) => this.cell(cell)));
    } else this.blocks(children, out);
  }

  private line(element: Element): string {
    return fold(this.blocks(element.children).join(' '));
  }

  /** A cell is one line, so each line of code in it stands by itself. */
  private cell(element: Element): string {
    const codeLines = (block: string) =>
      block
        .split('\n')
        .slice(1, -1)
        .map((code) => code && inlineCode(code))
        .join('<br>');
    return this.blocks(element.children)
      .map((block) => (block.startsWith('```') ? codeLines(block) : fold(block)))
      .join(' ');
  }

  private indented(element: Element): string {
    this.indents++;
    const text =
      element.name === 'blockquote'
        ? wrapped(this.write(element), (quote) => quote.replace(/^/gm, '> '))
        : this.list(element);
    this.indents--;
    return text;
  }

  private list(list: Element): string {
    const stated = (text = '') => (/^-?\d{1,9}$/.test(text) ? Number(text) : undefined);
    let number = stated(list.attributes.start) ?? 1;
    const items = list.children.flatMap((item) => {
      const text = this.blocks([item]).join('\n');
      if (!text) return [];
      if (typeof item !== 'string' && /^[ou]l$/.test(item.name)) return text.replace(/^/gm, '  ');
      if (typeof item !== 'string') number = stated(item.attributes.value) ?? number;
      const marker = list.name === 'ol' ? `${number++}. ` : '- ';
      return marker + text.replaceAll('\n', `\n${' '.repeat(marker.length)}`);
    });
    return items.join('\n');
  }

  private code(pre: Element): string {
    const parts = pre.children.filter((child) => typeof child === 'string' || child.name !== 'button');
    const variants =
      parts.length > 1 &&
      parts.every((child) => (typeof child === 'string' ? child.trim() === '' : /^(code|input)$/.test(child.name)));
    const code = parts
      .map(textOf)
      .filter((text) => !variants || text.trim())
      .join(variants ? '\n' : '')
      .replace(/^\n/, '')
      .trimEnd();
    const classes = [pre, ...visibleChildren(pre).slice(0, 1)].map(({ attributes }) => attributes.class).join(' ');
    const language = /(?:\blang(?:uage)?-|^code )([\w+#-]+)/.exec(classes)?.[1] ?? '';
    const fence = fenceFor(code, 3);
    return code && `${fence}${language}\n${code}\n${fence}`;
  }

  /** Markdown has no link around blocks, so the first line carries it. */
  private linkedBlocks(anchor: Element): string[] {
    const [first = '', ...rest] = this.blocks(anchor.children);
    if (/^(\||```)/.test(first)) return [this.link(anchor, 'link'), first, ...rest];
    return [first.replace(/^(#+ |- |> )?(.*)/, (_, marker = '', words) => marker + this.link(anchor, words)), ...rest];
  }

  private inline(node: Node): string {
    if (typeof node === 'string') return fold(node);
    if (node.hidden) return '';
    const { name, attributes } = node;
    const inner = () => node.children.map((child) => this.inline(child)).join('');
    switch (name) {
      case 'br':
        return '\n';
      case 'a':
        return this.link(node, node.textLength > 0 ? inner() : '');
      case 'img':
        return this.image(node);
      case 'frame':
      case 'iframe':
        return this.link({ ...node, attributes: { href: attributes.src } }, `frame: ${attributes.title ?? 'untitled'}`);
      case 'code':
      case 'kbd':
      case 'samp':
        if (node.linkLength > 0) return inner();
        return wrapped(fold(textOf(node)), inlineCode);
      case 'sup':
        return node.linkLength > 0 ? inner() : wrapped(inner(), (words) => `^${words}`);
      case 'progress':
      case 'meter':
        return attributes.value === undefined ? inner() : ` ${attributes.value}/${attributes.max ?? 1} `;
      case 'button':
      case 'label':
        return ` ${inner()} `;
      case 'input':
      case 'select':
      case 'textarea':
        return ` ${controlText(node)} `;
      default:
        if (node.children.length === 0)
          return wrapped(fold(attributes['aria-label'] ?? attributes.title ?? ''), (label) => ` (${label}) `);
        return MARKS.has(name) ? wrapped(inner(), (words) => MARKS.get(name) + words + MARKS.get(name)) : inner();
    }
  }

  private link(anchor: Element, text: string): string {
    const { href = '#', title, 'aria-label': label } = anchor.attributes;
    const [image] = text.trim() ? [] : findAll(anchor, ({ attributes }) => Boolean(attributes.alt || attributes.title));
    const words = text.trim() ? text : fold(label || image?.attributes.alt || title || image?.attributes.title || '');
    // A jump within the page leads to nothing new. A script's route after `#/` does.
    const target = /^#(?!!?\/)/.test(href) ? undefined : this.absolute(href);
    if (!target || this.withholds?.(new URL(target), words.replace(/[*`]/g, '').trim())) return text;
    return wrapped(words, (shown) =>
      shown === target ? `<${target}>` : `[${fold(shown).replace(/(?<!\\)\](?!\()|(?<!!)\[/g, '\\$&')}](${target})`,
    );
  }

  private image({ attributes: { alt = '', src = '' } }: Element): string {
    const source = src && this.absolute(src);
    return wrapped(fold(alt), (words) => (source ? `![${words}](${source})` : words));
  }

  private absolute(reference: string): string | undefined {
    const url = URL.parse(reference, this.base);
    if (!url || !/^(https?|mailto|tel|ftp):$/.test(url.protocol)) return undefined;
    return url.href.replace(/[() ]/g, (character) => `%${character.charCodeAt(0).toString(16)}`);
  }
}

/** What a form control shows. A password is never shown. */
function controlText(control: Element): string {
  const { type = 'text', value = '', checked } = control.attributes;
  if (control.name === 'textarea') return textOf(control).trim();
  if (control.name === 'select') {
    const options = findAll(control, ({ name }) => name === 'option');
    const selected = options.filter(({ attributes }) => attributes.selected !== undefined);
    return fold((selected.length > 0 ? selected : options.slice(0, 1)).map(textOf).join(', '));
  }
  if (/^(checkbox|radio)$/i.test(type)) return checked === undefined ? '[ ]' : '[x]';
  return /^password$/i.test(type) ? '' : fold(value);
}
