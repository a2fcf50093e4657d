import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';

type Sniff = (
  bytes: Uint8Array,
  options: { xml: boolean; transportLayerEncodingLabel?: string; defaultEncoding: string },
) => string;

/** Decodes as the HTML standard says: a byte-order mark, then the header, then a meta tag. */
export function decodeBody(bytes: Uint8Array, contentType: string, html: boolean): string {
  const declared = /;\s*charset\s*=\s*["']?([^\s"';]+)/i.exec(contentType)?.[1];
  const start = Buffer.from(bytes.subarray(0, 1024)).toString('latin1');
  const prolog = /^<\?xml[^>]*encoding=["']([\w-]+)/.exec(start)?.[1];
  const label = declared ?? prolog;
  const valid = isUtf8(bytes);
  const otherInMeta = html && /charset\s*=\s*["']?(?!utf-?8)\w/i.test(start);
  if (valid && (label ? /^utf-?8$/i.test(label) : !otherInMeta)) return new TextDecoder().decode(bytes);
  // Node's own decoder reads windows-1252 as Latin-1 in some versions, and lacks other encodings of the standard.
  const load = createRequire(import.meta.url);
  const { legacyHookDecode } = load('@exodus/bytes/encoding.js') as typeof import('@exodus/bytes/encoding.js');
  const options = { xml: !html, transportLayerEncodingLabel: label, defaultEncoding: valid ? 'UTF-8' : 'windows-1252' };
  return legacyHookDecode(bytes, (load('html-encoding-sniffer') as Sniff)(bytes, options));
}
