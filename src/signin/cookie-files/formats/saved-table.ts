// A cookie table that a spreadsheet or an extension saved: CSV, or tabs with a heading or with quotation marks.
import { parse } from 'csv-parse/sync';
import { orUndefined } from '../../../base/errors.js';
import { DAY, isoTime } from '../../../base/time.js';
import { addCookie, badImport, type CookieFile, type CookieTarget, emptyFile } from '../cookie-file.js';
import { isHeading, readRow } from './devtools-table.js';

const DELIMITERS = ['\t', ',', ';', '|'];
/** The heading or a first row is within this many lines, below any title. */
const FIRST_LINES = 10;

/** The columns in the order of DevTools, each with the headings that mean it, in lower case and without punctuation. */
const HEADINGS = {
  name: /^(cookie)?name$/,
  value: /^((cookie)?value|content)$/,
  domain: /^(domain|host|hostkey)$/,
  path: /^path$/,
  expiry: /^expir/,
  size: /^size$/,
  httpOnly: /^(is)?httponly$/,
  secure: /^(is)?secure$/,
  sameSite: /^samesite$/,
  partition: /^partitionkey(site)?$/,
  crossSite: /^crosssite$/,
  hostOnly: /^hostonly$/,
};
const COLUMNS = Object.keys(HEADINGS) as (keyof typeof HEADINGS)[];
type Cells = Record<keyof typeof HEADINGS, string>;

/** A spreadsheet translates true and false, and writes a question mark for a tick that its code page lacks. */
const YES = /^([✓✔?].?|1|x|y|yes|true|wahr|vrai|verdadero|verdadeiro|vero|waar)$/iu;
const NO = /^(\P{L}*|n|no|n\/a|false|falsch|faux|falso|onwaar)$/iu;
/** What a spreadsheet leaves of a long number, or of a value that it took for a formula. */
const REWRITTEN = /^(-?\d([.,]\d+)?E\+\d+|#[\p{Lu}/\d]+[?!]|Err:\d+)$/u;
const SIZE = /^([\d.,]+ ?K?B?)?$/;
/** A spreadsheet keeps a date as the number of days since this one. */
const DAY_ZERO = Date.UTC(1899, 11, 30);

interface Row {
  line: number;
  cells: string[];
}

function rowsOf(text: string, delimiter: string): Row[] {
  const rows: Row[] = [];
  parse(text, {
    delimiter,
    relax_column_count: true,
    relax_quotes: true,
    ltrim: delimiter !== '\t',
    on_record(record: string[], { lines }) {
      const cells = record.map((cell) => cell.trim());
      if (cells.some(Boolean)) rows.push({ line: lines, cells });
      return null;
    },
  });
  return rows;
}

/** Where each of `COLUMNS` is, if these cells are a heading. */
function placesIn(cells: string[]): number[] | undefined {
  const words = cells.map((cell) => cell.toLowerCase().replace(/[^a-z]/g, ''));
  const places = COLUMNS.map((column) => words.findIndex((word) => HEADINGS[column].test(word)));
  return places.slice(0, 2).includes(-1) || cells.some((cell) => cell.includes('=')) ? undefined : places;
}

const isPath = (cell = '') => /^(\/|N\/A$)/.test(cell);
const isRow = ([name = '', , domain = '', path]: string[]) =>
  !name.includes('=') && /^[^\s=]*$/.test(domain) && isPath(path);

/** Only a spreadsheet quotes a name, or doubles the quotation marks within a value. In a paste they are part of the value. */
const QUOTED_BETWEEN_TABS = /^"|\t"[^"\t\n]*(""[^"\t\n]*)+"\t/m;

function delimiterOf(text: string): string | undefined {
  const lines = text.trimStart().split('\n', FIRST_LINES);
  const shows = (delimiter: string, line: string) => {
    const cells = orUndefined(() => rowsOf(line, delimiter))?.[0]?.cells ?? [];
    // With tabs, rows alone are a paste from DevTools, and names with values alone may be a list of headers.
    return delimiter === '\t'
      ? (cells.length > 2 && placesIn(cells)) || (isRow(cells) && QUOTED_BETWEEN_TABS.test(text))
      : !line.trim().includes('\t') && (placesIn(cells) || isRow(cells));
  };
  return DELIMITERS.find((delimiter) => lines.some((line) => shows(delimiter, line)));
}

