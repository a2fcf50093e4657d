import * as z from 'zod';
import { parseCookieHeader } from '../../../store/session/items/cookie.js';
import { type CookieFile, cookieDomain } from '../cookie-file.js';
import { type CopiedRequest, type Header, readRequests } from './copied-requests.js';
import { type KnownCookies, MAY_BE_JOINED, mayBeJoined, separateSetCookies } from './joined-set-cookies.js';
import { readJsonCookies } from './json-cookies.js';

const SANITISED =
  'The HAR file has no cookies. Chrome and Edge leave them out unless you turn on "Allow to generate HAR with sensitive data" in the settings of DevTools. It is simpler to choose "Copy as cURL" on the request for the page.';

const pair = z.looseObject({ name: z.string(), value: z.string() });
const pairs = z
  .array(pair.optional().catch(undefined))
  .transform((list) => list.filter((one) => one !== undefined))
  .catch([]);
const message = { headers: pairs, cookies: pairs };
const entry = z.object({
  startedDateTime: z.string().transform(Date.parse).catch(Number.NaN),
  request: z.object({ url: z.url({ protocol: /^https?$/ }), ...message }),
  response: z.object(message).catch({ headers: [], cookies: [] }),
});

/** For a HAR file that lists an answer's cookies and not its headers. */
function setCookieLine({ name, value, domain, path, expires, secure, httpOnly }: z.output<typeof pair>): string {
  const until = typeof expires === 'string' && `Expires=${new Date(expires).toUTCString()}`;
  return [
    `${name}=${value}`,
    domain && `Domain=${domain}`,
    path && `Path=${path}`,
    until,
    secure && 'Secure',
    httpOnly && 'HttpOnly',
  ]
    .filter(Boolean)
    .join('; ');
}

/** The cookies that the browser listed or sent, anywhere in the file. */
function knownIn(entries: z.output<typeof entry>[]): KnownCookies {
  const sent = entries.flatMap(({ request }) => [
    ...request.cookies,
    ...request.headers.flatMap(({ name, value }) => (/^cookie$/i.test(name) ? parseCookieHeader(value) : [])),
  ]);
  const listed = entries.flatMap(({ response }) => response.cookies);
  const names = new Set([...sent, ...listed].map(({ name }) => name));
  // An answer's list is read from its joined header. A value that runs on into a cookie which that list lacks proves nothing.
  const trusted = entries.flatMap(({ response: { cookies } }) => {
    const isLacking = (name = '') => names.has(name) && !cookies.some((cookie) => cookie.name === name);
    return cookies.filter(({ value }) => ![...value.matchAll(/, ([^\s=;,"]+)=/g)].some(([, name]) => isLacking(name)));
  });
  const whole = [...sent, ...trusted];
  return { names, pairs: new Set(whole.map(({ name, value }) => `${name}=${value}`)) };
}

function requestOf(
  { startedDateTime: time, request, response }: z.output<typeof entry>,
  known: KnownCookies,
): CopiedRequest {
  const url = new URL(request.url);
  const headers = request.headers.map(({ name, value }): Header => [name, value]);
  // Chrome gives each cookie's attributes, and Firefox only its name and value.
  const isDetailed = request.cookies.every(
    ({ domain }) => typeof domain === 'string' && cookieDomain(domain, false) !== '',
  );
  const hasHeader = headers.some(([name]) => /^cookie$/i.test(name));
  const listed = hasHeader ? [] : request.cookies.map(({ name, value }): Header => ['cookie', `${name}=${value}`]);
  const lines = response.headers.flatMap(({ name, value }) =>
    /^set-cookie$/i.test(name) ? separateSetCookies(value, known) : [],
  );
  return {
    url,
    headers: [...headers, ...listed],
    cookies: isDetailed ? readJsonCookies(request.cookies).cookies : undefined,
    setCookies: lines.length > 0 ? lines : response.cookies.map(setCookieLine),
    time: Number.isNaN(time) ? undefined : time,
  };
}

/** The cookies as they stood after the last of a HAR file's entries. */
export function readHar(written: unknown[]): CookieFile {
  const entries = written.flatMap((one) => entry.safeParse(one).data ?? []);
  const known = knownIn(entries);
  const requests = entries.map((one) => requestOf(one, known)).sort((a, b) => (a.time ?? 0) - (b.time ?? 0));
  const file = readRequests(requests, SANITISED);
  const unsure = requests.filter(({ setCookies }) => setCookies?.some((line) => mayBeJoined(line, known)));
  for (const host of new Set(unsure.map(({ url }) => url.host)))
    file.problems.push(`A Set-Cookie header of ${host} ${MAY_BE_JOINED}`);
  return file;
}
