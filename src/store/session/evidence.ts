// What the answer to a request does to the standing of the tokens that went with it, and of those that came back.
import { cookieId } from './items/cookie.js';
import { confirmed, type Evidence, type Former, type Item, withFormer } from './items/revisions.js';
import type { Login } from './login.js';
import { storageId } from './state.js';

/** What an answer showed: evidence for the session, a login wall, or nothing. */
export type UseOutcome = Evidence | 'wall' | undefined;

/** Items by a name that tells each from all others of a site. */
export type Items = Map<string, Item>;

/** The logins with each item changed. */
function withItems(logins: Login[], change: <T extends Item>(item: T, name: string) => T): Login[] {
  return logins.map((login) => ({
    ...login,
    cookies: login.cookies.map((cookie) => change(cookie, `${login.id} ${cookieId(cookie)}`)),
    storage: login.storage.map((item) => change(item, `${login.id} storage ${storageId(item)}`)),
  }));
}

export function itemsOf(logins: Login[]): Items {
  const items: Items = new Map();
  withItems(logins, (item, name) => items.set(name, item) && item);
  return items;
}

/** One use: the items as they were when it began, and as it last knew them. */
export interface UseSnapshots {
  before: Items;
  after: Items;
  /** The names of those that it changed itself. */
  changed: Set<string>;
}

const isAsLastSeen = (item: Item, name: string, { after }: UseSnapshots) => after.get(name)?.value === item.value;

/** A member's page proves all that was sent with it. Any other content speaks only for the values that it brought. */
export function withEvidence(logins: Login[], evidence: Evidence, snapshots: UseSnapshots): Login[] {
  return withItems(logins, (item, name) => {
    if (!isAsLastSeen(item, name, snapshots)) return item;
    if (evidence === 'signed_in')
      return item.revision ? { ...confirmed(item, evidence), former: undefined, walled: undefined } : item;
    // A stranger's cookie is served public pages too, so what an earlier wall set aside stays aside.
    const old = snapshots.before.get(name);
    if (!snapshots.changed.has(name) || old?.walled) return item;
    const former = old?.former && item.former;
    return { ...confirmed(item, evidence), former, walled: undefined };
  }).map((login) => ({ ...login, used: true }));
}

export function withWall(logins: Login[], snapshots: UseSnapshots): Login[] {
  return withItems(logins, (item, name) =>
    item.former && snapshots.changed.has(name) && isAsLastSeen(item, name, snapshots)
      ? { ...item, walled: true }
      : item,
  );
}

/**
 * For each item that has one, the likeliest earlier value that this use has not sent. A token that a page has replaced
 * in its storage was spent on its successor, and to send it again may end the login.
 */
export function untried({ before, after }: UseSnapshots, now: number): Map<string, Former> {
  const found = new Map<string, Former>();
  for (const [name, item] of after) {
    const { former = [] } = 'area' in item && !item.deleted ? {} : item;
    const sent = before.get(name);
    const next = former.findLast(
      ({ value, expiresAt = Infinity }) => expiresAt > now && (sent?.deleted || value !== sent?.value),
    );
    if (next) found.set(name, next);
  }
  return found;
}

/** The logins with earlier values back in use. Nothing is lost by it: each value on trial stays among the former ones. */
export function onTrial(logins: Login[], values: Map<string, Former>): Login[] {
  return withItems(logins, (item, name) => {
    const earlier = values.get(name);
    if (!earlier) return item;
    const former = withFormer(item.walled || item.deleted ? item.former : withFormer(item.former, item), earlier);
    return {
      ...item,
      ...earlier,
      expiresAt: earlier.expiresAt,
      former,
      revision: (item.revision ?? 0) + 1,
      deleted: undefined,
      walled: undefined,
    };
  });
}

/** The logins as they were before a trial that failed, with the value that was tried now the least likely. */
export function afterFailedTrial(
  logins: Login[],
  before: Items,
  values: Map<string, Former>,
  snapshots: UseSnapshots,
): Login[] {
  return withItems(logins, (item, name) => {
    const [old, tried] = [before.get(name), values.get(name)];
    if (!old || !tried || !isAsLastSeen(item, name, snapshots)) return item;
    const former = [tried, ...(old.former ?? []).filter(({ value }) => value !== tried.value)];
    return { ...(old as typeof item), former };
  });
}
