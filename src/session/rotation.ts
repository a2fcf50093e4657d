import { loginFor } from './application.js';
import { loginCarriers } from './carriers.js';
import { type Cookie, cookieId, cookieInSite, cookieProblem, isExpired } from './cookie.js';
import { MAX_COOKIES, MAX_STORAGE_ITEMS } from './limits.js';
import { type Login, withCredentialPaths } from './login.js';
import { type Rotation, type SiteState, type StorageItem, storageId, storageInSite } from './state.js';
import { confirmed, type Evidence, fingerprint, seenAfter, type Tracked, trimmed, untracked } from './tracked.js';

/** One use of a session: its site and address, and the state that it sent. */
export interface Use {
  site: string;
  url: URL;
  sent: SiteState;
}

type Change<T> = { item: T; deletes: boolean };

/** The logins after a site's changes. Every login that holds an item gets its change; a new item joins the address's own. */
export function rotate(logins: Login[], rotation: Rotation, { site, url, sent }: Use, now: number): Login[] {
  const cookies = (rotation.cookies ?? [])
    .filter((cookie) => cookieInSite(cookie, site) && !cookieProblem(cookie))
    .map((item) => ({ item, deletes: isExpired(item, now) }));
  const storage = [
    ...(rotation.storage ?? []).map((item) => ({ item, deletes: false })),
    ...(rotation.removedStorage ?? []).map((item) => ({ item, deletes: true })),
  ].filter(({ item }) => storageInSite(item, site));
  const heldCookies = new Set(logins.flatMap((login) => login.cookies.map(cookieId)));
  const heldStorage = new Set(logins.flatMap((login) => login.storage.map(storageId)));
  return logins.map((login) => {
    const takesNew = (held: Set<string>) => (id: string) => login === loginFor(logins, url) && !held.has(id);
    return {
      ...withCredentialPaths(login, rotation.credentialPaths),
      cookies: trimmed(
        apply<Cookie>(login.cookies, cookies, sent.cookies, cookieId, takesNew(heldCookies)),
        MAX_COOKIES,
      ),
      storage: trimmed(
        apply<StorageItem>(login.storage, storage, sent.storage, storageId, takesNew(heldStorage)),
        MAX_STORAGE_ITEMS,
      ),
    };
  });
}

function apply<T extends { value: string }>(
  items: Tracked<T>[],
  changes: Change<T>[],
  sent: T[],
  idOf: (item: T) => string,
  takesNew: (id: string) => boolean,
): Tracked<T>[] {
  const result = new Map(items.map((item) => [idOf(item), item]));
  const sentValues = new Map(sent.map((item) => [idOf(item), item.value]));
  for (const [id, { item, deletes }] of new Map(changes.map((change) => [idOf(change.item), change]))) {
    const held = result.get(id);
    if (!held && !takesNew(id)) continue;
    const current = held?.deleted ? undefined : held?.value;
    // The answer to a request that raced with a rotation may repeat or reject the old value. Neither may undo the new.
    if (current !== sentValues.get(id) && (deletes || item.value === sentValues.get(id))) continue;
    if (deletes) {
      if (held && !held.deleted) result.set(id, { ...held, value: '', deleted: true, revision: seenAfter(held) });
    } else if (!held || held.deleted || essence(held) !== essence(item)) {
      const replaced = held && (held.replaced || held.value !== item.value) ? true : undefined;
      result.set(id, { ...item, revision: seenAfter(held), replaced });
    }
  }
  return [...result.values()];
}

/** Leaves out what Chrome reports and a Set-Cookie header cannot state. */
function essence(item: Tracked<{ value: string }>): string {
  return fingerprint({ ...untracked(item), priority: undefined, sourceScheme: undefined, sourcePort: undefined });
}

/** The logins with the items that `ours` holds in the same state marked as accepted by the site. */
export function confirm(logins: Login[], ours: Set<string>, evidence: Evidence): Login[] {
  const mark = <T extends Tracked<{ value: string }>>(item: T) =>
    ours.has(fingerprint(item)) ? confirmed(item, evidence) : item;
  return logins.map((login) => ({
    ...login,
    used: true,
    cookies: login.cookies.map(mark),
    storage: login.storage.map(mark),
  }));
}

/** Fingerprints of the items in `after` that are not in `before`. */
export function changedItems(before: Login[], after: Login[]): string[] {
  const items = (logins: Login[]) => logins.flatMap((login) => [...login.cookies, ...login.storage]);
  const old = new Set(items(before));
  return items(after).flatMap((item) => (old.has(item) ? [] : fingerprint(item)));
}

/** Whether the site has replaced a token of these logins before, so that the next one may be single-use. */
export function rotatesTokens(site: string, logins: Login[]): boolean {
  return logins.some((login) =>
    [...loginCarriers(site, login.cookies), ...(login.usesStorage ? login.storage : [])].some((item) => item.replaced),
  );
}
