// Keeps a shared site's cookies the same in the browser and in the vault.
import { fitted } from '../../../store/session/entry.js';
import { type Cookie, cookieId, cookieProblem } from '../../../store/session/items/cookie.js';
import { confirmed, type Tracked } from '../../../store/session/items/revisions.js';
import type { Login } from '../../../store/session/login.js';
import { hostInSite } from '../../../store/session/reach/site.js';
import { rotate } from '../../../store/session/rotation.js';
import { stateOfSite } from '../../../store/session/state.js';
import type { SessionHome } from '../../../store/vault/home-parts.js';
import { type Share, shares } from '../../../store/vault/sessions/shares.js';
import type { Snapshot } from '../protocol.js';
import { type Comparison, compareCookies, type Sides } from './compare.js';

/** The browser's cookies that belong to the site. The extension can reach no other host's, even in the site's partition. */
export function cookiesOfSite(cookies: Cookie[], site: string): Cookie[] {
  const own = cookies.filter((cookie) => hostInSite(cookie.domain, site) && !cookieProblem(cookie));
  return stateOfSite({ cookies: own, storage: [] }, site).cookies;
}

export function loginsOfShare(home: SessionHome, share: Share): Login[] {
  const logins = home.sessions.entry(share).logins.filter(({ id }) => share.loginIds.includes(id));
  return home.policy.filter(share.site, logins).kept;
}

export function cookiesOfLogins(logins: Login[], site: string): Tracked<Cookie>[] {
  const latest = new Map(logins.flatMap(({ cookies }) => cookies).map((cookie) => [cookieId(cookie), cookie]));
  return [...latest.values()].filter((cookie) => hostInSite(cookie.domain, site));
}

/**
 * Stores cookies as the site's latest word. No earlier value is kept to fall back on, since that could undo a logout
 * in the browser.
 */
export function storeCookies(home: SessionHome, share: Share, cookies: Cookie[]): void {
  const { site, loginIds } = share;
  const ids = new Set(cookies.map(cookieId));
  const asProven = (cookie: Tracked<Cookie>) =>
    ids.has(cookieId(cookie)) ? { ...confirmed(cookie, 'signed_in'), former: undefined, walled: undefined } : cookie;
  home.sessions.update(share, (entry) => {
    const ours = entry.logins.filter(({ id }) => loginIds.includes(id));
    const sent = { cookies: cookiesOfLogins(ours, site).filter(({ deleted }) => !deleted), storage: [] };
    const url = new URL(ours.at(-1)?.landingUrl ?? 'about:blank');
    const rotated = rotate(ours, { cookies }, { site, url, sent }, home.clock());
    const { kept } = home.policy.filter(
      site,
      rotated.map((login) => ({ ...login, cookies: login.cookies.map(asProven) })),
    );
    return fitted({ ...entry, logins: entry.logins.map((old) => kept.find(({ id }) => id === old.id) ?? old) });
  });
}

/** Takes what is newer in the browser, and says what is newer in the vault. */
export function levelShare(
  home: SessionHome,
  share: Share,
  { cookies, moment }: Snapshot,
  hasStood: Sides['hasStood'],
): Comparison | undefined {
  const { site } = share;
  home.seen.addState({ cookies, storage: [] });
  return home.vault.transaction(() => {
    const logins = loginsOfShare(home, share);
    if (logins.length === 0) return undefined;
    const comparison = compareCookies({
      site,
      browser: cookiesOfSite(cookies, site),
      vault: cookiesOfLogins(logins, site),
      history: share.history,
      moment,
      now: home.clock(),
      hasStood,
    });
    const { toVault, history } = comparison;
    if (toVault.length > 0) storeCookies(home, share, toVault);
    if (JSON.stringify(history) !== JSON.stringify(share.history)) shares(home).put([share.id], { ...share, history });
    return comparison;
  });
}
