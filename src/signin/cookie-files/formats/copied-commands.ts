// What a browser's network panel writes for "Copy as cURL", "Copy as fetch" and "Copy as PowerShell", for one request or for all.
import type { Cookie } from '../../../store/session/items/cookie.js';
import { badImport, type CookieFile, cookieDomain } from '../cookie-file.js';
import { type CopiedRequest, type Header, headerIn, readRequests } from './copied-requests.js';
import { endOfLiteral, parseLiteral } from './script-literal.js';
import { shellWords } from './shell-words.js';

const SENT_NONE =
  'That request was sent with no cookie. Sign in, reload the page, and copy the request for the page itself, which is the first in the list.';

const FETCH_HAS_NONE =
  '"Copy as fetch" leaves the cookies out. Choose "Copy as cURL", or in Chrome "Copy as fetch (Node.js)".';

const CURL_START = /^[^\S\n]*(?:\$ )?(?=curl(?:\.exe)?\s)/gim;
const CURL_HEADERS = new Map([
  ['-b', 'cookie: '],
  ['--cookie', 'cookie: '],
  ['-A', 'user-agent: '],
  ['--user-agent', 'user-agent: '],
  ['-H', ''],
  ['--header', ''],
]);
const FETCH_START = /^[^\S\n]*(?:await )?fetch\(\s*(["'])(.*?)\1\s*(,\s*)?/gm;
const POWERSHELL_CALL = /^[^\S\n]*Invoke-(?:WebRequest|RestMethod)\b/im;
/** PowerShell escapes with a backtick in double quotes, and by doubling in single ones. */
const POWERSHELL_TEXT = String.raw`("(?:[^"\x60]|\x60.)*"|'(?:[^']|'')*')`;

/** The origin of a request that can have had cookies. A list of all requests has `data:` and other addresses too. */
function originIn(address: string | undefined): URL | undefined {
  const url = URL.parse(address ?? '');
  return url && /^https?:$/.test(url.protocol) ? new URL(url.origin) : undefined;
}

function fileOf(requests: CopiedRequest[], kind: string, adviceIfEmpty = SENT_NONE): CookieFile {
  if (requests.length > 0) return readRequests(requests, adviceIfEmpty);
  throw badImport(`The command has no http or https URL. Copy it again with "Copy as ${kind}".`);
}

export const looksLikeCurl = (text: string) => /^\s*(\$ )?curl(\.exe)?\s/i.test(text);

export function readCurl(text: string): CookieFile {
  const requests = text.split(CURL_START).flatMap((command) => {
    const words = shellWords(command.replace(/\s*[;&]\s*$/, ''));
    const after = (flag: RegExp) => words.filter((_, index) => flag.test(words[index - 1] ?? ''));
    const others = after(/^(-e|--referer|-x|--proxy|-d|--data.*)$/);
    const url = originIn(words.find((word) => /^https?:\/\//i.test(word) && !others.includes(word)));
    const lines = words.flatMap((word, index) =>
      CURL_HEADERS.has(word) ? `${CURL_HEADERS.get(word)}${words[index + 1] ?? ''}` : [],
    );
    const basic = after(/^(-u|--user)$/).map((user) => `authorization: Basic ${Buffer.from(user).toString('base64')}`);
    return url ? { url, headers: [...lines, ...basic].map(headerIn) } : [];
  });
  return fileOf(requests, 'cURL');
}

export const looksLikeFetch = (text: string) => /^\s*(await )?fetch\(/.test(text);

export function readFetch(text: string): CookieFile {
  const requests = [...text.matchAll(FETCH_START)].flatMap(({ 0: start, 2: address, 3: hasOptions, index }) => {
    const from = index + start.length;
    const options = hasOptions && text[from] === '{' ? parseLiteral(text.slice(from, endOfLiteral(text, from))) : {};
    const headers = Object.entries((options as { headers?: object }).headers ?? {});
    const url = originIn(address);
    return url ? { url, headers: headers.map(([name, value]): Header => [name, String(value)]) } : [];
  });
  const file = fileOf(requests, 'fetch', FETCH_HAS_NONE);
  // A token may be only half of the login.
  return file.cookies.length === 0 && file.requests.length > 0
    ? { ...file, problems: [...file.problems, FETCH_HAS_NONE] }
    : file;
}

export const looksLikePowerShell = (text: string) =>
  POWERSHELL_CALL.test(text) || /^\s*\$session = New-Object /.test(text);

/** Chrome and Firefox write each character beyond ASCII as `$([char]233)`. */
function powerShellText(quoted = ''): string {
  const inner = quoted.slice(1, -1);
  if (quoted.startsWith("'")) return inner.replaceAll("''", "'");
  return inner.replace(
    /`(.)|\$\(\[char\](\d+)\)/gs,
    (_, escaped, code) => escaped ?? String.fromCharCode(Number(code)),
  );
}

export function readPowerShell(text: string): CookieFile {
  // A request's session is set up before its call.
  const commands = text.split(/^(?=\$session = New-Object )|(?<=;\s*\n)(?=Invoke-)/m);
  const requests = commands.flatMap((command) => {
    const find = (pattern: string, within = command) =>
      [...within.matchAll(new RegExp(pattern.replaceAll('TEXT', POWERSHELL_TEXT), 'gi'))].map((match) =>
        match.slice(1).map(powerShellText),
      );
    const url = originIn(find(String.raw`-Uri\s+TEXT`)[0]?.[0]);
    if (!url) return [];
    const cookies = find(String.raw`System\.Net\.Cookie\(TEXT,\s*TEXT,\s*TEXT,\s*TEXT\)`).map(
      ([name = '', value = '', path = '', host = '']): Cookie => {
        // Firefox names the request's host, port and all, when it does not know the cookie's domain.
        const domain = cookieDomain(host.replace(/:\d+$/, '') || url.hostname, host.startsWith('.'));
        return { name, value, domain, path: path || '/', secure: url.protocol === 'https:', httpOnly: false };
      },
    );
    const table = /-Headers\s+@\{(.*?)^\s*\}/ims.exec(command)?.[1] ?? /-Headers\s+@\{(.*)\}/i.exec(command)?.[1] ?? '';
    const agents = find(String.raw`UserAgent\s*=?\s*TEXT`).map(([agent]) => ['user-agent', agent]);
    return { url, cookies, headers: [...find(String.raw`TEXT\s*=\s*TEXT`, table), ...agents] as Header[] };
  });
  return fileOf(requests, 'PowerShell');
}
