import { bareHost, hostInSite, hostOfSite, registrableDomain } from '../reach/site.js';

export interface Cookie {
  name: string;
  value: string;
  /** A leading dot means subdomains too. */
  domain: string;
  path: string;
  /** Milliseconds since 1970. Absent for a cookie that ends with the browser. */
  expiresAt?: number;
  secure: boolean;
  httpOnly: boolean;
  sameSite?: 'Strict' | 'Lax' | 'None';
  partitionKey?: { topLevelSite: string; hasCrossSiteAncestor: boolean };
  priority?: 'Low' | 'Medium' | 'High';
  sourceScheme?: 'Unset' | 'NonSecure' | 'Secure';
  sourcePort?: number;
}

/** Two cookies with one id are the same cookie: the later replaces the earlier. */
export function cookieId({ name, domain, path, partitionKey }: Cookie): string {
  return JSON.stringify([name, domain, path, partitionKey?.topLevelSite, partitionKey?.hasCrossSiteAncestor]);
}

export function isExpired(cookie: Cookie, now: number): boolean {
  return cookie.expiresAt !== undefined && cookie.expiresAt <= now;
}

/** RFC 6265 §5.1.3, with host-only cookies told by their missing dot. */
export function reachesHost(cookie: Cookie, host: string): boolean {
  const bare = bareHost(host);
  return bare === bareHost(cookie.domain) || (cookie.domain.startsWith('.') && bare.endsWith(cookie.domain));
}

/** A copy of the cookie for each of these hosts that it reaches, and for no other host. */
export function onHostsOnly(cookie: Cookie, hosts: string[]): Cookie[] {
  return [...new Set(hosts)].filter((host) => reachesHost(cookie, host)).map((domain) => ({ ...cookie, domain }));
}

/** A site's cookies are its own, and those that other hosts keep in its partition. */
export function cookieInSite(cookie: Cookie, site: string): boolean {
  const top = cookie.partitionKey?.topLevelSite;
  if (top === undefined) return hostInSite(cookie.domain, site);
  return URL.canParse(top) && hostInSite(new URL(top).hostname, site);
}

/** Chrome's limits on a name with its value, and on one attribute. */
const MAX_PAIR_BYTES = 4096;
const MAX_ATTRIBUTE_LENGTH = 1024;
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the bytes that would split a header
const UNSAFE_IN_HEADER = /[\x00-\x08\x0a-\x1f\x7f;]/;

/** Why no browser would keep this cookie, or undefined when it is sound. Never quotes the value. */
export function cookieProblem({ name, value, domain, path, secure }: Cookie): string | undefined {
  if (name === '' && value === '') return 'it has no name and no value';
  if (UNSAFE_IN_HEADER.test(name) || name.includes('=')) return 'its name holds "=", ";" or a control character';
  if (UNSAFE_IN_HEADER.test(value)) return 'its value holds ";" or a control character';
  if (Buffer.byteLength(name + value) > MAX_PAIR_BYTES) return `it is larger than ${MAX_PAIR_BYTES} bytes`;
  if (!/^(\.?[\w-][\w.-]{0,253}|\[[\da-f:.]{2,45}\])$/.test(domain)) return 'its domain is not a host name';
  if (!path.startsWith('/') || path.length > MAX_ATTRIBUTE_LENGTH || /\p{Cc}/u.test(path))
    return 'its path is not valid';
  if (domain.startsWith('.') && !registrableDomain(bareHost(domain))) return `${domain} is a public suffix`;
  if (/^__(secure|host)-/i.test(name) && !secure) return 'its name requires the Secure attribute';
  if (/^__host-/i.test(name) && (domain.startsWith('.') || path !== '/')) {
    return 'a __Host- cookie must have the path / and no subdomains';
  }
  return undefined;
}

/** The names and values in a Cookie header's text. */
export function parseCookieHeader(text: string): Pick<Cookie, 'name' | 'value'>[] {
  return text
    .replace(/^\s*cookie:/i, '')
    .split(';')
    .filter((pair) => pair.trim() !== '')
    .map((pair) => {
      const cut = pair.indexOf('=');
      return { name: pair.slice(0, Math.max(cut, 0)).trim(), value: pair.slice(cut + 1).trim() };
    });
}

/** Chrome counts microseconds from 1601. */
const CHROME_EPOCH = Date.UTC(1601, 0);

export function fromChromeTime(microseconds: number): number {
  return microseconds / 1000 + CHROME_EPOCH;
}

export function toChromeTime(time: number): bigint {
  return BigInt(Math.round(time - CHROME_EPOCH)) * 1000n;
}

/**
 * A browser sends an address's cookies to all its ports, but notes which port set each. So it can be told that one is
 * another app's. 80 and 443 tell nothing: they are also what Chrome notes when it does not know.
 */
export function setByOtherPort({ sourcePort = 0, partitionKey }: Cookie, site: string): boolean {
  const known = sourcePort > 0 && sourcePort !== 80 && sourcePort !== 443 && !partitionKey;
  return known && site !== hostOfSite(site) && !site.endsWith(`:${sourcePort}`);
}
