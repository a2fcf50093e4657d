// Takes stored values apart, down to the plain texts in them.

import { parseJson } from '../../base/text.js';
import type { Cookie } from '../session/items/cookie.js';
import type { SiteState } from '../session/state.js';
import { looksRandom } from './looks-random.js';

const MAX_DEPTH = 40;
/** A longer text is a document, and not a few values joined. */
const MAX_COMPOUND_LENGTH = 8192;

export interface Leaf {
  value: string;
  /** The same value before it was URL-decoded. */
  written: string;
  /** The name of its cookie or storage item, then of each field on the way down. */
  path: string[];
  place: 'httpOnly' | 'cookie' | 'storage';
  /** It stands in a list. */
  listed: boolean;
  /** It has leaves of its own. */
  compound?: 'json' | 'pairs';
}

type Whereabouts = Pick<Leaf, 'path' | 'place' | 'listed'>;
type Visit = (leaf: Leaf) => void;

function urlDecoded(text: string): string {
  try {
    return text.includes('%') ? decodeURIComponent(text) : text;
  } catch {
    return text.replace(/%([0-7][\da-f])/gi, decodeURIComponent);
  }
}

/** The JSON in a text: bare, behind the `j:` of Express, or in base64 as Flask and Supabase write it. */
function jsonIn(text: string): unknown {
  const packed = /^(?:base64-)?((?:eyJ|W1s|WyJ)[\w+/-]+)=*(?:--\w+)?$/.exec(text)?.[1];
  const json = packed ? Buffer.from(packed, 'base64').toString() : text.replace(/^j:/, '');
  return /^\s*["[{]/.test(json) ? parseJson(json) : undefined;
}

/** The named parts of an address, of `a=1&b=2` or `a=1; b=2`, or of what PHP's `serialize` writes. */
function pairsIn(text: string): [name: string, value: string][] {
  if (text.length > MAX_COMPOUND_LENGTH) return [];
  const password = /^[a-z][a-z\d+]*:\/\/[^/:@\s]*:([^/@\s]+)@/i.exec(text)?.[1];
  const pairs = [
    ...text.matchAll(/(?:^|[?#&;|,] ?)([\w.-]{1,64})=([^=&;|,#][^&;|,#]*)/g),
    ...text.matchAll(/s:\d+:"([\w.-]{1,64})";s:\d+:"([^"]+)"/g),
  ]
    .map(([, name = '', value = '']): [string, string] => [name, value])
    .filter(([name]) => !looksRandom(name, 12));
  return password ? [['password', password], ...pairs] : pairs;
}

function walk(value: unknown, where: Whereabouts, visit: Visit, depth: number): void {
  if (depth > MAX_DEPTH || value === null) return;
  const field = (name: string, inner: unknown) =>
    walk(inner, { ...where, path: [...where.path, name] }, visit, depth + 1);
  if (Array.isArray(value)) {
    // A pair is a name and its value, as in a packed database or a saved Map.
    if (value.length === 2 && typeof value[0] === 'string' && !/\d.*\d.*\d/.test(value[0].slice(0, 200)))
      field(value[0], value[1]);
    else for (const inner of value) walk(inner, { ...where, listed: true }, visit, depth + 1);
  } else if (typeof value === 'object') {
    const { name, key, value: named } = value as Record<string, unknown>;
    const ownName = [name, key].find((one) => typeof one === 'string' && named !== undefined) as string | undefined;
    for (const [inner, part] of Object.entries(value)) field(inner === 'value' ? (ownName ?? inner) : inner, part);
  } else if (typeof value === 'string' || typeof value === 'number') {
    const written = String(value);
    const plain = urlDecoded(urlDecoded(written));
    const json = jsonIn(written) ?? (plain === written ? undefined : jsonIn(plain));
    const pairs = json === undefined ? pairsIn(/=[^=]/.test(written) ? written : plain) : [];
    visit({
      ...where,
      value: plain,
      written,
      compound: json !== undefined ? 'json' : pairs.length > 0 ? 'pairs' : undefined,
    });
    if (json !== undefined) walk(json, where, visit, depth + 1);
    for (const [name, part] of pairs) field(name, part);
    const segments = pairs.length > 0 && !/^\/|:\/\/|^a:\d/.test(plain) ? plain.split(/[&;|,] ?/) : [];
    for (const segment of segments.filter((one) => !/=[^=]/.test(one))) walk(segment, where, visit, depth + 1);
  }
}

/** A packed structured clone with its objects as plain ones again. */
function unpacked(_: string, value: unknown): unknown {
  const entries = (value as { Object?: unknown } | null)?.Object;
  return Array.isArray(entries) && entries.every(Array.isArray) ? Object.fromEntries(entries) : value;
}

/** An IndexedDB database as its records by store and key, without its schema. */
function recordsOf(database: string): unknown {
  try {
    const { stores } = JSON.parse(database, unpacked) as { stores: { name: string; records: unknown[][] }[] };
    return Object.fromEntries(stores.map(({ name, records }) => [name, Object.fromEntries(records)]));
  } catch {
    return database;
  }
}

export function leavesOfValue(name: string, value: unknown, place: Leaf['place']): Leaf[] {
  const leaves: Leaf[] = [];
  walk(value, { path: [name], place, listed: false }, (leaf) => leaves.push(leaf), 0);
  return leaves;
}

/** A value too large for one cookie is cut over `name.0`, `name.1` and so on. These are the whole ones. */
function rejoined(cookies: Cookie[]): Cookie[] {
  const byName = new Map(cookies.map((cookie) => [cookie.name, cookie]));
  return cookies.flatMap((first) => {
    const [, stem, separator, start] = /^(.+)([._C-])([01])$/.exec(first.name) ?? [];
    const chunk = (index: number) => byName.get(`${stem}${separator}${index}`)?.value;
    if (!stem || (start === '1' && chunk(0) !== undefined)) return [];
    const chunks: string[] = [];
    for (let index = Number(start); chunk(index) !== undefined; index++) chunks.push(chunk(index) as string);
    return chunks.length > 1 ? { ...first, name: stem, value: chunks.join('') } : [];
  });
}

/** The leaves of each cookie and storage item. */
export function leavesOf({ cookies, storage }: SiteState): Leaf[][] {
  return [
    ...[...cookies, ...rejoined(cookies)].map(({ name, value, httpOnly }) =>
      leavesOfValue(name, value, httpOnly ? 'httpOnly' : 'cookie'),
    ),
    ...storage.map(({ area, key, value }) =>
      leavesOfValue(key, area === 'indexeddb' ? recordsOf(value) : value, 'storage'),
    ),
  ];
}
