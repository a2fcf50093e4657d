import { FerryError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { decodeBody } from './charset.js';
import type { Extract, Mode } from './extract.js';
import { type ReadOptions, readHtml } from './html.js';
import { DOCX, isHtml, isText, mediaTypeOf, XLSX } from './media-type.js';
import { readDocx, readXlsx } from './office.js';
import { readPdf } from './pdf.js';

export interface Job extends ReadOptions {
  body: Uint8Array;
  /** The body as text, where it is HTML and has been decoded already. */
  html?: string;
  contentType: string;
  url: string;
  mode: Mode;
}

/** A body as text. It makes no network call. */
export async function extract(job: Job): Promise<Extract> {
  const { body, contentType, url, mode } = job;
  const type = mediaTypeOf(job);
  if (type === 'application/pdf') return readPdf(body);
  if (type === DOCX) return readDocx(body, url);
  if (type === XLSX) return readXlsx(body);
  if (isHtml(type)) return readHtml(job.html ?? decodeBody(body, contentType, true), url, mode, job);
  if (isText(type)) {
    return { title: '', content: decodeBody(body, contentType, false), partial: false };
  }
  throw new FerryError(
    'unsupported_type',
    `The page is ${printable(type)}, which has no text to return. HTML, JSON, CSV and other text, PDF, docx and xlsx can be read. Download it instead.`,
  );
}
