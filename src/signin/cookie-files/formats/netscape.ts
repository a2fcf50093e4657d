import { count } from '../../../base/text.js';
import { SECOND } from '../../../base/time.js';
import type { Cookie } from '../../../store/session/items/cookie.js';
import { hostInSite } from '../../../store/session/reach/site.js';
import type { Session } from '../../../store/session/state.js';
import {
  addCookie,
  type CookieFile,
  cookieDomain,
  emptyFile,
  lostStorage,
  readExpiry,
  type Written,
} from '../cookie-file.js';

const HTTP_ONLY = '#HttpOnly_';
const STAND_IN_NOTE = '# Cookies that end with the browser are given the expiry ';
const WITH_TABS = /^([^\t]+)\t(true|false)\t([^\t]*)\t(true|false)\t([^\t]*)\t([^\t]*)(?:\t(.*))?$/i;
const WITH_SPACES =
  /^(\S+)\s+(true|false)\s+(\/.*?)\s+(true|false)\s+(?:(-?[\d.]+(?:e\+?\d+)?)\s+)?(\S+)(?:\s+(.*))?$/i;

export function looksLikeNetscape(text: string): boolean {
  return /^\s*#.*HTTP Cookie File/i.test(text) || /^[^\S\n]*\S+[ \t]+(true|false)[ \t]+\//im.test(text);
}

/** The expiry that marks a session cookie in a file that we wrote. */
export function standInOf(text: string): number | undefined {
  return readExpiry(text.split(STAND_IN_NOTE)[1]?.match(/^\d+/)?.[0]);
}

export function readNetscape(text: string, standIn = standInOf(text)): CookieFile {
  const file = emptyFile();
  for (const [index, written] of text.split('\n').entries()) {
    const trimmed = written.replace(/^\s+| +$/g, '');
    const httpOnly = trimmed.startsWith(HTTP_ONLY);
    if (trimmed === '' || (trimmed.startsWith('#') && !httpOnly)) continue;
    addCookie(
      file,
      `Line ${index + 1}`,
      readLine(httpOnly ? trimmed.slice(HTTP_ONLY.length) : trimmed, httpOnly, standIn),
    );
  }
  // wget keeps the cookie that it was given beside the newer one that it received, which has the port. The later counts.
  file.cookies.sort((a, b) => Number(a.sourcePort !== undefined) - Number(b.sourcePort !== undefined));
  return file;
}

function readLine(line: string, httpOnly: boolean, standIn: number | undefined): Cookie | string {
  const fields = WITH_TABS.exec(line) ?? WITH_SPACES.exec(line.trimEnd());
  if (!fields) return 'it does not have the seven fields of a cookie';
  const [, host = '', subdomains = '', path, secure = '', expiry, name = '', value = ''] = fields;
  const expiresAt = readExpiry(expiry);
  if (Number.isNaN(expiresAt)) return 'its expiry is not a time';
  // wget puts the port after the host.
  const [, domain = host, port] = /^([^:]+|\[.*\]):(\d{1,5})$/.exec(host.trim()) ?? [];
  return {
    name: name.trim(),
    value: value.trim(),
    // Where the flag and the dot disagree, the one that claims subdomains is believed: the other is a writer's default.
    domain: cookieDomain(domain, domain.startsWith('.') || /true/i.test(subdomains)),
    path: path || '/',
    expiresAt: expiresAt === standIn ? undefined : expiresAt,
    secure: /true/i.test(secure),
    httpOnly,
    sourcePort: port === undefined ? undefined : Number(port),
  };
}

/**
 * No one spelling suits every reader. Python never sends a cookie with the expiry 0 and curl cannot read an empty one,
 * so a session cookie gets the session's end. wget takes `#HttpOnly_` for a comment, so such a cookie stands twice.
 */
export function writeNetscape(session: Session): Written {
  const seconds = (time: number) => Math.ceil(time / SECOND);
  const taken = new Set(session.cookies.map(({ expiresAt = 0 }) => seconds(expiresAt)));
  let standIn = seconds(session.expiresAt);
  while (taken.has(standIn)) standIn++;
  const fits = ({ name, value, domain }: Cookie) =>
    name !== '' && !`${name}${value}`.includes('\t') && hostInSite(domain, session.site);
  const cookies = session.cookies.filter(fits);
  const lines = cookies.flatMap(({ domain, path, secure, expiresAt, name, value, httpOnly }) => {
    const flag = (on: boolean) => (on ? 'TRUE' : 'FALSE');
    const host = domain.replace(/^\[|\]$/g, '');
    const line = [
      host,
      flag(domain.startsWith('.')),
      path,
      flag(secure),
      expiresAt === undefined ? standIn : seconds(expiresAt),
      name,
      value,
    ].join('\t');
    return httpOnly ? [line, HTTP_ONLY + line] : line;
  });
  const omitted = session.cookies.length - cookies.length;
  const lost = [
    ...lostStorage(session),
    ...(omitted > 0
      ? [`${count(omitted, 'cookie')} with no name, with a tab, or of another site in this one's partition`]
      : []),
    ...(cookies.some(({ sameSite }) => sameSite) ? ['SameSite'] : []),
    ...(cookies.some(({ partitionKey }) => partitionKey) ? ['partition keys'] : []),
  ];
  return { text: ['# Netscape HTTP Cookie File', STAND_IN_NOTE + standIn, '', ...lines, ''].join('\n'), lost };
}
