import { domainToASCII } from 'node:url';
import { getDomain, parse } from 'tldts';
import { FerryError, usageError } from '../../../base/errors.js';
import { printable } from '../../../base/text.js';

/** A host or cookie domain in lower-case punycode, without leading or trailing dot. */
export function bareHost(host: string): string {
  return host.replace(/^\.|\.$/g, '').toLowerCase();
}

/** The registrable domain, or undefined for a public suffix, an IP address or a single label. */
export function registrableDomain(host: string): string | undefined {
  if (host.startsWith('.')) return undefined;
  return getDomain(domainToASCII(host), { allowPrivateDomains: true, validateHostname: false }) ?? undefined;
}

/** Whether a host is an IP address or a name like `localhost`, as opposed to a domain or a public suffix. */
export function isAddressOrLabel(host: string): boolean {
  const { isIp, isIcann } = parse(host, { validateHostname: false });
  return isIp === true || (!host.includes('.') && !isIcann);
}

/** The site of a URL: its registrable domain, or `host:port` where it has none. */
export function siteOf(url: URL): string {
  const host = bareHost(url.hostname);
  return registrableDomain(host) ?? `${host}:${portReached(url)}`;
}

/** The port that is dialled. `URL.port` is empty for the scheme's own, even where that was written. */
export function portReached(url: URL): string {
  return url.port || (isEncrypted(url) ? '443' : '80');
}

export function isEncrypted({ protocol }: URL): boolean {
  return protocol === 'https:' || protocol === 'wss:';
}

/** Whether an address as a person types it begins with a scheme, as opposed to `host:port`. */
export function hasScheme(text: string): boolean {
  return /^[a-z][a-z\d+.-]*:(?!\d+(?:[/?#]|$))/i.test(text);
}

/** The site's name without its port. */
export function hostOfSite(site: string): string {
  return site.replace(/:\d+$/, '');
}

export function rootOfSite(site: string, protocol = parseUrl(site).protocol): string {
  return new URL(`${protocol}//${site}/`).href;
}

/** Whether a host or cookie domain lies within the site. Cookies know no ports. */
export function hostInSite(host: string, site: string): boolean {
  const bare = bareHost(host);
  return (registrableDomain(bare) ?? bare) === hostOfSite(site);
}

/** The domains above a host, up to and with its site. */
export function parentsOf(host: string, site: string): string[] {
  const labels = host.split('.');
  const depth = labels.length - hostOfSite(site).split('.').length;
  return Array.from({ length: Math.max(depth, 0) }, (_, index) => labels.slice(index + 1).join('.'));
}

/** Reads an http or https URL as a person types it. Without a scheme it is https, or http for `host:port` sites. */
export function parseUrl(input: string): URL {
  const text = input.trim();
  const candidate = hasScheme(text) ? text : `${guessScheme(text)}://${text}`;
  if (!URL.canParse(candidate)) {
    throw usageError(
      `"${printable(text.replace(/[?#].*|[^/]*@/gs, ''))}" is not a URL. Give one like https://example.com/.`,
    );
  }
  const url = new URL(candidate);
  if (url.protocol !== 'http:' && url.protocol !== 'https:') {
    throw new FerryError(
      'unsupported_scheme',
      `Only http and https URLs work, not ${url.protocol} ones. Give one like https://example.com/.`,
    );
  }
  if (url.username || url.password) {
    throw usageError(`The URL holds a user name or password. Remove it and run: cookieferry login ${url.origin}/`);
  }
  return url;
}

function guessScheme(text: string): string {
  if (!URL.canParse(`http://${text}`)) return 'https';
  const url = new URL(`http://${text}`);
  return registrableDomain(url.hostname) || url.port === '443' ? 'https' : 'http';
}

/** Reads a SITE argument: a site, one of its subdomains, or a URL. */
export function parseSite(input: string): string {
  const url = parseUrl(input.trim().replace(/^\./, ''));
  if (!/^[\w.:[\]-]+$/.test(url.hostname)) {
    throw usageError(
      `"${printable(url.hostname)}" is not a site. Name one site, such as example.com, with no wildcard.`,
    );
  }
  return siteOf(url);
}

/** Whether the text is a site's name exactly as `siteOf` writes it. */
export function isSite(text: string): boolean {
  try {
    return parseSite(text) === text;
  } catch {
    return false;
  }
}

/** A URL without the parts that can hold a token: fit for logs and the audit trail. */
export function withoutQuery(url: URL): string {
  return url.origin + url.pathname.replace(/;[^/]*/g, '');
}

/** Refuses a site or an address that no paired machine would accept, here where the person or the agent can be told. */
export function requireSendable(site: string, ...addresses: string[]): void {
  if (site.length > 300 || !isSite(site))
    throw usageError(
      `"${printable(site).slice(0, 100)}" is not the name of a site. Check the URL for a stray character.`,
    );
  if (!addresses.every((address) => /^https?:$/.test(URL.parse(address)?.protocol ?? '')))
    throw usageError('A login is made at an http or https URL. Give one of those.');
}
