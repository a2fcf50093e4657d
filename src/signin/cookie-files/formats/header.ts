// Cookies as they stand in HTTP headers, and as plain names with values.
import { FerryError, usageError } from '../../../base/errors.js';
import { wordSet } from '../../../base/text.js';
import { type Cookie, reachesHost } from '../../../store/session/items/cookie.js';
import { cookieHeader, cookiesFor, readSetCookies } from '../../../store/session/items/jar.js';
import { bareHost, siteOf } from '../../../store/session/reach/site.js';
import type { Session } from '../../../store/session/state.js';
import { addCookie, type CookieFile, type CookieTarget, lostStorage, type Written } from '../cookie-file.js';
import { type Header, headerIn, readRequests, valuesOf } from './copied-requests.js';
import { MAY_BE_JOINED, mayBeJoined, separateSetCookies } from './joined-set-cookies.js';

const NO_COOKIE_HEADER =
  'These headers have no Cookie header among them. Sign in, reload the page, and choose "Copy as cURL" on the request for the page itself.';
/** One of these among some names shows that they are those of headers, and not of cookies. */
const COMMON_HEADERS = wordSet(
  'accept accept-encoding accept-language authorization cache-control content-length content-type cookie host :authority referer set-cookie user-agent',
);
const NAME = String.raw`[^\s=;:/#{[<"'?&,]+`;
const PAIR_LINE = new RegExp(String.raw`^(${NAME}(?:[:/][\w.-]+)*)\s*=(?!=+$)(.*)$`);
const LABELLED_LINE = new RegExp(String.raw`^(${NAME})(?::\s*(?!//)|\t+)"?(\S*?)"?,?$`);
const REQUEST_LINE = /^[A-Z]+ \S+ HTTP\/[\d.]+$/;
const HAS_ATTRIBUTE = /;\s*(path=\/|max-age=-?\d|samesite=|expires=\w{3},|httponly\s*(;|$)|secure\s*(;|$))/im;

export const hasHeaderNames = (headers: Header[]) =>
  headers.some(([name]) => COMMON_HEADERS.has(name.trim().toLowerCase()));

