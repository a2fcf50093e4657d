// Decides, cookie by cookie, whether the browser or the vault has the newer value. It does no input or output.
import { sha256 } from '../../../base/crypto/derive.js';
import { type Cookie, cookieId } from '../../../store/session/items/cookie.js';
import { loginCarriers } from '../../../store/session/items/login-carriers.js';
import { isProven, type Tracked, untracked } from '../../../store/session/items/revisions.js';
import type { CookieHistory, Share } from '../../../store/vault/sessions/shares.js';
import type { Snapshot } from '../protocol.js';

/** Chrome writes its cookies to disk about 30 seconds late, so after a crash it is that many values behind. */
const MAX_EARLIER = 32;

export interface Sides {
  site: string;
  browser: Cookie[];
  vault: Tracked<Cookie>[];
  history: Share['history'];
  moment: Snapshot['moment'];
  now: number;
  /** Whether a value of the vault that no page has vouched for has stood long enough to be given out all the same. */
  hasStood(cookie: Cookie): boolean;
}

export interface Comparison {
  /** A deletion has an expiry of 0. */
  toVault: Cookie[];
  toBrowser: Cookie[];
  history: Share['history'];
  /** What the browser did to a cookie that may carry the login. */
  carriers?: 'replaced' | 'deleted';
  /**
   * The vault's values of carriers that the browser replaced while nobody was listening. It may have got them as a
   * stranger, so a check must choose. Where it cannot, the ones that are `likelier` go back.
   */
  contested: { cookie: Cookie; isLikelier: boolean }[];
}

const hashOf = ({ value }: Cookie) => sha256(value).toString('base64').slice(0, 16);

/**
 * A browser gives an extension text, in which bytes that are not UTF-8 are lost, and it takes no such bytes from one.
 * The vault keeps them as lone surrogates.
 */
const isText = ({ name, value }: Cookie) => !/[\p{Surrogate}\ufffd]/u.test(name + value);

export function firstHistory(cookies: Cookie[]): Share['history'] {
  return Object.fromEntries(
    cookies.map((cookie) => [
      cookieId(cookie),
      { held: hashOf(cookie), given: [], earlier: [], browserExpiry: cookie.expiresAt, vaultExpiry: cookie.expiresAt },
    ]),
  );
}

export function compareCookies(sides: Sides): Comparison {
  const { site, moment, now } = sides;
  const byId = <T extends Cookie>(cookies: T[]) => new Map(cookies.map((cookie) => [cookieId(cookie), cookie]));
  const live = sides.vault.filter(({ deleted, expiresAt = Infinity }) => !deleted && expiresAt > now);
  const [browser, vault] = [byId(sides.browser), byId(live)];
  const carriers = new Set(loginCarriers(site, [...live, ...sides.browser]).map(cookieId));
  const result: Comparison = { toVault: [], toBrowser: [], history: {}, contested: [] };

  for (const id of new Set([...browser.keys(), ...vault.keys()])) {
    const [theirs, ours, isCarrier] = [browser.get(id), vault.get(id), carriers.has(id)];
    const past: CookieHistory = sides.history[id] ?? { given: [], earlier: [] };
    const value = theirs && hashOf(theirs);
    const isDeleted =
      !theirs && past.held !== undefined && (past.browserExpiry ?? Infinity) > now && moment !== 'start';
    if (isDeleted && moment === 'passing') {
      result.history[id] = past;
      continue;
    }
    // A setting may well go back to what it was. A token that does has come from an old answer or an old file.
    const isKnown = [past.held, ...past.given, ...(isCarrier || moment === 'start' ? past.earlier : [])].includes(
      value,
    );
    const next: CookieHistory = {
      held: value,
      given: past.given.slice(past.given.indexOf(value ?? '') + 1),
      earlier: past.held && past.held !== value ? [...past.earlier, past.held].slice(-MAX_EARLIER) : past.earlier,
      browserExpiry: theirs?.expiresAt,
      vaultExpiry: past.vaultExpiry,
    };
    result.history[id] = next;
    const give = (cookie: Tracked<Cookie>) => {
      if (!isText(cookie)) return;
      // What a login page gave a sink, or may yet turn out to have, would sign the person out.
      if (cookie.walled || (isCarrier && !isProven(cookie) && !sides.hasStood(cookie))) return;
      result.toBrowser.push(untracked(cookie));
      next.given = [...new Set([...next.given, hashOf(cookie)])].slice(-MAX_EARLIER);
      next.vaultExpiry = cookie.expiresAt;
    };
    const take = (cookie: Cookie) => {
      result.toVault.push(cookie);
      next.vaultExpiry = cookie.expiresAt;
    };

    if (ours && isDeleted) {
      take({ ...untracked(ours), expiresAt: 0 });
      if (isCarrier) result.carriers = 'deleted';
    } else if (ours && theirs?.value === ours.value) {
      const isLater = (ours.expiresAt ?? 0) > (theirs.expiresAt ?? Infinity);
      if (isLater && ours.expiresAt !== past.vaultExpiry) give(ours);
      else if (value === past.held && theirs.expiresAt !== past.browserExpiry && !isLater) take(theirs);
    } else if (theirs && !isKnown) {
      take(theirs);
      if (ours && isCarrier) result.carriers ??= 'replaced';
      if (ours && isCarrier && moment === 'start') {
        const isLikelier = past.browserExpiry === undefined || hashOf(ours) !== past.held;
        result.contested.push({ cookie: untracked(ours), isLikelier });
      }
    } else if (ours) give(ours);
  }
  return result;
}
