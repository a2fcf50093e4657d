/**
 * A cookie or storage item with its place in the order of changes. Revisions are counters, not times: of two copies,
 * the one that the site has accepted and rotated more often wins, whatever the machines' clocks say.
 */
export type Tracked<T> = T & {
  /** Absent until the first change. */
  revision?: number;
  /** Kept with an empty value, so that a resend cannot bring the item back. */
  deleted?: true;
  /** Its value, and not just its expiry, has changed at least once. */
  replaced?: true;
};

type Item = Tracked<{ value: string }>;

/**
 * A change counts 1 when it is seen, and then moves up to the next multiple of a step. A stale copy can be served a
 * public page, so `served` is weaker than a page that shows someone to be `signed_in`.
 */
const STEPS = { served: 2 ** 12, signed_in: 2 ** 28 };
export type Evidence = keyof typeof STEPS;
export const MAX_REVISION = 2 ** 52;

export function seenAfter(old: Item | undefined): number {
  return Math.min((old?.revision ?? 0) + 1, MAX_REVISION);
}

export function confirmed<T extends Item>(item: T, evidence: Evidence): T {
  return { ...item, revision: Math.ceil((item.revision ?? 0) / STEPS[evidence]) * STEPS[evidence] };
}

export function untracked<T>({ revision: _, deleted: __, replaced: ___, ...item }: Tracked<T>): T {
  return item as T;
}

/** A text that is equal for equal items, whatever the order of their keys. */
export function fingerprint(item: object): string {
  return JSON.stringify(
    Object.entries(item)
      .filter(([, value]) => value !== undefined)
      .sort(),
  );
}

/** A total order, so that every machine picks the same winner. At one revision a value beats a deletion. */
function beats(a: Item, b: Item): boolean {
  const lead = (a.revision ?? 0) - (b.revision ?? 0) || Number(b.deleted ?? false) - Number(a.deleted ?? false);
  return lead === 0 ? fingerprint(a) > fingerprint(b) : lead > 0;
}

/** The later copy of each item. Commutative, associative and idempotent, apart from the order of the result. */
export function mergeItems<T extends Item>(ours: T[], theirs: T[], idOf: (item: T) => string): T[] {
  const merged = new Map(ours.map((item) => [idOf(item), item]));
  for (const item of theirs) {
    const held = merged.get(idOf(item));
    if (!held || beats(item, held)) merged.set(idOf(item), item);
  }
  return [...merged.values()];
}

/** At most `limit` items. The oldest deletions go first, then the newest additions. */
export function trimmed<T extends Item>(items: T[], limit: number): T[] {
  if (items.length <= limit) return items;
  const forgotten = new Set(items.filter((item) => item.deleted).slice(0, items.length - limit));
  return items.filter((item) => !forgotten.has(item)).slice(0, limit);
}
