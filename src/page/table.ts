import { type Element, findAll, visibleChildren } from './tree.js';

const MAX_SPAN = 64;

const isCell = ({ name }: Element) => name === 'td' || name === 'th';
const span = (text: string | undefined) => Math.min(Math.max(Number.parseInt(text ?? '', 10) || 1, 1), MAX_SPAN);

/** Whether the table only arranges other content, which a Markdown table would crush onto one line. */
export function isLayout(table: Element): boolean {
  if (/^(presentation|none)$/.test(table.attributes.role ?? '')) return true;
  const cells = findAll(table, isCell);
  return (
    cells.length < 2 ||
    (cells.every(({ name }) => name === 'td') &&
      cells.some((cell) => cell.structured && findAll(cell, ({ name }) => /^(h\d|table)$/.test(name)).length > 0))
  );
}

/** What stands in the table outside any cell, such as its caption. */
export function outsideCells(element: Element): Element['children'] {
  return element.children.flatMap((child) => {
    if (typeof child === 'string') return child;
    if (child.hidden || isCell(child)) return [];
    return child.name !== 'caption' && findAll(child, isCell).length > 0 ? outsideCells(child) : child;
  });
}

/** A Markdown table. A spanning cell stands once, and the places that it covers stay empty so that columns line up. */
export function markdownTable(table: Element, lineOf: (cell: Element) => string): string {
  const hasCells = (element: Element) => element.name === 'tr' || visibleChildren(element).some(isCell);
  const rows = hasCells(table) ? [table, ...findAll(table, ({ name }) => name === 'tr')] : findAll(table, hasCells);
  /** For each column, the first row that no cell from above covers. */
  const freeFrom: number[] = [];
  const used = new Set<number>();
  const grid = rows.map((row, rowIndex) => {
    const line: string[] = [];
    let column = 0;
    for (const cell of row === table ? visibleChildren(row).filter(isCell) : findAll(row, isCell)) {
      while ((freeFrom[column] ?? 0) > rowIndex) column++;
      line[column] = lineOf(cell).replaceAll('|', '\\|');
      if (line[column]) used.add(column);
      for (let left = span(cell.attributes.colspan); left > 0; left--)
        freeFrom[column++] = rowIndex + span(cell.attributes.rowspan);
    }
    return line;
  });
  const columns = [...used].sort((a, b) => a - b);
  const [head, ...body] = grid.filter((line) => line.some(Boolean));
  if (!head) return '';
  // Padding every short row to the width of a very wide one would square the size.
  const reached = (line: string[]) =>
    columns.length > MAX_SPAN && line !== head ? columns.slice(0, line.length) : columns;
  const write = (line: string[]) =>
    `|${reached(line)
      .map((column) => (line[column] ? ` ${line[column]} |` : ' |'))
      .join('')}`;
  return [write(head), `|${'---|'.repeat(columns.length)}`, ...body.map(write)].join('\n');
}
