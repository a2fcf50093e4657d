// Fits tables and help to the width of the terminal.

/** The columns that a stream has. Undefined for a pipe, whose reader wants each row on one line. */
export function widthOf(stream: { columns?: number }): number | undefined {
  return stream.columns || Number(process.env.COLUMNS) || undefined;
}

/** The text in lines of at most `width` characters, broken at spaces where it has any. */
export function wrapped(text: string, width: number): string[] {
  const most = Math.max(width, 10);
  return text.match(new RegExp(`\\S.{0,${most - 1}}(?= |$)|\\S{${most}}`, 'gu'))?.map((line) => line.trimEnd()) ?? [''];
}

const widest = (cells: string[]) => cells.reduce((most, { length }) => Math.max(most, length), 0);

/** Names with their values beside them. A long value goes on under its start. */
export function labelled(pairs: [name: string, value: string][], width = Infinity, indent = ''): string {
  const start = widest(pairs.map(([name]) => name)) + 2;
  const isBeside = indent.length + start <= width / 2;
  const margin = indent + ' '.repeat(isBeside ? start : 2);
  return pairs
    .map(([name, value]) => {
      const lines = width === Infinity ? [value] : wrapped(value, width - margin.length);
      const head = isBeside
        ? name.padEnd(start)
        : `${wrapped(name, width - indent.length).join(`\n${indent}`)}\n${margin}`;
      return (indent + head + lines.join(`\n${margin}`)).trimEnd();
    })
    .join('\n');
}

/** Rows in aligned columns, under the headings of the first row. Where they do not fit, each row becomes a block. */
export function table(rows: string[][], width = Infinity): string {
  const [headings = [], ...records] = rows;
  const widths = headings.map((_, column) => widest(rows.map((row) => row[column] ?? '')));
  const lines = rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
  if (widest(lines) <= width) return lines.join('\n');
  const block = (row: string[]) =>
    labelled(
      row.flatMap((cell, column) => (cell ? [[headings[column] ?? '', cell]] : [])),
      width,
    );
  return records.map(block).join('\n\n');
}
