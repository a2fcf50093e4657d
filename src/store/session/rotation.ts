import { type Cookie, cookieId, cookieInSite, cookieProblem, isExpired } from './items/cookie.js';
import { fingerprint, seenAfter, type Tracked, untracked, withFormer } from './items/revisions.js';
import { mergeTokenHeaders } from './items/token-headers.js';
import { carriersOf, type Login, withCredentialPaths, withinCounts } from './login.js';
import { loginFor } from './reach/application.js';
import { originInSite, type Rotation, type SiteState, type StorageItem, storageId } from './state.js';

/** One use of a session: its site and address, and the state that it sent. */
export interface Use {
  site: string;
  url: URL;
  sent: SiteState;
}

/** Anything longer is a cache, and not a token. */
const MAX_FORMER_LENGTH = 16 * 1024;

type Change<T> = { item: T; deletes: boolean };

/** The logins after a site's changes. Every login that holds an item gets its change; a new item joins the address's own. */
export function rotate(logins: Login[], rotation: Rotation, { site, url, sent }: Use, now: number): Login[] {
  const cookies = (rotation.cookies ?? [])
    .filter((cookie) => cookieInSite(cookie, site) && !cookieProblem(cookie))
    .map((item) => ({ item, deletes: isExpired(item, now) }));
  const storage = [
    ...(rotation.storage ?? []).map((item) => ({ item, deletes: false })),
    ...(rotation.removedStorage ?? []).map((item) => ({ item, deletes: true })),
  ].filter(({ item }) => originInSite(item, site));
  const heldCookies = new Set(logins.flatMap((login) => login.cookies.map(cookieId)));
  const heldStorage = new Set(logins.flatMap((login) => login.storage.map(storageId)));
  const learnt = rotation.tokenHeaders?.filter((rule) => originInSite(rule, site));
  return logins.map((login) => {
    const takesNew = (held: Set<string>) => (id: string) => login === loginFor(logins, url) && !held.has(id);
    const carriers = new Set<object>(carriersOf(site, login));
    return withinCounts({
      ...withCredentialPaths(login, rotation.credentialPaths),
      tokenHeaders: mergeTokenHeaders(login.tokenHeaders, login === loginFor(logins, url) ? learnt : undefined),
      cookies: apply<Cookie>(login.cookies, cookies, sent.cookies, cookieId, takesNew(heldCookies), carriers),
      storage: apply<StorageItem>(login.storage, storage, sent.storage, storageId, takesNew(heldStorage), carriers),
    });
  });
}

function apply<T extends { value: string }>(
  items: Tracked<T>[],
  changes: Change<T>[],
  sent: T[],
  idOf: (item: T) => string,
  takesNew: (id: string) => boolean,
  carriers: Set<object>,
): Tracked<T>[] {
  const result = new Map(items.map((item) => [idOf(item), item]));
  const sentValues = new Map(sent.map((item) => [idOf(item), item.value]));
  for (const [id, { item, deletes }] of new Map(changes.map((change) => [idOf(change.item), change]))) {
    const held = result.get(id);
    if (!held && !takesNew(id)) continue;
    const current = held?.deleted ? undefined : held?.value;
    // The answer to a request that raced with a rotation may repeat or reject the old value. Neither may undo the new.
    if (current !== sentValues.get(id) && (deletes || item.value === sentValues.get(id))) continue;
    if (held && !held.deleted && !deletes && held.value === item.value) {
      // A new expiry alone keeps the revision, so that a new value elsewhere outranks it.
      if (essence(held) !== essence(item)) result.set(id, { ...item, ...trackingOf(held) });
      continue;
    }
    const isWorthKeeping =
      held && carriers.has(held) && !held.deleted && !held.walled && held.value.length <= MAX_FORMER_LENGTH;
    const next = {
      revision: seenAfter(held),
      former: isWorthKeeping ? withFormer(held.former, held) : held?.former,
      walled: held?.walled,
    };
    if (!deletes) result.set(id, { ...item, ...next, replaced: held && true });
    else if (held && !held.deleted) result.set(id, { ...held, ...next, value: '', deleted: true });
  }
  return [...result.values()];
}

/** Leaves out what Chrome reports and a Set-Cookie header cannot state. */
function essence(item: Tracked<{ value: string }>): string {
  return fingerprint({ ...untracked(item), priority: undefined, sourceScheme: undefined, sourcePort: undefined });
}

function trackingOf({ revision, replaced, former, walled }: Tracked<object>): Tracked<object> {
  return { revision, replaced, former, walled };
}

/** Whether the site has replaced a token of these logins before, so that the next one may be single-use. */
export function rotatesTokens(site: string, logins: Login[]): boolean {
  return logins.some((login) => carriersOf(site, login).some((item) => item.replaced));
}
