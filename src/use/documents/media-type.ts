// What a body is: by its label, and by its bytes when the label says little.
import { isUtf8 } from 'node:buffer';

export const DOCX = 'application/vnd.openxmlformats-officedocument.wordprocessingml.document';
export const XLSX = 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet';

const UNKNOWN = 'application/octet-stream';
/** Labels that servers give to any download, and those of Office, which they give to any export. */
const VAGUE = /octet-stream|download|unknown|binary|excel|msword|officedocument|\/(x-)?(zip|csv|xls|pdf)/;
const HTML_START = /^\s*<(!doctype html|!--|html|head|body|script|title|h1|div|p|table|meta|form)\b/i;

export function looksLikeHtml(body: Buffer): boolean {
  return HTML_START.test(body.toString('latin1', 0, 1024).replace(/^\xef\xbb\xbf/, ''));
}

function sniff(body: Buffer): string | undefined {
  const start = body.toString('latin1', 0, 1024);
  if (start.startsWith('%PDF-')) return 'application/pdf';
  if (start.startsWith('PK\x03\x04'))
    return body.includes('word/document') ? DOCX : body.includes('xl/workbook.xml') ? XLSX : undefined;
  if (/^(\xff\xfe|\xfe\xff)/.test(start)) return 'text/plain';
  // The bytes that the MIME Sniffing standard calls binary.
  if ([...body.subarray(0, 4096)].some((byte) => byte < 0x20 && ![9, 10, 12, 13, 27].includes(byte))) return undefined;
  if (looksLikeHtml(body)) return 'text/html';
  return isUtf8(body) || start.replace(/[\x80-\xff]/g, '').length > start.length / 2 || /\n/.test(start)
    ? 'text/plain'
    : undefined;
}

/** The media type without parameters. */
export function mediaTypeOf({ body, contentType }: { body: Uint8Array; contentType: string }): string {
  const declared = /^\s*([\w.+-]+\/[\w.+-]+)/.exec(contentType)?.[1]?.toLowerCase();
  if (declared && (declared.startsWith('text/') || !VAGUE.test(declared))) return declared;
  const found = sniff(Buffer.from(body.buffer, body.byteOffset, body.length));
  if (declared === 'application/pdf' && found !== 'text/html') return declared;
  return found === 'text/plain' && /excel|csv|xls/.test(declared ?? '') ? 'text/csv' : (found ?? declared ?? UNKNOWN);
}

export function isHtml(type: string): boolean {
  return type === 'text/html' || type === 'application/xhtml+xml';
}

export function isText(type: string): boolean {
  return /^text\/|[/+](json|xml|yaml|javascript|x-ndjson|x-yaml|x-www-form-urlencoded)$/.test(type);
}
