import { FerryError } from '../../base/errors.js';
import type { Extract } from './extract.js';

const MAX_PDF_PAGES = 500;

/** The text layer of a PDF. Its scripts do not run, and no font or character map is fetched. */
export async function readPdf(bytes: Uint8Array): Promise<Extract> {
  const { getDocumentProxy } = await import('unpdf');
  try {
    const pdf = await getDocumentProxy(new Uint8Array(bytes), { verbosity: 0, useWorkerFetch: false });
    const pages: string[] = [];
    for (let number = 1; number <= Math.min(pdf.numPages, MAX_PDF_PAGES); number++) {
      const { items } = await (await pdf.getPage(number)).getTextContent();
      pages.push(
        items
          .map((item) => ('str' in item ? item.str + (item.hasEOL ? '\n' : '') : ''))
          .join('')
          .trim(),
      );
    }
    const { Title } = (await pdf.getMetadata()).info as { Title?: unknown };
    const content = pages.join('\n\n').trim();
    return {
      title: typeof Title === 'string' ? Title : '',
      content,
      partial: pdf.numPages > MAX_PDF_PAGES || content === '',
    };
  } catch {
    throw new FerryError('bad_pdf', 'The PDF is damaged or needs a password. Open it by hand.');
  }
}
