// Word and Excel files. Their libraries load only when one is met.
import { FerryError } from '../../base/errors.js';
import { escapeText } from '../../web/markdown/escape.js';
import { markdownTable } from '../../web/markdown/table.js';
import type { Extract } from './extract.js';
import { readHtml } from './html.js';

const MAX_UNPACKED_BYTES = 64 * 1024 * 1024;

/** The file's XML parts alone, with nothing left to decompress, so that a small file cannot fill the memory. */
async function unpacked(bytes: Uint8Array): Promise<Buffer> {
  const { unzipSync, zipSync } = await import('fflate');
  let total = 0;
  const parts = unzipSync(bytes, {
    filter({ name, size, originalSize }) {
      if (!/\.(xml|rels)$/.test(name)) return false;
      total += Math.max(size, originalSize);
      if (total <= MAX_UNPACKED_BYTES) return true;
      throw new FerryError(
        'too_large',
        `The file unpacks to more than ${MAX_UNPACKED_BYTES / 2 ** 20} MiB. Export a smaller part of it.`,
      );
    },
  });
  const text = parts['word/document.xml'];
  // Word does not show a run that is marked as hidden.
  const isHidden = (run: string) =>
    /<w:vanish(\s+w:val="(1|true|on)")?\s*\/>/.test(run.slice(0, run.indexOf('</w:r>') + 1));
  const shown = (run: string) =>
    /^<w:r[ >]/.test(run) && isHidden(run) ? run.slice(run.indexOf('</w:r>') + '</w:r>'.length) : run;
  if (text)
    parts['word/document.xml'] = Buffer.from(
      Buffer.from(text)
        .toString()
        .split(/(?=<w:r[ >])/)
        .map(shown)
        .join(''),
    );
  return Buffer.from(zipSync(parts, { level: 0 }));
}

function damaged(error: unknown): never {
  if (error instanceof FerryError) throw error;
  throw new FerryError('bad_document', 'The Word or Excel file is damaged or needs a password. Open it by hand.');
}

export async function readDocx(bytes: Uint8Array, url: string): Promise<Extract> {
  const { convertToHtml, images } = (await import('mammoth')).default;
  const options = { convertImage: images.imgElement(async () => ({ src: '' })), includeEmbeddedStyleMap: false };
  const { value } = await unpacked(bytes)
    .then((buffer) => convertToHtml({ buffer }, options))
    .catch(damaged);
  return { ...readHtml(value, url, 'page'), signs: undefined };
}

function cellText(value: unknown): string {
  const text =
    value instanceof Date
      ? value.toISOString().replace(/^1899-12-3\dT|(?<!^1899-12-3\d)T00:00:00\.000Z|(\.000)?Z/g, '')
      : String(value ?? '');
  return text.split(/\r?\n/).map(escapeText).join('<br>');
}

/** Each sheet is a table under its name. A cell gives its stored value, and a formula its last result. */
export async function readXlsx(bytes: Uint8Array): Promise<Extract> {
  const { default: readSheets } = await import('read-excel-file/node');
  const sheets = await unpacked(bytes)
    .then((buffer) => readSheets(buffer))
    .catch(damaged);
  const parts = sheets.flatMap(({ sheet, data }) => {
    const rows = data.map((row) => row.map(cellText)).filter((row) => row.some(Boolean));
    return rows.length > 0 ? [`## ${escapeText(sheet)}`, markdownTable(rows)] : [];
  });
  return { title: '', content: parts.join('\n\n'), partial: false };
}
