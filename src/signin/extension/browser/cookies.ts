// Reads and writes one site's cookies, in one store.
import type { Cookie } from '../../../store/session/items/cookie.js';

type BrowserCookie = chrome.cookies.Cookie & { firstPartyDomain?: string };

export const isFirefox = chrome.runtime.getURL('').startsWith('moz-');

const SAME_SITE = { Strict: 'strict', Lax: 'lax', None: 'no_restriction' } as const;
/** The year 9999. */
const LATEST_EXPIRY = 253_402_300_799_000;

export function isWithin(host: string, domain: string): boolean {
  return `.${host}`.endsWith(`.${domain}`);
}

function fromBrowser(cookie: BrowserCookie): Cookie {
  const { name, value, domain, path, secure, httpOnly, expirationDate, partitionKey } = cookie;
  const [sameSite] = Object.entries(SAME_SITE).find(([, written]) => written === cookie.sameSite) ?? [];
  const { topLevelSite, hasCrossSiteAncestor = false } = partitionKey ?? {};
  return {
    name,
    value,
    domain,
    path,
    secure,
    httpOnly,
    expiresAt: expirationDate === undefined ? undefined : Math.min(Math.round(expirationDate * 1000), LATEST_EXPIRY),
    // Firefox says the same of a cookie with no SameSite at all, and Chrome would drop one that is None and not Secure.
    sameSite: sameSite === 'None' && !secure ? undefined : (sameSite as Cookie['sameSite']),
    partitionKey: topLevelSite ? { topLevelSite, hasCrossSiteAncestor } : undefined,
  };
}

/** Not those that the site has as a guest inside another site's pages. */
async function cookiesInBrowser(domain: string, storeId: string): Promise<BrowserCookie[]> {
  const everyPartition = { partitionKey: {}, ...(isFirefox && { firstPartyDomain: null }) };
  const found: BrowserCookie[] = await chrome.cookies.getAll({ domain, storeId, ...everyPartition });
  return found.filter(({ partitionKey, firstPartyDomain }) => {
    const top = partitionKey?.topLevelSite ? new URL(partitionKey.topLevelSite).hostname : firstPartyDomain;
    return !top || isWithin(top, domain);
  });
}

export async function readCookies(domain: string, storeId: string): Promise<Cookie[]> {
  return (await cookiesInBrowser(domain, storeId)).map(fromBrowser);
}

/** The address that a cookie is set from. A browser notes its scheme and port, and holds a partition against them. */
function setterOf({ secure, partitionKey }: Cookie, host: string, origin: string): string {
  const url = Object.assign(new URL(origin), { hostname: host });
  if (partitionKey && !partitionKey.hasCrossSiteAncestor)
    url.protocol = URL.parse(partitionKey.topLevelSite)?.protocol ?? url.protocol;
  else if (secure) url.protocol = 'https:';
  return url.href;
}

/** Sets cookies, except where the site has changed one since the browser had those in `before`. */
export async function writeCookies(
  { domain, origin }: { domain: string; origin: string },
  storeId: string,
  cookies: Cookie[],
  before: Cookie[],
): Promise<void> {
  const present = await cookiesInBrowser(domain, storeId);
  const placeOf = ({ name, domain: host, path, partitionKey }: Cookie) =>
    JSON.stringify([name, host, path, partitionKey]);
  const valueIn = (all: Cookie[], cookie: Cookie) => all.find((one) => placeOf(one) === placeOf(cookie))?.value;
  const now = present.map(fromBrowser);
  const firstPartyDomain = present.find((one) => one.firstPartyDomain)?.firstPartyDomain;
  for (const cookie of cookies) {
    const { name, value, path, secure, httpOnly, sameSite, expiresAt, partitionKey } = cookie;
    const host = cookie.domain.replace(/^\./, '');
    if (!isWithin(host, domain) || valueIn(now, cookie) !== valueIn(before, cookie)) continue;
    const details = {
      url: setterOf(cookie, host, origin),
      domain: cookie.domain.startsWith('.') ? cookie.domain : undefined,
      name,
      value,
      path,
      secure,
      httpOnly,
      sameSite: sameSite && SAME_SITE[sameSite],
      expirationDate: expiresAt === undefined ? undefined : expiresAt / 1000,
      partitionKey,
      storeId,
      ...(firstPartyDomain && { firstPartyDomain }),
    };
    // The browser applies its own rules, and one cookie that it refuses must not hold up the rest.
    await chrome.cookies.set(details).catch(() => {});
  }
}
