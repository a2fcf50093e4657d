// Rows that were selected and copied in the cookie table of a browser's developer tools. Tabs stand between their cells.
import type { Cookie } from '../../../store/session/items/cookie.js';
import { addCookie, badImport, type CookieFile, type CookieTarget, cookieDomain, emptyFile } from '../cookie-file.js';
import { readSameSite } from './same-site.js';
import { readTableExpiry } from './table-expiry.js';

/** A name, a value, a domain and a path. Chrome writes N/A for what it does not know of a request's cookie. */
const ROW = /^[^\t\n]*\t[^\t\n]*\t *(\S*) *\t *(\/[^\t\n]*|N\/A)(\t|$)/m;
const ROW_WITHOUT_TABS = /^\S+ +\S+ +\.?[\w-]+(\.[\w-]+)* +\/\S* +(Session|\d{4}-\S+) +\d+\b/m;
const SAME_SITE = { none: /^none$/, unset: /^(\P{L}*|n\/a|unset)$/u };

export const looksLikeTable = (text: string) => ROW.test(text) || ROW_WITHOUT_TABS.test(text);

/** The word for this column is the same in several languages. */
export const isHeading = ([, , domain, path]: string[]) => domain?.toLowerCase() === 'domain' && !path?.startsWith('/');

const isTicked = (cell = '') => /^(✓|✔|true)/i.test(cell);

/** The cells are in the order of DevTools. */
export function readRow(
  cells: string[],
  target: CookieTarget | undefined,
  note: (what: string) => void,
): Cookie | string {
  const [
    name = '',
    written = '',
    host = '',
    path = '',
    expiry = '',
    size = '',
    firstFlag,
    secondFlag,
    sameSiteCell = '',
    partition = '',
    crossSite,
  ] = cells;
  // A spreadsheet may have put a value in quotation marks, which its size does not count.
  const value = Number(size) === name.length + written.length - 2 ? written.replace(/^"(.*)"$/, '$1') : written;
  const isKnown = host !== '' && host !== 'N/A';
  const domain = isKnown
    ? cookieDomain(host, host.startsWith('.'))
    : target && cookieDomain(target.url.hostname, target.subdomains);
  if (!domain) return 'it has no domain, and no --site gives it one';
  if (partition === '(opaque)') return 'it belongs to a frame that no other page can be';
  // Safari writes the size with a unit, and has these two columns the other way round.
  const [httpOnly, secure] = /\d ?K?B$/.test(size) ? [secondFlag, firstFlag] : [firstFlag, secondFlag];
  const expiresAt = readTableExpiry(expiry, Date.now());
  if (Number.isNaN(expiresAt)) note('its expiry could not be read, so it is kept as a session cookie');
  const { sameSite, problem } = readSameSite(sameSiteCell, SAME_SITE);
  if (problem) note(problem);
  return {
    name,
    value: value.endsWith('...') && Number.parseInt(size, 10) > name.length + value.length ? `${value}…` : value,
    domain,
    path: path.startsWith('/') ? path : '/',
    expiresAt: Number.isNaN(expiresAt) ? undefined : expiresAt,
    secure: isTicked(secure) || (!isKnown && target?.secure === true),
    httpOnly: isTicked(httpOnly),
    sameSite,
    partitionKey: /^https?:\/\//.test(partition)
      ? { topLevelSite: partition, hasCrossSiteAncestor: isTicked(crossSite) }
      : undefined,
  };
}

export function readTable(text: string, target: CookieTarget | undefined): CookieFile {
  if (!ROW.test(text))
    throw badImport(
      'This is the cookie table of DevTools with spaces in place of its tabs, so its empty columns are lost. Paste it straight from DevTools.',
    );
  const file = emptyFile();
  for (const [index, line] of text.split('\n').entries()) {
    const cells = line.split('\t').map((cell) => cell.trim());
    if (line.trim() !== '' && !isHeading(cells))
      addCookie(
        file,
        `Line ${index + 1}`,
        ROW.test(line)
          ? readRow(cells, target, (what) => file.problems.push(`Line ${index + 1}: ${what}.`))
          : 'it is not a whole row of the table',
      );
  }
  return file;
}
