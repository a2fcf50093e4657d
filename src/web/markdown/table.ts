import { type Element, findAll, hasInside, visibleChildren } from '../html/tree.js';

const MAX_SPAN = 64;
/** Cells from above cover no more columns than this, which bounds the work for each row. */
const MAX_COVERED = 256;

const isCell = ({ name }: Element) => name === 'td' || name === 'th';
const span = (text: string | undefined, most = MAX_SPAN) =>
  Math.min(Math.max(Number.parseInt(text ?? '', 10) || 1, 1), most);

/** A cell with this much text in several blocks is a column of a page, if it also holds most of its table's text. */
const COLUMN_TEXT = 300;

/** Whether the table only arranges other content, which a Markdown table would crush onto one line. */
export function isLayout(table: Element): boolean {
  if (/^(presentation|none)$/.test(table.attributes.role ?? '')) return true;
  const cells = findAll(table, isCell);
  if (cells.length < 2) return true;
  const widths = findAll(table, ({ name }) => name === 'tr').map((row) => findAll(row, isCell).length);
  const isRegular = widths.length >= 2 && widths.every((width) => width >= 2 && width === widths[0]);
  const hasHeaders = cells.some(({ name }) => name === 'th');
  const holds = (cell: Element, names: RegExp) => cell.structured && hasInside(cell, ({ name }) => names.test(name));
  const isColumn = (cell: Element) =>
    cell.textLength > 0.6 * table.textLength &&
    (holds(cell, /^(h[12]|table)$/) ||
      (cell.textLength > COLUMN_TEXT && findAll(cell, ({ block, name }) => block || name === 'br').length > 0));
  if (hasHeaders) return !isRegular && cells.some((cell) => isColumn(cell) && holds(cell, /^h1$/));
  if (isRegular && widths.length > 2) return cells.some((cell) => isColumn(cell) && holds(cell, /^h[12]$/));
  return cells.some((cell) => isColumn(cell) || (!isRegular && holds(cell, /^(h\d|table)$/)));
}

/** What stands in the table outside any cell, such as its caption. */
export function outsideCells(element: Element): Element['children'] {
  return element.children.flatMap((child) => {
    if (typeof child === 'string') return child;
    if (child.hidden || isCell(child)) return [];
    return child.name !== 'caption' && findAll(child, isCell).length > 0 ? outsideCells(child) : child;
  });
}

/** The rows that have any text. A spanning cell stands once, and the places that it covers stay empty so that columns line up. */
export function gridOf(table: Element, lineOf: (cell: Element) => string): string[][] {
  const hasCells = (element: Element) => element.name === 'tr' || visibleChildren(element).some(isCell);
  // A browser draws the head first and the foot last, wherever they are written.
  const rank = ({ name }: Element) => Number(name === 'tfoot') - Number(name === 'thead');
  const ordered = { ...table, children: visibleChildren(table).sort((a, b) => rank(a) - rank(b)) };
  const rows = hasCells(table) ? [table, ...findAll(table, ({ name }) => name === 'tr')] : findAll(ordered, hasCells);
  /** For each column, the first row that no cell from above covers. */
  const freeFrom: number[] = [];
  const grid = rows.map((row, rowIndex) => {
    const line: string[] = [];
    let column = 0;
    for (const cell of row === table ? visibleChildren(row).filter(isCell) : findAll(row, isCell)) {
      while ((freeFrom[column] ?? 0) > rowIndex && column < MAX_COVERED) column++;
      line[column] = lineOf(cell);
      for (let left = span(cell.attributes.colspan); left > 0; left--)
        freeFrom[column++] =
          rowIndex + (cell.attributes.rowspan === '0' ? rows.length : span(cell.attributes.rowspan, rows.length));
    }
    return line;
  });
  return grid.filter((line) => line.some(Boolean));
}

export function markdownTable([head = [], ...body]: string[][]): string {
  const used = new Set([head, ...body].flatMap((line) => line.flatMap((text, column) => (text ? column : []))));
  const columns = [...used].sort((a, b) => a - b);
  // Padding every short row to the width of a very wide one would square the size.
  const reached = (line: string[]) =>
    columns.length > MAX_SPAN && line !== head ? columns.slice(0, line.length) : columns;
  const write = (line: string[]) =>
    `|${reached(line)
      .map((column) => (line[column] ? ` ${line[column].replaceAll('|', '\\|')} |` : ' |'))
      .join('')}`;
  return [write(head), `|${'---|'.repeat(columns.length)}`, ...body.map(write)].join('\n');
}
