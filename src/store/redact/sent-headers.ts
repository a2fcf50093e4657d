// Learns which stored values an application sends as headers, and gives their current values to the HTTP tier.
import { isDeepStrictEqual } from 'node:util';
import type { TokenHeader } from '../session/items/token-headers.js';
import { MAX_PATH_DEPTH, MAX_PATH_LENGTH } from '../session/limits.js';
import type { SiteState } from '../session/state.js';
import { type Leaf, leavesOf } from './inner-values.js';
import { namesCredential, namingOf } from './names.js';

/** A shorter value could equal a stored one by chance. */
const MIN_TOKEN_LENGTH = 8;
const MAX_SLOTS = 200;
/** A page may send its old token and its new one before its storage is read. */
const VALUES_PER_SLOT = 4;
/** Headers that the browser makes, and those that would steer the request itself. */
const NOT_THE_APPLICATIONS = /^(cookie|host|:|sec-|proxy-|access-control-|www-)/;

type Place = Pick<TokenHeader, 'area' | 'holder'>;

export function isTokenHeaderName(name: string): boolean {
  if (!/^[a-z\d_.-]{1,64}$/.test(name) || NOT_THE_APPLICATIONS.test(name)) return false;
  const naming = namingOf(name);
  return namesCredential(naming) || naming === 'login';
}

/** Whether the header guards against forged requests, and does not say who is signed in. */
export function isCsrfHeader(name: string): boolean {
  return /[cx]srf|forgery|verification|requesttoken|nonce/.test(name);
}

/** Whether one of these token headers says who is signed in. */
export function hasLoginToken(tokenHeaders: Record<string, string> = {}): boolean {
  return !Object.keys(tokenHeaders).every(isCsrfHeader);
}

function leavesAt({ cookies, storage }: SiteState, { area, holder }: Place, name = ''): Leaf[] {
  return leavesOf({
    // A value that is cut over several cookies has its name at the start of each of theirs.
    cookies: cookies.filter((one) => area === 'cookie' && one.domain === holder && one.name.startsWith(name)),
    storage: storage.filter((one) => one.area === area && one.origin === holder && (!name || one.key === name)),
  }).flat();
}

const atPath = (leaves: Leaf[], path: string[]) => leaves.filter((leaf) => leaf.path.join('\0') === path.join('\0'));

/** Undefined when the item is gone, or holds something that no header can. */
function currentValue(state: SiteState, rule: TokenHeader): string | undefined {
  const leaf = atPath(leavesAt(state, rule, rule.path[0]), rule.path)[rule.index];
  const token = (rule.isDecoded ? leaf?.value : leaf?.written) ?? '';
  return token.length >= MIN_TOKEN_LENGTH && /^[\x20-\x7e]+$/.test(token) ? rule.prefix + token : undefined;
}

/** The headers that the application would send to this origin now. */
export function tokenHeadersFor(state: SiteState, origin: string): Record<string, string> {
  const rules = (state.tokenHeaders ?? []).filter((rule) => rule.origin === origin && isTokenHeaderName(rule.name));
  const learnt = rules.flatMap((rule) => {
    const value = currentValue(state, rule);
    return value ? [[rule.name, value]] : [];
  });
  const imported = state.authorization?.origin === origin ? { authorization: state.authorization.value } : {};
  return { ...imported, ...Object.fromEntries(learnt) };
}

/** The headers with tokens that pages have sent. They are held in memory until they have been compared with what is stored. */
export class SentHeaders {
  private readonly slots = new Map<string, { origin: string; name: string; values: string[] }>();

  note(origin: string, headers: Record<string, string>): void {
    for (const [written, value] of Object.entries(headers)) {
      const name = written.toLowerCase();
      if (value.length < MIN_TOKEN_LENGTH || !isTokenHeaderName(name)) continue;
      const slot = this.slots.get(`${origin} ${name}`) ?? { origin, name, values: [] };
      slot.values = [value, ...slot.values.filter((old) => old !== value)].slice(0, VALUES_PER_SLOT);
      if (this.slots.size < MAX_SLOTS) this.slots.set(`${origin} ${name}`, slot);
    }
  }

  /** A rule for each header that equals a stored value, unless the state has a rule that gives that value already. */
  rulesIn(state: SiteState, now: number): TokenHeader[] {
    const unexplained = [...this.slots.values()].filter(
      ({ origin, name, values }) => !values.includes(tokenHeadersFor(state, origin)[name] ?? ''),
    );
    if (unexplained.length === 0) return [];
    const places = [
      ...state.storage.map(({ area, origin }): Place => ({ area, holder: origin })),
      ...state.cookies.map(({ domain }): Place => ({ area: 'cookie', holder: domain })),
    ];
    const stored = [...new Map(places.map((place) => [`${place.area} ${place.holder}`, place])).values()].map(
      (place) => ({ place, leaves: leavesAt(state, place) }),
    );
    return unexplained.flatMap(({ origin, name, values }) => {
      const [found] = values.flatMap((value) => stored.flatMap(({ place, leaves }) => sourceOf(value, place, leaves)));
      const isKnown = state.tokenHeaders?.some(
        (rule) =>
          rule.origin === origin &&
          rule.name === name &&
          found &&
          isDeepStrictEqual([rule.path, rule.holder, rule.index], [found.path, found.holder, found.index]),
      );
      return found && !isKnown ? { origin, name, ...found, learntAt: Math.round(now) } : [];
    });
  }

  clear(): void {
    this.slots.clear();
  }
}

/** Where among the leaves a header's value stands, whole or without its scheme. A field outlasts a place in a list. */
function sourceOf(value: string, place: Place, leaves: Leaf[]): Omit<TokenHeader, 'origin' | 'name' | 'learntAt'>[] {
  const scheme = /^[a-z][\w-]{1,31} /i.exec(value)?.[0] ?? '';
  return [...new Set(['', scheme])].flatMap((prefix) => {
    const token = value.slice(prefix.length);
    const holding = leaves.filter(
      ({ written, value: decoded, path }) =>
        (written === token || decoded === token) &&
        token.length >= MIN_TOKEN_LENGTH &&
        path.length <= MAX_PATH_DEPTH &&
        path.every(({ length }) => length <= 4 * MAX_PATH_LENGTH),
    );
    const leaf = holding.find(({ listed }) => !listed) ?? holding[0];
    if (!leaf) return [];
    // A cookie whose value has no escapes today may have some tomorrow, and scripts read cookies decoded.
    const isDecoded = leaf.written !== token || (place.area === 'cookie' && leaf.value === token) || undefined;
    return { ...place, prefix, path: leaf.path, index: atPath(leaves, leaf.path).indexOf(leaf), isDecoded };
  });
}
