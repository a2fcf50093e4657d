import { domainToASCII } from 'node:url';
import { FerryError } from '../../base/errors.js';
import { END_OF_TIME, SECOND } from '../../base/time.js';
import { type Cookie, cookieProblem, fromChromeTime } from '../../store/session/items/cookie.js';
import { bareHost, isAddressOrLabel } from '../../store/session/reach/site.js';
import type { Capture, SiteState } from '../../store/session/state.js';

/** A request that the file tells of, with what it shows of the browser and of the application's tokens. */
export interface RecordedRequest
  extends Pick<Capture, 'userAgent' | 'acceptLanguage' | 'tokenHeaders' | 'authorization' | 'httpAuth'> {
  url: URL;
}

/** What a file holds. */
export interface CookieFile extends Pick<SiteState, 'cookies' | 'storage'> {
  /** What was left out, by line or name and never by value. */
  problems: string[];
  requests: RecordedRequest[];
  /** The Firefox container or the cookie store of each cookie that names one. */
  containers: Map<Cookie, string>;
  /** Why a file of this kind may hold no cookie, and what to copy instead. */
  adviceIfEmpty?: string;
}

/** Where cookies belong that do not say so themselves, as the person named it. */
export interface CookieTarget {
  url: URL;
  subdomains: boolean;
  secure: boolean;
}

export function badImport(message: string): FerryError {
  return new FerryError('bad_import', message);
}

/** In a broken entry, what stands as the name may be a value. */
export function isSafeToName({ name, value }: Pick<Cookie, 'name' | 'value'>): boolean {
  return /^[\w.$-]{1,40}$/.test(name) && value !== '';
}

/** A session in one format. */
export interface Written {
  text: string;
  /** What the format cannot hold. */
  lost: string[];
}

export function emptyFile(): CookieFile {
  return { cookies: [], storage: [], problems: [], requests: [], containers: new Map() };
}

/** Adds a cookie, or a note of why not. `where` is its line or its place in a list. */
export function addCookie(file: CookieFile, where: string, read: Cookie | string, container?: string): void {
  // The prefix is the surer sign: a browser held the cookie, and writers often guess at the flags.
  const cookie =
    typeof read === 'string' ? undefined : { ...read, secure: read.secure || /^__(host|secure)-/i.test(read.name) };
  if (cookie && /^__host-/i.test(cookie.name)) cookie.domain = bareHost(cookie.domain);
  const problem = cookie ? cookieProblem(cookie) : read;
  const name = cookie && isSafeToName(cookie) ? ` ("${cookie.name}")` : '';
  if (problem) file.problems.push(`${where}${name} was left out: ${problem}.`);
  else if (cookie) file.cookies.push(cookie);
  if (cookie && container) file.containers.set(cookie, container);
}

/** A domain as the vault writes it. An address or a single label has no subdomains. */
export function cookieDomain(written: string, subdomains: boolean): string {
  // Python writes `localhost` so.
  const bare = bareHost(written.trim()).replace(/^localhost\.local$/, 'localhost');
  const host =
    bare.includes(':') && !bare.startsWith('[') ? `[${bare}]` : /\P{ASCII}/u.test(bare) ? domainToASCII(bare) : bare;
  return subdomains && !isAddressOrLabel(host) ? `.${host}` : host;
}

/** A date whose meaning does not depend on the language that wrote it. */
export const EXACT_DATE = /^\d{4}-\d\d-\d\d($|T)|[a-z]{3}.* (GMT|UTC)$/i;

/** An expiry in whichever unit its size shows, or as a date. Undefined for a session cookie, and NaN for nonsense. */
export function readExpiry(written: unknown): number | undefined {
  if (written === undefined || written === null || /^\s*(session)?\s*$/i.test(String(written))) return undefined;
  // Chrome writes a session cookie's expiry of -1 into a HAR file as a date.
  if (String(written).startsWith('1969-12-31T23:59:59')) return undefined;
  const number = typeof written === 'string' || typeof written === 'number' ? Number(written) : Number.NaN;
  if (Number.isNaN(number))
    return EXACT_DATE.test(String(written)) ? Math.max(0, Date.parse(String(written))) : Number.NaN;
  if (number <= 0) return undefined;
  const time =
    number < 1e12 ? number * SECOND : number < 1e15 ? number : number < 1e16 ? number / 1000 : fromChromeTime(number);
  return Math.min(Math.round(time), END_OF_TIME);
}

export function lostStorage({ storage }: SiteState): string[] {
  return storage.length > 0 ? ['web storage, which this site may need for the login'] : [];
}
