/** A value that an item had, with its expiry if it is a cookie. */
export interface Former {
  value: string;
  expiresAt?: number;
}

/**
 * A cookie or storage item with its place in the order of changes. Revisions are counters, not times: of two copies,
 * the one that the site has accepted and rotated more often wins, whatever the machines' clocks say.
 */
export type Tracked<T> = T & {
  /** Absent until its value first changes. A new expiry alone does not raise it. */
  revision?: number;
  /** Kept with an empty value, so that a resend cannot bring the item back. */
  deleted?: true;
  /** Its value, and not just its expiry, has changed at least once. */
  replaced?: true;
  /** While nothing has shown that the present value works: the earlier ones that still may, the likeliest last. */
  former?: Former[];
  /** The present value came with a login wall. */
  walled?: true;
};

export type Item = Tracked<Former>;

/**
 * A change counts 1 when it is seen, and then moves up to the next multiple of a step. `served` says only that the
 * answer was no wall, which a stale copy also gets from a public page. `signed_in` is a page that shows a member.
 */
const STEPS = { served: 2 ** 12, signed_in: 2 ** 28 };
export type Evidence = keyof typeof STEPS;
export const MAX_REVISION = 2 ** 52;
export const MAX_FORMER = 3;

/** One stranger's cookie after another is no progress, so those do not add up. */
export function seenAfter(old: Item | undefined): number {
  return Math.min((old?.revision ?? 0) + (old?.walled ? 0 : 1), MAX_REVISION);
}

export function confirmed<T extends Item>(item: T, evidence: Evidence): T {
  return { ...item, revision: Math.ceil((item.revision ?? 0) / STEPS[evidence]) * STEPS[evidence] };
}

/** Whether its value is the login's first, or came with an answer that was no wall. */
export function isProven({ revision = 0 }: Item): boolean {
  return revision % STEPS.served === 0;
}

/** Rises whenever one of the items gets a value that the site has accepted. */
export function proofOf(items: Item[]): number {
  return items.reduce((sum, { revision = 0 }) => sum + Math.floor(revision / STEPS.served), 0);
}

export function untracked<T>({ revision, deleted, replaced, former, walled, ...item }: Tracked<T>): T {
  return item as T;
}

/** The list with one more at its end. When it is full the oldest stays, being the last that is known to have worked. */
export function withFormer(list: Former[] = [], { value, expiresAt }: Former): Former[] {
  const all = [...list.filter((one) => one.value !== value), { value, expiresAt }];
  return all.length > MAX_FORMER ? all.toSpliced(1, 1) : all;
}

/** A text that is equal for equal items, whatever the order of their keys. */
export function fingerprint(item: object): string {
  return JSON.stringify(
    Object.entries(item)
      .filter(([, value]) => value !== undefined)
      .sort(),
  );
}

/** Every machine picks the same winner. At one revision a value beats a deletion or what a wall gave, and then the later expiry wins. */
function beats(a: Item, b: Item): boolean {
  const walled = Number(a.walled ?? false) - Number(b.walled ?? false);
  const lead =
    (a.revision ?? 0) - (b.revision ?? 0) ||
    Number(b.deleted ?? false) - Number(a.deleted ?? false) ||
    (a.value === b.value ? walled : -walled);
  if (lead !== 0) return lead > 0;
  // An older peer returns an item without `former`, and must not win by that.
  const [bareA, bareB] = [a, b].map((item) => fingerprint({ ...item, former: undefined, walled: undefined })) as [
    string,
    string,
  ];
  return bareA === bareB ? JSON.stringify(a.former ?? 0) > JSON.stringify(b.former ?? 0) : bareA > bareB;
}

/** Of two values that nothing has proved, the loser may be the one that works. */
function joined<T extends Item>(winner: T, loser: T): T {
  const isKnown = loser.value === winner.value || winner.former?.some(({ value }) => value === loser.value);
  if (!winner.former || !loser.former || loser.walled || loser.deleted || isKnown) return winner;
  return { ...winner, former: withFormer(winner.former, loser) };
}

/** The later copy of each item. */
export function mergeItems<T extends Item>(ours: T[], theirs: T[], idOf: (item: T) => string): T[] {
  const merged = new Map(ours.map((item) => [idOf(item), item]));
  for (const item of theirs) {
    const held = merged.get(idOf(item));
    merged.set(idOf(item), !held ? item : beats(item, held) ? joined(item, held) : joined(held, item));
  }
  return [...merged.values()];
}

/** At most `limit` items. The oldest deletions go first, then the newest additions that are no tokens. */
export function trimmed<T extends Item>(items: T[], limit: number, isToken: (item: T) => boolean): T[] {
  if (items.length <= limit) return items;
  const live = items.filter((item) => !item.deleted).reverse();
  const worstFirst = [
    ...items.filter((item) => item.deleted),
    ...live.filter((item) => !isToken(item)),
    ...live.filter(isToken),
  ];
  const forgotten = new Set(worstFirst.slice(0, items.length - limit));
  return items.filter((item) => !forgotten.has(item));
}
