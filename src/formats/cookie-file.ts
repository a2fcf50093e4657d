import { domainToASCII } from 'node:url';
import { printable } from '../base/text.js';
import { END_OF_TIME, SECOND } from '../base/time.js';
import { type Cookie, cookieProblem, fromChromeTime } from '../session/cookie.js';
import { bareHost, isAddressOrLabel } from '../session/site.js';
import type { Capture, SiteState } from '../session/state.js';

/** What a file holds. */
export interface CookieFile extends SiteState, Pick<Capture, 'userAgent' | 'acceptLanguage'> {
  /** What was left out, by line or name and never by value. */
  problems: string[];
  /** The address that the file says its cookies were sent to. */
  url?: URL;
}

/** A session in one format. */
export interface Written {
  text: string;
  /** What the format cannot hold. */
  lost: string[];
}

export function emptyFile(): CookieFile {
  return { cookies: [], storage: [], problems: [] };
}

/** Adds a cookie, or a note of why not. `where` is its line or its place in a list. */
export function addCookie(file: CookieFile, where: string, read: Cookie | string): void {
  // The prefix is the surer witness: a browser held the cookie, and writers often guess at the flags.
  const cookie =
    typeof read === 'string' ? undefined : { ...read, secure: read.secure || /^__(host|secure)-/i.test(read.name) };
  if (cookie && /^__host-/i.test(cookie.name)) cookie.domain = bareHost(cookie.domain);
  const problem = cookie ? cookieProblem(cookie) : read;
  // In a broken entry, what stands as the name may be a value.
  const name =
    cookie && /^[\w.$-]{1,40}$/.test(cookie.name) && cookie.value !== '' ? ` ("${printable(cookie.name)}")` : '';
  if (problem) file.problems.push(`${where}${name} was left out: ${problem}.`);
  else if (cookie) file.cookies.push(cookie);
}

/** A domain as the vault writes it. An address or a single label has no subdomains. */
export function cookieDomain(written: string, subdomains: boolean): string {
  // Python writes `localhost` so.
  const bare = bareHost(written.trim()).replace(/^localhost\.local$/, 'localhost');
  const host =
    bare.includes(':') && !bare.startsWith('[') ? `[${bare}]` : /\P{ASCII}/u.test(bare) ? domainToASCII(bare) : bare;
  return subdomains && !isAddressOrLabel(host) ? `.${host}` : host;
}

/** An expiry in whichever unit its size shows, or as a date. Undefined for a session cookie, and NaN for nonsense. */
export function readExpiry(written: unknown): number | undefined {
  if (written === undefined || written === null || /^\s*(session)?\s*$/i.test(String(written))) return undefined;
  const number = typeof written === 'string' || typeof written === 'number' ? Number(written) : Number.NaN;
  if (Number.isNaN(number))
    return /\d{4}-\d\d-\d\dT|GMT$/.test(String(written)) ? Math.max(0, Date.parse(String(written))) : Number.NaN;
  if (number <= 0) return undefined;
  const time =
    number < 1e12 ? number * SECOND : number < 1e15 ? number : number < 1e16 ? number / 1000 : fromChromeTime(number);
  return Math.min(Math.round(time), END_OF_TIME);
}

export function lostStorage({ storage }: SiteState): string[] {
  return storage.length > 0 ? ['web storage, which this site may need for the login'] : [];
}
