import { isUtf8 } from 'node:buffer';
import { FerryError } from '../base/errors.js';
import { printable } from '../base/text.js';
import type { Extract, Mode } from '../page/extract.js';
import { readHtml } from '../page/read.js';
import { decodeBody } from './charset.js';
import { readPdf } from './pdf.js';

export interface Job {
  body: Uint8Array;
  contentType: string;
  url: string;
  mode: Mode;
  signOuts?: string[];
}

/** The media type without parameters, guessed from the first bytes when the site names none. */
export function mediaTypeOf({ body, contentType }: Pick<Job, 'body' | 'contentType'>): string {
  const declared = /^\s*([\w.+-]+\/[\w.+-]+)/.exec(contentType)?.[1]?.toLowerCase();
  if (declared && declared !== 'application/octet-stream') return declared;
  const start = Buffer.from(body.subarray(0, 512)).toString();
  if (start.startsWith('%PDF-')) return 'application/pdf';
  if (declared || start.includes('\0')) return 'application/octet-stream';
  if (/^\s*<(!doctype html|!--|html|head|body|script|title|h1|div|p|table|meta|form)\b/i.test(start))
    return 'text/html';
  return isUtf8(body) ? 'text/plain' : 'application/octet-stream';
}

/** A body as text. It makes no network call. */
export async function extract(job: Job): Promise<Extract> {
  const { body, contentType, url, mode } = job;
  const type = mediaTypeOf(job);
  if (type === 'application/pdf') return readPdf(body);
  if (type === 'text/html' || type === 'application/xhtml+xml')
    return readHtml(decodeBody(body, contentType, true), url, mode, job.signOuts);
  if (/^text\/|[/+](json|xml|yaml|javascript|x-ndjson|x-yaml)$/.test(type)) {
    return { title: '', content: decodeBody(body, contentType, false), partial: false };
  }
  throw new FerryError(
    'unsupported_type',
    `The page is ${printable(type)}, which has no text to return. HTML, JSON, plain text, Markdown and PDF can be read.`,
  );
}
