// Where a session's cookies may not go, although a browser would send them there.
import { isSecure } from '../items/jar.js';
import { hostOf, type Login } from '../login.js';
import type { Policy } from './policy.js';
import { hostInSite, parentsOf, siteOf } from './site.js';

export type Barrier = 'other_port' | 'plain_http' | 'site_policy' | 'origin_not_bound';

export interface Bounds {
  /** Why no cookie may pass to or from this address, if none may. */
  bars(url: URL): Barrier | undefined;
}

/**
 * Whether the login must stay off plain http. An imported one has an https address by guess, so that counts only with
 * a sign that it is right, or while it is being used over https. A login window's always has a User-Agent.
 */
export function isHttpsOnly(login: Login, usedAt?: URL): boolean {
  const isKnown =
    login.overHttps ||
    login.userAgent !== undefined ||
    login.cookies.some(({ secure, sourceScheme }) => secure || sourceScheme === 'Secure') ||
    login.storage.some(({ origin }) => origin.startsWith('https:'));
  return login.landingUrl.startsWith('https:') && (isKnown || usedAt?.protocol === 'https:');
}

/** Where a site has logins of both kinds, a plain http address gets only those that were made over http. */
export function loginsOverSchemeOf(logins: Login[], url: URL): Login[] {
  const plain = isSecure(url) ? [] : logins.filter((login) => !isHttpsOnly(login));
  const isOwn = plain.some(({ landingUrl }) => new URL(landingUrl).origin === url.origin);
  // With an https login to this very host, the address most likely redirects there.
  const leadsToHttps = logins.some((login) => !plain.includes(login) && hostOf(login) === url.hostname);
  return isOwn || (plain.length > 0 && !leadsToHttps) ? plain : logins;
}

export function barrierAt(url: URL, site: string, httpsOnly: boolean, policy: Policy): Barrier | undefined {
  // To a browser, cookies know no ports. To us, two ports of one address are two sites.
  if (siteOf(url) !== site) return hostInSite(url.hostname, site) ? 'other_port' : undefined;
  const allows = (host: string) => policy.allows(site, host);
  if (!allows(url.hostname) && parentsOf(url.hostname, site).some(allows)) return 'site_policy';
  return httpsOnly && !isSecure(url) ? 'plain_http' : undefined;
}

export function describeBarrier(barrier: Barrier, url: URL): string {
  return {
    other_port: `${url.host} would be sent the cookies of another port of its host. Read it by its own URL.`,
    plain_http: `The login was made over https, so it is not sent to ${url.origin} in the clear. Use an https address, or sign in there: cookieferry login ${url.origin}/`,
    site_policy: `blocklist.yaml does not allow ${url.hostname}, so it gets no cookie, not even of its parent domain. The operator can run: cookieferry unblock ${siteOf(url)}`,
    origin_not_bound: `The secret is not for ${url.origin}, so nothing was sent there. Only the operator can change browser.credentials.`,
  }[barrier];
}
