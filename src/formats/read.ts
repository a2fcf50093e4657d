import { isUtf8 } from 'node:buffer';
import { FerryError } from '../base/errors.js';
import { decodeText, parseJson } from '../base/text.js';
import type { CookieFile } from './cookie-file.js';
import { looksLikeCurl, looksLikeHeader, readCurl, readHeader } from './header.js';
import { readJsonCookies } from './json-cookies.js';
import { looksLikeNetscape, readNetscape } from './netscape.js';
import { readStorageState } from './playwright.js';

const listOrNone = (value: unknown) => (Array.isArray(value) ? value : undefined);

function readJson(text: string): CookieFile | undefined {
  const value = parseJson(text);
  if (value === undefined)
    throw new FerryError(
      'bad_import',
      'The file begins like JSON and is not valid JSON: it may be cut short. Export it again.',
    );
  if (Array.isArray(value)) return readJsonCookies(value);
  const { cookies, origins, credentials, result } = value as Record<string, unknown>;
  if (typeof result === 'object' && result !== null) return readJson(JSON.stringify(result));
  if (listOrNone(cookies) || listOrNone(origins))
    return readStorageState({
      cookies: listOrNone(cookies),
      origins: listOrNone(origins),
      credentials: listOrNone(credentials),
    });
  return 'name' in (value as object) ? readJsonCookies([value]) : undefined;
}

/** Recognises a file by its content. `target` is the site of a pasted Cookie header. */
export function readCookieFile(bytes: Uint8Array, target?: string): CookieFile {
  const text = decodeText(bytes);
  if (text.includes('\uFFFD') && !isUtf8(bytes) && !bytes.includes(0)) {
    const line = text.slice(0, text.indexOf('\uFFFD')).split('\n').length;
    if (!/^\s*#(?!HttpOnly_)/.test(text.split('\n')[line - 1] ?? ''))
      throw new FerryError(
        'bad_import',
        `Line ${line} is not UTF-8, and guessing would change a value. Save the file as UTF-8.`,
      );
  }
  const file = /^\s*[[{]/.test(text)
    ? readJson(text)
    : looksLikeCurl(text)
      ? readCurl(text)
      : looksLikeNetscape(text)
        ? readNetscape(text)
        : looksLikeHeader(text)
          ? readHeader(text, target)
          : undefined;
  if (file) return file;
  throw new FerryError(
    'bad_import',
    `This is ${text.trim() === '' ? 'empty' : 'not a cookie file'}. Give a cookies.txt, a Playwright storageState, cookies as JSON, a Cookie header or a "Copy as cURL".`,
  );
}
