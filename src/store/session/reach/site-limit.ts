// A limit that names sites or single hosts, and the part of a session that it lets through.
import { usageError } from '../../../base/errors.js';
import { reachesHost } from '../items/cookie.js';
import { hostOf, itemCount, type Login } from '../login.js';
import {
  bareHost,
  hasScheme,
  hostInSite,
  hostOfSite,
  isEncrypted,
  parseSite,
  parseUrl,
  portReached,
  siteOf,
  withoutQuery,
} from './site.js';

/** A whole site, or with `host` one host of it, or with `port` too one application on that host. */
export interface SiteLimit {
  site: string;
  host?: string;
  port?: string;
  /** It was written with `https://`, so plain http is outside it. */
  httpsOnly?: true;
}

type HostLimit = SiteLimit & { host: string };

const withoutLeadingDot = (text: string) => text.trim().replace(/^\./, '');

/** Only a domain that stands alone is a whole site. With a port, a scheme or a path, it names one host. */
export function parseSiteLimit(text: string): SiteLimit {
  const [site, written] = [parseSite(text), withoutLeadingDot(text)];
  const url = parseUrl(written);
  const host = bareHost(url.hostname);
  if (hasScheme(written) && isEncrypted(url)) return { site, host, port: portReached(url), httpsOnly: true };
  if (site !== hostOfSite(site)) return { site };
  // Each scheme hides one port, so both are asked.
  const ports = hasScheme(written)
    ? [portReached(url)]
    : ['http', 'https'].map((scheme) => new URL(`${scheme}://${written}`).port);
  const port = ports.find(Boolean);
  return host === site && !port && !namesPlace(url) ? { site } : { site, host, port };
}

function namesPlace({ pathname, search, hash }: URL): boolean {
  return pathname + search + hash !== '/';
}

/** For `--site`. A limit cannot be narrower than a host, and must not be read more widely than it is written. */
export function parseSiteFlag(text: string): SiteLimit {
  const [limit, url] = [parseSiteLimit(text), parseUrl(withoutLeadingDot(text))];
  if (!namesPlace(url)) return limit;
  throw usageError(
    `--site cannot limit an agent to a path. To allow all of that host, give --site ${limit.port ? nameOfLimit(limit) : url.origin}`,
  );
}

/** The hosts to which limits narrow a site. Undefined when they name the whole site, or there are none. */
export function hostLimits(limits: SiteLimit[] | null | undefined, site: string): HostLimit[] | undefined {
  const own = limits?.filter((limit) => limit.site === site);
  return own?.every((limit): limit is HostLimit => limit.host !== undefined) ? own : undefined;
}

export function isWithinHosts(url: URL, limits: HostLimit[] | undefined): boolean {
  const fits = ({ host, port, httpsOnly }: HostLimit) =>
    bareHost(url.hostname) === host && (!port || port === portReached(url)) && (!httpsOnly || isEncrypted(url));
  return limits?.some(fits) ?? true;
}

export function isWithinLimits(url: URL, limits: SiteLimit[]): boolean {
  const site = siteOf(url);
  return limits.some((limit) => limit.site === site) && isWithinHosts(url, hostLimits(limits, site));
}

/** The limit as `parseSiteLimit` reads it. */
export function nameOfLimit({ site, host, port, httpsOnly }: SiteLimit): string {
  if (!host || !port) return host ?? site;
  if (httpsOnly) return new URL(`https://${host}:${port}`).origin;
  // `parseUrl` would take `host:80` for https.
  return port === '80' ? `http://${host}` : `${host}:${port}`;
}

/** What both lists allow. A list that is left out limits nothing. */
export function commonLimits(a: SiteLimit[] | undefined, b: SiteLimit[] | undefined): SiteLimit[] | undefined {
  if (!a || !b) return a ?? b;
  const covers = (wide: SiteLimit, narrow: SiteLimit) =>
    wide.site === narrow.site &&
    (wide.host ?? narrow.host) === narrow.host &&
    (wide.port ?? narrow.port) === narrow.port &&
    (!wide.httpsOnly || narrow.httpsOnly === true);
  const fromA = a.filter((one) => b.some((other) => covers(other, one)));
  return [
    ...fromA,
    ...b.filter((one) => a.some((other) => covers(other, one)) && !fromA.some((other) => covers(other, one))),
  ];
}

/** The login with only what a browser would give to these hosts and their pages' frames. */
export function partForHosts(login: Login, hosts: string[]): Login {
  const isOwn = hosts.includes(hostOf(login));
  const isFramed = (domain: string, top: string) => URL.canParse(top) && !hostInSite(domain, new URL(top).hostname);
  return {
    ...login,
    httpAuth: isOwn ? login.httpAuth : undefined,
    authorization: isOwn ? login.authorization : undefined,
    cookies: login.cookies.filter(
      (cookie) =>
        hosts.some((host) => reachesHost(cookie, host)) ||
        (isOwn && cookie.partitionKey && isFramed(cookie.domain, cookie.partitionKey.topLevelSite)),
    ),
    storage: login.storage.filter(({ origin }) => hosts.includes(new URL(origin).hostname)),
  };
}

/** A login that was made at `http://host` serves `https://host` too, to which a browser gives the same cookies. */
function isAt({ landingUrl }: Login, limit: HostLimit): boolean {
  const url = new URL(landingUrl);
  if (limit.httpsOnly && !url.port) url.protocol = 'https:';
  return isWithinHosts(url, [limit]);
}

/** Cookies know no ports, but web storage and credentials belong to one origin. */
function partForOrigins(login: Login, limits: HostLimit[]): Login {
  const isWithin = ({ origin }: { origin: string }) => isWithinHosts(new URL(origin), limits);
  const ifWithin = <T extends { origin: string }>(one?: T) => (one && isWithin(one) ? one : undefined);
  return {
    ...login,
    httpAuth: ifWithin(login.httpAuth),
    authorization: ifWithin(login.authorization),
    storage: login.storage.filter(isWithin),
  };
}

/**
 * What those hosts need. A host with a login of its own needs that and its parent domains' logins. One without may live
 * on a cookie that a sibling set for the whole domain, as single sign-on does.
 */
export function loginsForHosts(logins: Login[], limits: HostLimit[] | undefined): Login[] {
  if (!limits) return logins;
  const serves = (login: Login, limit: HostLimit) =>
    isAt(login, limit) ||
    limit.host.endsWith(`.${hostOf(login)}`) ||
    (hostOf(login) !== limit.host && !logins.some((other) => isAt(other, limit)));
  return logins.flatMap((login) => {
    const hosts = limits.filter((limit) => serves(login, limit)).map(({ host }) => host);
    const part = partForOrigins(partForHosts(login, hosts), limits);
    if (itemCount([part]) === 0) return [];
    // The address at which another host's login began can hold that host's token.
    return hosts.includes(hostOf(login)) ? part : { ...part, url: withoutQuery(new URL(login.url)) };
  });
}