/** Undoes what copying does to headers: quotes around them, comments, the marks of `curl -v`, a value on the next line, and wrapping after a semicolon. */
function linesOf(text: string): string[] {
  return text
    .trim()
    .replace(/^(["'])(.*)\1$/s, '$2')
    .replace(/^(#|\/\/) .*$/gm, '')
    .replace(/^[<>] /gm, '')
    .replace(/^[^\S\n]*((?:set-)?cookie|authorization|user-agent|accept-language|host|:authority):?[ \t]*\n/gim, '$1: ')
    .replace(/^((?:set-)?cookie|host|:authority)\t/gim, '$1: ')
    .replace(/;[ \t]*\n\s*(?![\w-]+:\s)/g, '; ')
    .split('\n')
    .flatMap((line) => line.trim() || []);
}

function requireTarget(target: CookieTarget | undefined): CookieTarget {
  if (target) return target;
  throw usageError(
    'These cookies do not say which site they are for, or not its whole address. Give exactly one --site, such as --site https://wiki.example.com/',
  );
}

/** The headers of one request and its answer. `url` is known when they have a Host header. */
interface HeaderExchange {
  headers: Header[];
  url?: URL;
}

/** A redirect makes several requests, perhaps to several sites. Each begins at its request line, or at a second Host header. */
function exchangesIn(headers: Header[], target: CookieTarget | undefined): HeaderExchange[] {
  let last: HeaderExchange = { headers: [] };
  const exchanges = [last];
  for (const [name, value] of headers) {
    const isHost = /^(host|:authority)$/i.test(name.trim());
    if (REQUEST_LINE.test(value ? `${name}:${value}` : name) || (isHost && last.url)) {
      last = { headers: [] };
      exchanges.push(last);
    }
    if (isHost) last.url = URL.parse(`${target?.url.protocol ?? 'https:'}//${value.trim()}/`) ?? undefined;
    last.headers.push([name, value]);
  }
  return exchanges;
}

/** Where the cookies of an exchange belong: where the person said, unless its Host header says otherwise. */
function placeOf({ url }: HeaderExchange, named: CookieTarget | undefined): CookieTarget {
  const target = requireTarget(named);
  const agrees =
    !url || (siteOf(url) === siteOf(target.url) && (target.subdomains || url.hostname === target.url.hostname));
  return agrees ? target : { ...target, url, subdomains: false };
}

function addSetCookie(file: CookieFile, where: string, line: string, host: string): void {
  const url = URL.parse(`https://${host}/`);
  const [cookie] = url ? readSetCookies([line], url, [], Date.now()) : [];
  const isReplaced = ({ name, path, domain }: Cookie) =>
    name === cookie?.name &&
    path === cookie.path &&
    (reachesHost(cookie, bareHost(domain)) || reachesHost({ ...cookie, domain }, host));
  file.cookies = file.cookies.filter((old) => !isReplaced(old));
  addCookie(file, where, cookie ?? 'no browser would keep it');
}

/** The headers of requests, of their answers, or of both. They do not tell the whole address, so `target` must. */
export function readHeaders(headers: Header[], target: CookieTarget | undefined): CookieFile {
  const exchanges = exchangesIn(headers, target);
  const requests = exchanges.filter((one) =>
    ['cookie', 'authorization'].some((name) => valuesOf(one, name).length > 0),
  );
  const file = readRequests(
    requests.map((one) => ({ ...placeOf(one, target), headers: one.headers })),
    NO_COOKIE_HEADER,
  );
  let number = 0;
  for (const exchange of exchanges) {
    for (const line of valuesOf(exchange, 'set-cookie').flatMap((value) => separateSetCookies(value))) {
      const domain = /;\s*domain\s*=\s*\.?([^;\s]+)/i.exec(line)?.[1];
      const host = exchange.url?.hostname ?? domain ?? requireTarget(target).url.hostname;
      addSetCookie(file, `Set-Cookie ${++number}`, line, host);
      if (mayBeJoined(line)) file.problems.push(`Set-Cookie ${number} ${MAY_BE_JOINED}`);
    }
  }
  return file;
}

/** Names with values. A value that holds a semicolon would turn into two cookies in a header, so it is left out. */
export function readPairs(pairs: Header[], target: CookieTarget | undefined): CookieFile {
  const isSound = ([name, value]: Header) => !/[;=]/.test(name) && !value.includes(';');
  const file = readHeaders(
    [
      [
        'cookie',
        pairs
          .filter(isSound)
          .map((pair) => pair.join('='))
          .join('; '),
      ],
    ],
    target,
  );
  for (const [index, pair] of pairs.entries())
    if (!isSound(pair)) addCookie(file, `Cookie ${index + 1}`, 'it holds ";", or its name holds "="');
  return file;
}

/** Headers, a header's value alone, or one name and value a line. Undefined when the text is none of those. */
export function readLines(text: string, target: CookieTarget | undefined): CookieFile | undefined {
  const lines = linesOf(text);
  if (lines.length === 0) return undefined;
  if (hasHeaderNames(lines.filter((line) => line.includes(':')).map(headerIn)))
    return readHeaders(lines.map(headerIn), target);
  if (lines.every((line) => PAIR_LINE.test(line)))
    return readHeaders(
      lines.map((line) => [HAS_ATTRIBUTE.test(line) ? 'set-cookie' : 'cookie', line]),
      target,
    );
  const labelled = lines.map((line) => LABELLED_LINE.exec(line)?.slice(1) as Header | undefined);
  return labelled.every((pair) => pair !== undefined) ? readPairs(labelled, target) : undefined;
}

export function writeHeader(session: Session, url: URL, now: number): Written {
  const cookies = siteOf(url) === session.site ? cookiesFor(session.cookies, url, now) : [];
  if (cookies.length === 0)
    throw new FerryError(
      'no_cookies',
      `No cookie of ${session.site} goes to ${url.origin}${url.pathname}. Name a page of that site with --url.`,
    );
  const others =
    cookies.length < session.cookies.length ? [`the cookies that do not go to ${url.origin}${url.pathname}`] : [];
  return { text: `${cookieHeader(cookies)}\n`, lost: [...lostStorage(session), ...others, "cookies' attributes"] };
}
