// Rows that were selected and copied in the cookie table of a browser's developer tools. Tabs stand between their cells.
import type { Cookie } from '../../../store/session/items/cookie.js';
import { addCookie, badImport, type CookieFile, type CookieTarget, cookieDomain, emptyFile } from '../cookie-file.js';
import { readSameSite } from './same-site.js';
import { readTableExpiry } from './table-expiry.js';

/** A name, a value, a domain and a path. Chrome writes N/A for what it does not know of a request's cookie. */
const ROW = /^[^\t\n]*\t[^\t\n]*\t *(\S*) *\t *(\/[^\t\n]*|N\/A)(\t|$)/m;
const ROW_WITHOUT_TABS = /^\S+ +\S+ +\.?[\w-]+(\.[\w-]+)* +\/\S* +(Session|\d{4}-\S+) +\d+\b/m;
const SAME_SITE = { none: /^none$/, unset: /^(\P{L}*|n\/a|unset)$/u };

/** A spreadsheet may put every cell in quotation marks. */
const unquoted = (text: string) =>
  text.replace(/^"(?:[^"\t\n]|"")*"(?:\t"(?:[^"\t\n]|"")*"){3,}$/gm, (line) =>
    line.slice(1, -1).replaceAll('"\t"', '\t').replaceAll('""', '"'),
  );

export const looksLikeTable = (text: string) => ROW.test(unquoted(text)) || ROW_WITHOUT_TABS.test(text);

const isTicked = (cell = '') => /^(✓|✔|true)/i.test(cell);

function readRow(cells: string[], target: CookieTarget | undefined, note: (what: string) => void): Cookie | string {
  const [
    name = '',
    value = '',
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

export function readTable(pasted: string, target: CookieTarget | undefined): CookieFile {
  const text = unquoted(pasted);
  if (!ROW.test(text))
    throw badImport(
      'This is the cookie table of DevTools with spaces in place of its tabs, so its empty columns are lost. Paste it straight from DevTools.',
    );
  const file = emptyFile();
  for (const [index, line] of text.split('\n').entries()) {
    const cells = line.split('\t').map((cell) => cell.trim());
    const isHeading = cells[2]?.toLowerCase() === 'domain' && !ROW.test(line);
    if (line.trim() !== '' && !isHeading)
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
