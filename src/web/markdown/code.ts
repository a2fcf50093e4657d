// Blocks of code, without the line numbers and buttons that highlighters put in them.
import { type Element, findAll, type Node, textOf, visibleChildren } from '../html/tree.js';

const GUTTER = /(^|[\s_-])(line-?n(os?|um(ber)?s?)|lnt?|gutter|blob-num|ln-numbers?)($|[\s_-])/i;
const LINE = /(^|[\s_-])line($|\s)/;

const isNumbers = (element: Element) => /^[\d\s.:|]*$/.test(textOf(element));
const isGutter = (element: Element) => GUTTER.test(element.attributes.class ?? '') && isNumbers(element);

function writtenIn(node: Node): string {
  if (typeof node === 'string') return node;
  if (node.hidden || node.name === 'button' || isGutter(node)) return '';
  if (node.name === 'br') return '\n';
  let text = '';
  let owesBreak = false;
  for (const child of node.children) {
    const part = writtenIn(child);
    const isLine =
      typeof child !== 'string' &&
      !child.hidden &&
      !isGutter(child) &&
      (child.block || child.gap === '\n' || LINE.test(child.attributes.class ?? ''));
    if (owesBreak && (part || isLine) && !part.startsWith('\n')) text += '\n';
    text += part;
    if (part || isLine) owesBreak = isLine && !part.endsWith('\n');
  }
  return text;
}

export function codeIn(pre: Element): string {
  const parts = pre.children.filter((child) =>
    typeof child === 'string' ? child.trim() !== '' : child.name !== 'button',
  );
  // Some pages give one example in several languages, each in a `code` of its own.
  const areVariants =
    parts.length > 1 && parts.every((child) => typeof child !== 'string' && /^(code|input)$/.test(child.name));
  const code = areVariants ? parts.map(writtenIn).filter(Boolean).join('\n') : writtenIn(pre);
  return code.replace(/^\n/, '').replaceAll('\u00a0', ' ').trimEnd();
}

export function languageOf(pre: Element): string {
  const classes = [pre, ...visibleChildren(pre).slice(0, 1)].map(({ attributes }) => attributes.class).join(' ');
  return /(?:\blang(?:uage)?-|^code )([\w+#-]+)/.exec(classes)?.[1] ?? '';
}

/** The code of a table that has line numbers in one column and code in the other. Undefined for any other table. */
export function codeInTable(table: Element): string | undefined {
  const rows = findAll(table, ({ name }) => name === 'tr').map(visibleChildren);
  const isListing = ([numbers, code, ...more]: Element[]) => {
    if (!numbers || !code || more.length > 0 || !isNumbers(numbers)) return false;
    const isPre = ({ name }: Element) => name === 'pre';
    return (
      isGutter(numbers) ||
      findAll(numbers, isGutter).length > 0 ||
      [numbers, code].every((cell) => findAll(cell, isPre).length > 0)
    );
  };
  if (rows.length === 0 || !rows.every(isListing)) return undefined;
  return rows
    .map(([, cell]) => codeIn(findAll(cell as Element, ({ name }) => name === 'pre')[0] ?? (cell as Element)))
    .join('\n');
}