export const looksLikeSheet = (text: string) => delimiterOf(text) !== undefined;

function readRows(text: string, delimiter: string): Row[] {
  if (delimiter === '\t' && !QUOTED_BETWEEN_TABS.test(text))
    return text
      .split('\n')
      .map((line, index) => ({ line: index + 1, cells: line.split('\t').map((cell) => cell.trim()) }))
      .filter(({ cells }) => cells.some(Boolean));
  try {
    return rowsOf(text, delimiter);
  } catch {
    // The parser's own message quotes the text.
    throw badImport('This table has a quotation mark that is never closed, so it may be cut short. Save it again.');
  }
}

function addRow(file: CookieFile, where: string, cells: Cells, target: CookieTarget | undefined): void {
  const note = (what: string) => file.problems.push(`${where}: ${what}.`);
  const { name, value, domain, size, hostOnly } = cells;
  const lostDigits = /^[\d.,]+$/.test(value) && Number(size) > name.length + value.length;
  if (REWRITTEN.test(value) || lostDigits) {
    addCookie(file, where, 'a spreadsheet has changed its value. Paste the table straight from DevTools');
    return;
  }
  const flag = (cell: string) => {
    if (!YES.test(cell) && !NO.test(cell)) note('one of its flags is neither true nor false, and was taken as false');
    return String(YES.test(cell));
  };
  const plain: Cells = {
    ...cells,
    domain: hostOnly && domain ? domain.replace(/^\.?/, NO.test(hostOnly) ? '.' : '') : domain,
    expiry: cells.expiry.replace(/^(\d{5})([.,]\d+)?$/, (_, days) => isoTime(DAY_ZERO + (Number(days) + 1) * DAY)),
    httpOnly: flag(cells.httpOnly),
    secure: flag(cells.secure),
    sameSite: cells.sameSite.replace(/^no_restriction$/, 'None').replace(/^unspecified$/, ''),
    crossSite: String(YES.test(cells.crossSite)),
  };
  const ordered = COLUMNS.map((column) => plain[column]);
  addCookie(file, where, readRow(ordered, target, note));
}

/** A row's cells by their columns, or undefined when some are missing or shifted. */
function cellsOf(row: string[], heading: string[] | undefined): Cells | undefined {
  const places = (heading && placesIn(heading)) ?? COLUMNS.map((column, place) => (column === 'hostOnly' ? -1 : place));
  const cells = Object.fromEntries(COLUMNS.map((column, at) => [column, row[places[at] ?? -1] ?? ''])) as Cells;
  if (!heading) return isRow(row) ? cells : undefined;
  const isInUsualOrder = places.slice(0, 4).every((place, at) => place === at);
  if (row.slice(heading.length).some(Boolean))
    return isInUsualOrder && SIZE.test(row[COLUMNS.indexOf('size')] ?? '') ? cellsOf(row, undefined) : undefined;
  const fits = row.length > Math.max(...places.slice(0, 4));
  // A size with a unit would be taken as the sign of Safari's order, which the heading has already settled.
  return fits && (cells.path === '' || isPath(cells.path))
    ? { ...cells, size: cells.size.replace(/ ?K?B$/, '') }
    : undefined;
}

export function readSheet(text: string, target: CookieTarget | undefined): CookieFile {
  // Excel may name the delimiter on a line of its own.
  const rows = readRows(text.replace(/^"?sep=."?$/m, ''), delimiterOf(text) as string);
  const heading = rows.slice(0, FIRST_LINES).find(({ cells }) => placesIn(cells) && !isRow(cells));
  const file = emptyFile();
  for (const { line, cells: row } of rows) {
    const isTitle = heading && line < heading.line && !isRow(row);
    if (isTitle || row.join() === heading?.cells.join() || isHeading(row)) continue;
    const cells = cellsOf(row, heading?.cells);
    if (cells) addRow(file, `Line ${line}`, cells, target);
    else addCookie(file, `Line ${line}`, 'it is not a whole row of the table');
  }
  return file;
}
