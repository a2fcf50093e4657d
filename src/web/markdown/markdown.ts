// An element's visible content as the blocks of Markdown: paragraphs, headings, lists, quotes, code and tables.

import { boxState } from '../html/controls.js';
import { type Element, fold, isHeading, type Node } from '../html/tree.js';
import { codeIn, codeInTable, languageOf } from './code.js';
import { escapeLineStarts, fenceFor, inlineCode, marked, withMarks } from './escape.js';
import { InlineWriter } from './inline.js';
import type { Links } from './links.js';
import { gridOf, isLayout, markdownTable, outsideCells } from './table.js';

/** Each level rewrites every line below it, so deeper lists and quotes are written flat. */
const MAX_INDENTS = 10;

const LIST_ITEM = /^(- |\d+\. )/;
const isList = (node: Node) => typeof node !== 'string' && /^(ul|ol|menu)$/.test(node.name);
const stated = (text = '') => (/^-?\d{1,9}$/.test(text) ? Number(text) : undefined);

export class MarkdownWriter {
  private readonly inline: InlineWriter;
  private indents = 0;
  /** Inside a cell or a heading there are only lines: no fences, tables, rules or headings. */
  private flat = 0;
  private struck = 0;

  constructor(links: Links) {
    this.inline = new InlineWriter(links);
  }

  write(element: Element): string {
    const blocks = this.blocks(element.children, element);
    // A rule at either end divides nothing.
    return blocks.filter((block, index) => block !== '---' || (index > 0 && index < blocks.length - 1)).join('\n\n');
  }

  private blocks(nodes: Node[], parent: Element, out: string[] = []): string[] {
    let start = 0;
    for (let at = 0; at <= nodes.length; at++) {
      const node = nodes[at];
      if (node !== undefined && (typeof node === 'string' || node.hidden || !node.block)) continue;
      const text = at > start ? this.paragraph(nodes.slice(start, at), parent) : '';
      if (text) out.push(text);
      if (node) this.block(node, out);
      start = at + 1;
    }
    return out;
  }

  private paragraph(nodes: Node[], parent: Element): string {
    if (nodes.length === 1 && typeof nodes[0] === 'string' && nodes[0].trim() === '') return '';
    const written = this.inline.write(nodes, parent);
    const text = withMarks(this.struck > 0 ? marked(written, '~~') : written)
      .replace(/\s{2,}|\v/g, (space) => (/[\n\v]/.test(space) ? (/\n.*\n/s.test(space) ? '\n\n' : '\n') : ' '))
      .trim();
    return this.flat > 0 ? text : escapeLineStarts(text);
  }

  private block(element: Element, out: string[]): void {
    const { name, children } = element;
    const push = (text: string | undefined) => text && out.push(text);
    push(boxState(element));
    if (isHeading(element) && this.flat === 0) {
      const words = this.lines(element)
        .join(' ')
        .replace(/(?<= )#+$/, '\\$&');
      push(words && `${'#'.repeat(Number(name[1]))} ${words}`);
    } else if ((isList(element) || (name === 'blockquote' && this.flat === 0)) && this.indents < MAX_INDENTS)
      push(this.indented(element));
    else if (name === 'pre') push(this.code(codeIn(element), languageOf(element)));
    else if (name === 'hr') push(this.flat > 0 ? '' : '---');
    else if (name === 'a') for (const block of this.linkedBlocks(element)) push(block);
    else if (name === 'table') this.table(element, out);
    else {
      const strikes = Number(/^(del|s|strike)$/.test(name));
      this.struck += strikes;
      this.blocks(children, element, out);
      this.struck -= strikes;
    }
  }

  private lines(element: Element): string[] {
    this.flat++;
    const blocks = this.blocks(element.children, element);
    this.flat--;
    return blocks.flatMap((block) => block.split(/\n+/));
  }

  private table(table: Element, out: string[]): void {
    const code = codeInTable(table);
    if (code) out.push(this.code(code, ''));
    else if (isLayout(table)) this.blocks(table.children, table, out);
    else {
      this.blocks(outsideCells(table), table, out);
      // A table in a cell has a line for each row.
      const grid = gridOf(table, (cell) => this.lines(cell).join(this.flat > 0 ? ', ' : '<br>'));
      if (grid.length > 0)
        out.push(this.flat > 0 ? grid.map((row) => Array.from(row).join(' | ')).join('\n') : markdownTable(grid));
    }
  }

  private indented(element: Element): string {
    this.indents++;
    const text = element.name === 'blockquote' ? this.write(element).replace(/^(?=.)/gms, '> ') : this.list(element);
    this.indents--;
    return text;
  }

  private list(list: Element): string {
    const entries = entriesOf(list);
    const step = list.attributes.reversed === undefined ? 1 : -1;
    let number = stated(list.attributes.start) ?? (step > 0 ? 1 : entries.length);
    const items = entries.flatMap((nodes) => {
      const [first] = nodes;
      const own = (typeof first === 'string' ? undefined : stated(first?.attributes.value)) ?? number;
      const blocks = this.blocks(nodes, list);
      if (blocks.length === 0 && (typeof first === 'string' || first?.name !== 'li')) return [];
      number = own + step;
      const marker = list.name === 'ol' ? `${own}. ` : '- ';
      // Only a list may follow a line at once. Anything else would be taken for more of what stands before it.
      const text = blocks.reduce(
        (all, block, at) =>
          all +
          (at === 0
            ? ''
            : /^(- |1\. )/.test(block) && !blocks[at - 1]?.startsWith('|')
              ? '\n'
              : this.separator(blocks[at - 1], block)) +
          block,
        '',
      );
      return text ? marker + text.replace(/\n(?!\n)/g, `\n${' '.repeat(marker.length)}`) : [];
    });
    return items.join('\n');
  }

  private separator(before = '', after: string): string {
    const isPlain = (block: string) => !LIST_ITEM.test(block) && !/^(\||>|---)/.test(block);
    return isPlain(before) && isPlain(after) ? '\n' : '\n\n';
  }

  private code(code: string, language: string): string {
    if (this.flat > 0) return code.replace(/.+/g, inlineCode);
    const fence = fenceFor(code, 3);
    return code && `${fence}${language}\n${code}\n${fence}`;
  }

  /** Markdown has no link around blocks, so the first line of words carries it. */
  private linkedBlocks(anchor: Element): string[] {
    const blocks = this.blocks(anchor.children, anchor);
    const at = Math.max(
      0,
      blocks.findIndex((block) => !block.startsWith('![')),
    );
    const first = blocks[at] ?? '';
    if (/^(\||```|---)/.test(first))
      return [this.inline.link({ ...anchor, children: [] }, 'link').replace(/^link$/, ''), ...blocks];
    blocks[at] = first.replace(
      /^(#+ |- |> |\d+\. )?(.*)/,
      (_, marker = '', words) => marker + fold(this.inline.link(anchor, words)).trim(),
    );
    return blocks;
  }
}

/** A list's children, item by item. A list that stands directly in another belongs to the item before it. */
function entriesOf({ children }: Element): Node[][] {
  const entries: Node[][] = [];
  let isLoose = false;
  for (const child of children) {
    if (typeof child === 'string' ? !isLoose && child.trim() === '' : child.hidden) continue;
    const isInline = typeof child === 'string' || !child.block;
    const last = entries.at(-1);
    if (last && (isList(child) || (isInline && isLoose))) last.push(child);
    else entries.push([child]);
    isLoose = isInline;
  }
  return entries;
}
