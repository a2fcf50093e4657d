// A page may hold a token in a variable, or have read it just before another user of the session spent it.
import { SECOND } from '../../base/time.js';
import { cookieId } from '../session/items/cookie.js';
import { type SiteState, storageId } from '../session/state.js';
import { type Leaf, leavesOf, leavesOfValue } from './inner-values.js';
import { isJwt, looksRandom } from './looks-random.js';
import { namesCredential, namingOf } from './names.js';
import { sessionTokens } from './tokens.js';

/** A shorter value stands in requests by chance. */
const MIN_LENGTH = 4;
/** A longer one is a document. */
const MAX_LENGTH = 16 * 1024;
const MAX_REMEMBERED = 200;
/** A request that was made before the page had the new value reaches us within this time. */
const IN_TRANSIT_MS = SECOND;

/** `credential`: its name or its use says so. `random`: only its looks do. `other`: nothing does, but it might be one. */
type Standing = 'credential' | 'random' | 'other';

interface Replaced {
  place: string;
  standing: Standing;
  /** Until when a request that carries it is refused. */
  refusedUntil: number;
}

/** The plain values that a page's scripts can read, by their place in the state. */
function valuesIn({ cookies, storage }: SiteState): Map<string, Leaf> {
  const items = [
    ...cookies.filter(({ httpOnly }) => !httpOnly).map((one) => [cookieId(one), [one], []] as const),
    ...storage.map((one) => [storageId(one), [], [one]] as const),
  ];
  const found = new Map<string, Leaf>();
  for (const [id, ownCookies, ownStorage] of items) {
    const counts = new Map<string, number>();
    for (const leaf of leavesOf({ cookies: [...ownCookies], storage: [...ownStorage] }).flat()) {
      if (leaf.compound) continue;
      const path = `${id} ${leaf.path.join('/')}`;
      counts.set(path, (counts.get(path) ?? 0) + 1);
      found.set(`${path} ${counts.get(path)}`, leaf);
    }
  }
  return found;
}

function standingOf({ value, path }: Leaf, tokens: Set<string>, sentPaths: string[]): Standing {
  const naming = namingOf(path.at(-1) ?? '');
  if (sentPaths.includes(path.join('/')) || isJwt(value)) return 'credential';
  if (!tokens.has(value)) return 'other';
  return namesCredential(naming) || naming === 'login' ? 'credential' : 'random';
}

const WRITINGS = [
  (value: string) => value,
  (value: string) => String(new URLSearchParams({ '': value })).slice(1),
  (value: string) => JSON.stringify(value).slice(1, -1),
];

/** The text with each whole occurrence of a value, in any of the ways that a request writes it, changed to another. */
function exchanged(text: string, value: string, next: string): string {
  return WRITINGS.reduce((result, write) => {
    const written = write(value);
    if (!result.includes(written)) return result;
    const whole = new RegExp(`(?<=^|[^\\w-]|%[\\dA-F]{2})${written.replace(/\W/g, '\\$&')}(?![\\w-])`, 'g');
    return result.replace(whole, () => write(next));
  }, text);
}

export function carries(text: string, value: string): boolean {
  return exchanged(text, value, '') !== text;
}

/** Whether an answer has a value that is not `known`, and is made like one of the tokens that were `sent` for it. */
export function mayHoldSuccessor(answer: string, sent: string[], known: string[]): boolean {
  const isLike = (value: string, token: string) =>
    isJwt(value) === isJwt(token) && Math.abs(value.length - token.length) <= token.length / 5;
  return leavesOfValue('', answer, 'storage').some(({ value, path, listed, compound }) => {
    const naming = namingOf(path.at(-1) ?? '');
    const mayBeToken = namesCredential(naming) || (!listed && naming !== 'record' && looksRandom(value, 12));
    return !compound && mayBeToken && !known.includes(value) && sent.some((token) => isLike(value, token));
  });
}

/** The values that others have replaced behind one page's back, and what stands in their places now. */
export class Successors {
  private readonly replaced = new Map<string, Replaced>();
  private state: SiteState = { cookies: [], storage: [] };
  private present?: Map<string, Leaf>;

  get isEmpty(): boolean {
    return this.replaced.size === 0;
  }

  /** Takes the session as it is now. With `before`, what differs from that was changed by others. */
  follow(state: SiteState, before?: SiteState): void {
    Object.assign(this, { state, present: undefined });
    if (!before) return;
    const [old, present] = [valuesIn(before), this.values];
    const [had, has] = [old, present].map((leaves) => new Set([...leaves.values()].map(({ value }) => value)));
    const tokens = new Set(sessionTokens(before));
    for (const [place, leaf] of old) {
      const { value } = leaf;
      if (has?.has(value) || value.length < MIN_LENGTH || value.length > MAX_LENGTH) continue;
      const standing = standingOf(leaf, tokens, state.credentialPaths ?? []);
      // A value that only moved up in a list of accounts is another account's.
      const hasSuccessor = present.has(place) && !had?.has(present.get(place)?.value ?? '');
      if (standing === 'other' && (leaf.listed || leaf.place !== 'storage' || !hasSuccessor)) continue;
      this.replaced.set(value, {
        place,
        standing: standing === 'credential' && !hasSuccessor ? 'random' : standing,
        refusedUntil: Infinity,
      });
    }
    for (const value of this.replaced.keys())
      if (has?.has(value) || this.replaced.size > MAX_REMEMBERED) this.replaced.delete(value);
  }

  /** The page's storage has every new value. A `fresh` document has no old one in a variable either. */
  delivered(fresh = false): void {
    for (const one of this.replaced.values())
      if (one.standing === 'other' || (fresh && one.standing === 'random'))
        one.refusedUntil = Math.min(one.refusedUntil, performance.now() + IN_TRANSIT_MS);
  }

  /** The text with each replaced credential changed to the present one. */
  upToDate(text: string): string {
    let result = text;
    for (const [value, { place, standing }] of this.replaced) {
      const next = standing === 'credential' ? this.values.get(place)?.value : undefined;
      if (next) result = exchanged(result, value, next);
    }
    return result;
  }

  /** The replaced credentials that a text holds. */
  replacedIn(text: string): string[] {
    return [...this.replaced].flatMap(([value, { standing }]) =>
      standing === 'credential' && carries(text, value) ? value : [],
    );
  }

  /** Whether the text holds a replaced value. One that may be a record's id and not a token must never be exchanged. */
  isOutdated(text: string): boolean {
    return [...this.replaced].some(
      ([value, { refusedUntil }]) => performance.now() < refusedUntil && carries(text, value),
    );
  }

  private get values(): Map<string, Leaf> {
    this.present ??= valuesIn(this.state);
    return this.present;
  }
}
