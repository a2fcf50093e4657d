// A limit that names sites or single hosts, and the part of a session that it lets through.
import { reachesHost } from './cookie.js';
import { hostOf, itemCount, type Login } from './login.js';
import { bareHost, hostInSite, hostOfSite, parseSite, parseUrl, withoutQuery } from './site.js';

/** A whole site, or with `host` one host of it, or with `port` too one application on that host. */
export interface SiteLimit {
  site: string;
  host?: string;
  port?: string;
}

type HostLimit = SiteLimit & { host: string };

export function parseSiteLimit(text: string): SiteLimit {
  const site = parseSite(text);
  const { hostname, port } = parseUrl(text.trim().replace(/^\./, ''));
  const isWhole = site !== hostOfSite(site) || (bareHost(hostname) === site && !port);
  return isWhole ? { site } : { site, host: bareHost(hostname), port: port || undefined };
}

/** The hosts to which limits narrow a site. Undefined when they name the whole site, or there are none. */
export function hostLimits(limits: SiteLimit[] | null | undefined, site: string): HostLimit[] | undefined {
  const own = limits?.filter((limit) => limit.site === site);
  return own?.every((limit): limit is HostLimit => limit.host !== undefined) ? own : undefined;
}

export function isWithinHosts(url: URL, limits: HostLimit[] | undefined): boolean {
  return limits?.some(({ host, port }) => bareHost(url.hostname) === host && (port ?? url.port) === url.port) ?? true;
}

/** The login with only what a browser would give to these hosts and their pages' frames. */
export function partForHosts(login: Login, hosts: string[]): Login {
  const isOwn = hosts.includes(hostOf(login));
  const isFramed = (domain: string, top: string) => URL.canParse(top) && !hostInSite(domain, new URL(top).hostname);
  return {
    ...login,
    httpAuth: isOwn ? login.httpAuth : undefined,
    cookies: login.cookies.filter(
      (cookie) =>
        hosts.some((host) => reachesHost(cookie, host)) ||
        (isOwn && cookie.partitionKey && isFramed(cookie.domain, cookie.partitionKey.topLevelSite)),
    ),
    storage: login.storage.filter(({ origin }) => hosts.includes(new URL(origin).hostname)),
  };
}

/**
 * What those hosts need. A host with a login of its own needs that and its parent domains' logins. One without may live
 * on a cookie that a sibling set for the whole domain, as single sign-on does.
 */
export function loginsForHosts(logins: Login[], limits: HostLimit[] | undefined): Login[] {
  if (!limits) return logins;
  const isAt = (login: Login, limit: HostLimit) => isWithinHosts(new URL(login.landingUrl), [limit]);
  const serves = (login: Login, limit: HostLimit) =>
    isAt(login, limit) ||
    limit.host.endsWith(`.${hostOf(login)}`) ||
    (hostOf(login) !== limit.host && !logins.some((other) => isAt(other, limit)));
  return logins.flatMap((login) => {
    const hosts = limits.filter((limit) => serves(login, limit)).map(({ host }) => host);
    const part = partForHosts(login, hosts);
    if (itemCount([part]) === 0) return [];
    // The address at which another host's login began can hold that host's token.
    return hosts.includes(hostOf(login)) ? part : { ...part, url: withoutQuery(new URL(login.url)) };
  });
}
