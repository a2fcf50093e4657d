// The name under which a download is saved. The site chooses it, so none of it is trusted.
import { percentDecoded } from '../../base/text.js';

/** File systems take 255 bytes, and a number may be added. */
const MAX_NAME_BYTES = 200;
const EXTENSION = /(\.tar)?\.[a-z\d]{1,10}$/i;

/** The file name in a Content-Disposition header (RFC 6266). Like Chrome, it also reads the malformed ones that sites send. */
export function nameInDisposition(header = ''): string | undefined {
  const parameters = new Map(
    [...header.matchAll(/(?:^|;)\s*([\w*-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))/g)].map(
      ([, name = '', quoted, bare]) => [name.toLowerCase(), quoted?.replace(/\\(["\\])/g, '$1') ?? bare?.trim()],
    ),
  );
  const [, charset = '', encoded] = /^([\w-]*)'[\w-]*'(.+)$/.exec(parameters.get('filename*') ?? '') ?? [];
  if (encoded && /^iso-8859-1$/i.test(charset))
    return encoded.replace(/%([\da-f]{2})/gi, (_, byte) => String.fromCharCode(Number.parseInt(byte, 16)));
  return percentDecoded(encoded ?? parameters.get('filename') ?? '') || undefined;
}

/** The last part of an address's path. Where that is a script, a parameter that names a file is taken instead. */
export function nameInUrl({ pathname, searchParams }: URL): string {
  const last = percentDecoded(
    pathname
      .replace(/;[^/]*/g, '')
      .split('/')
      .at(-1) ?? '',
  );
  const isScript = /^$|\.(php|aspx?|ashx|jsp|cgi|do|action)$/i.test(last);
  return isScript ? ([...searchParams.values()].find((value) => /\.[a-z][a-z\d]{1,4}$/i.test(value)) ?? '') : last;
}

/** Whether a file of this name cannot be HTML or JSON. Old Office names are left out, since sites export HTML under them. */
export function namesDocument(name: string): boolean {
  return /\.(pdf|csv|tsv|zip|t?gz|tar|7z|docx|xlsx|pptx|od[tsp]|epub|png|jpe?g|gif|webp|mp[34]|ics)$/i.test(name);
}

/** A name with no folder in it, which is not hidden, does not look like a flag, and means nothing to a shell. */
export function safeName(suggested: string): string {
  const plain = (suggested.normalize('NFC').split(/[/\\]/).at(-1) ?? '')
    .replace(/[^\p{L}\p{M}\p{N} ._,+=@-]+/gu, '_')
    .replace(/^[\s._-]+|[\s.]+$/g, '');
  const extension = EXTENSION.exec(plain)?.[0] ?? '';
  const stem = [...plain.slice(0, plain.length - extension.length).slice(0, MAX_NAME_BYTES)];
  while (Buffer.byteLength(stem.join('') + extension) > MAX_NAME_BYTES) stem.pop();
  return (stem.join('').replace(/\p{Cs}/gu, '') || 'download') + extension;
}

/** `report.pdf`, `report-2.pdf`, `report-3.pdf` and so on. */
export function numbered(name: string, number: number): string {
  const extension = EXTENSION.exec(name)?.[0] ?? '';
  return number === 1 ? name : `${name.slice(0, name.length - extension.length)}-${number}${extension}`;
}
