// Tells apart the shapes in which cookies come as JSON.
import { addCookie, type CookieFile, type CookieTarget, isSafeToName } from '../cookie-file.js';
import type { Header } from './copied-requests.js';
import { readHar } from './har.js';
import { hasHeaderNames, readHeaders, readPairs } from './header.js';
import { readJsonCookies } from './json-cookies.js';
import { readStorageState } from './playwright.js';

/** How many objects may stand around the cookies, as the answer of a protocol or the title of a panel does. */
const MAX_WRAPPERS = 3;

type Fields = Record<string, unknown>;

const isObject = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const isPlain = (value: unknown) =>
  typeof value === 'string' || typeof value === 'boolean' || Number.isSafeInteger(value);
const listOrNone = (value: unknown) => (Array.isArray(value) ? value : undefined);

function merged(files: CookieFile[]): CookieFile | undefined {
  const [first] = files;
  const all = <T>(part: (file: CookieFile) => T[]) => files.flatMap(part);
  // An answer's cookie replaces the request's of that name, whose attributes were only guessed.
  const cookies = files.flatMap((file, at) =>
    file.cookies.filter(
      ({ name }) =>
        file.requests.length === 0 ||
        !files.some(
          (other, place) =>
            place !== at && other.requests.length === 0 && other.cookies.some((one) => one.name === name),
        ),
    ),
  );
  return first && { ...first, cookies, problems: all((file) => file.problems), requests: all((file) => file.requests) };
}

/** A fraction, a very long number or an object has lost the text that it was written in. */
function readPlainPairs(entries: [string, unknown][], target: CookieTarget | undefined): CookieFile {
  const pairs = entries.flatMap(([name, value]): Header[] => (isPlain(value) ? [[name, String(value)]] : []));
  const file = hasHeaderNames(pairs) ? readHeaders(pairs, target) : readPairs(pairs, target);
  for (const [index, [name, value]] of entries.entries()) {
    const which = isSafeToName({ name, value: '-' }) ? ` ("${name}")` : '';
    if (!isPlain(value)) addCookie(file, `Cookie ${index + 1}${which}`, 'its value is not a text in quotation marks');
  }
  return file;
}

/** Undefined when the value is of no known shape. */
export function readJsonValue(value: unknown, target: CookieTarget | undefined, wrappers = 0): CookieFile | undefined {
  if (Array.isArray(value)) return readJsonCookies(value, target);
  if (!isObject(value) || wrappers > MAX_WRAPPERS) return undefined;
  const [cookies, origins, credentials] = [value.cookies, value.origins, value.credentials].map(listOrNone);
  if (cookies || origins) return readStorageState({ cookies, origins, credentials }, target);
  if (isObject(value.log) && Array.isArray(value.log.entries)) return readHar(value.log.entries);
  if (('name' in value && ('value' in value || 'domain' in value)) || 'Name raw' in value)
    return readJsonCookies([value], target);
  // Firefox's "Copy All" on the headers of a request.
  if (Array.isArray(value.headers))
    return readHeaders(
      value.headers.filter(isObject).map((one): Header => [String(one.name), String(one.value)]),
      target,
    );
  const entries = Object.entries(value);
  if (entries.length === 0) return undefined;
  if (entries.every(([, inner]) => isPlain(inner))) return readPlainPairs(entries, target);
  // Firefox's "Copy All" on an answer's cookies has each one's attributes under its name.
  if (
    entries.every(([, inner]) => isPlain(inner) || (isObject(inner) && typeof inner.value === 'string')) &&
    entries.some(([, inner]) => isObject(inner))
  )
    return readJsonCookies(
      entries.map(([name, inner]) => ({ ...(isObject(inner) ? inner : { value: inner }), name })),
      target,
    );
  // The title above them is in the person's language.
  const inner = [value.result, value.cookies, value.headers].find(isObject);
  const wrapped = inner ? [inner] : entries.length <= 2 && wrappers === 0 ? Object.values(value).filter(isObject) : [];
  const unwrapped = merged(wrapped.flatMap((one) => readJsonValue(one, target, wrappers + 1) ?? []));
  // Firefox shows a value that is JSON as an object. Without its title above, an object in an object is some other data.
  const mayBePairs =
    entries.some(([, one]) => isPlain(one)) && (wrappers > 0 || entries.every(([, one]) => Object(one) !== one));
  return unwrapped ?? (mayBePairs ? readPlainPairs(entries, target) : undefined);
}
