import { FerryError, orUndefined } from '../../base/errors.js';
import type { Filtered } from '../../base/output.js';
import { hideHits } from './json-text.js';
import { type Hit, joinHits, type Matcher } from './matcher.js';
import { isOwnField, isTelling, isUserName } from './own-words.js';
import type { SeenTokens } from './seen-tokens.js';

/** Fields that hold the operator's own names for things, which programs send back to us. */
const NAMES = new Set(['tenant', 'user']);

export const WITHHELD = '[Withheld: the filter for secrets failed. Run `cookieferry doctor`.]';

export type Locator = (text: string) => Hit[];

/** How many UTF-16 units the character has that this byte of UTF-8 begins. */
const unitsBegunBy = (byte: number) => (byte >= 0xf0 ? 2 : Number((byte & 0xc0) !== 0x80));

/** Leaves out the hits inside placeholders, which a record read back from the audit trail already holds. */
function outsidePlaceholders(bytes: Buffer, hits: Hit[], matchers: Matcher[]): Hit[] {
  const isLabel = (label: string) => label === 'session' || matchers.some(({ labels }) => labels.has(label));
  const text = hits.length > 0 && bytes.includes('[REDACTED:') ? bytes.toString('latin1') : '';
  const placeholders = [...text.matchAll(/\[REDACTED:(\w{1,128})\]/g)].filter(([, label = '']) => isLabel(label));
  let next = 0;
  const endOfNext = () => (placeholders[next]?.index ?? Infinity) + (placeholders[next]?.[0].length ?? 0);
  return hits.filter(({ start, end }) => {
    while (endOfNext() < end) next++;
    return start < (placeholders[next]?.index ?? Infinity);
  });
}

/**
 * Skips the filter. It is for an export that the owner asked for, for the operator's own settings and addresses that
 * must work when pasted, and for fixed words. A test lists the files that may use it.
 */
export function verbatim<T>(value: T): Filtered<T> {
  return value as Filtered<T>;
}

/**
 * The one filter. It belongs to one call, and knows the operator's secrets and every token seen during that call.
 * All of them are sought in the same text at once, so replacing one cannot break another.
 */
export class Redactor {
  /** @param secrets Asked at each use, so that a secret that was just stored is covered. */
  constructor(
    private readonly secrets: () => Matcher,
    readonly seen: SeenTokens,
  ) {}

  text(text: string): Filtered {
    return this.filter()(text) as Filtered;
  }

  /** Data of our own shape, with each of its strings filtered. */
  json<T>(value: T): Filtered<T> {
    const filter = this.filter();
    const copy = (inner: unknown, field: string, isJson = false): unknown => {
      if (typeof inner === 'string') return NAMES.has(field) ? inner : filter(inner, field, isJson);
      if (Array.isArray(inner)) return inner.map((item) => copy(item, field));
      if (typeof inner !== 'object' || inner === null) return inner;
      const { path, sha256, contentType } = inner as Record<string, unknown>;
      // A saved file is in the operator's folder, and its name was filtered before the file got it.
      if (typeof path === 'string' && sha256) this.seen.own.add(path);
      const entries = Object.entries(inner).map(([name, item]) =>
        // The site chooses the names of its headers too.
        field === 'headers'
          ? [filter(name, field), copy(item, field)]
          : [name, copy(item, name, name === 'content' && /json/.test(String(contentType)))],
      );
      return Object.fromEntries(entries);
    };
    return copy(value, '') as Filtered<T>;
  }

  /** Tells whether a text holds a hidden value. User names do not count, since ordinary records are full of them. */
  valueFinder(): (text: string) => boolean {
    const matchers = [this.secrets(), this.seen.matcher];
    return (text) => matchers.some((matcher) => !matcher.scan(Buffer.from(text)).hits.every(isUserName));
  }

  /** Tells where the filter would hide something in a text, counted in its characters. Undefined when what is secret cannot be told. */
  locator(): Locator | undefined {
    const matchers = orUndefined(() => [this.secrets(), this.seen.matcher]);
    if (!matchers) return undefined;
    return (text) => {
      const bytes = Buffer.from(text);
      let [at, units] = [0, 0];
      const unitsBefore = (end: number) => {
        for (; at < end; at++) units += unitsBegunBy(bytes[at] as number);
        return units;
      };
      return this.hitsIn(bytes, '', matchers).map(({ start, end, label }) => ({
        start: unitsBefore(start),
        end: unitsBefore(end),
        label,
      }));
    };
  }

  /**
   * Tells whether some bytes of a file hold a secret. A file cannot be altered, only refused, so this leaves out user
   * names and the values that are short enough to stand in any large file by chance.
   */
  fileScanner(): (bytes: Buffer) => boolean {
    const matchers = [this.secrets(), this.seen.matcher];
    const holds = (bytes: Buffer) => matchers.some((matcher) => matcher.scan(bytes).hits.some(isTelling));
    // Spreadsheets are often exported as UTF-16, where each letter of a token has a zero beside it.
    const asNarrow = (bytes: Buffer) =>
      bytes
        .toString('latin1')
        .match(/(?:[ -~]\0){6,}[ -~]?/g)
        ?.join('\n')
        .replaceAll('\0', '');
    return (bytes) => holds(bytes) || holds(Buffer.from(asNarrow(bytes) ?? ''));
  }

  /**
   * Never throws: when it cannot tell what is secret, it gives a fixed text in place of any other. `field` is the name
   * of the text in a result, and `isJson` says that it is JSON even if it is a bare number.
   */
  filter(): (text: string, field?: string, isJson?: boolean) => string {
    let matchers: Matcher[];
    try {
      matchers = [this.secrets(), this.seen.matcher];
    } catch (error) {
      // Our own errors about the vault and the settings hold no value, and name the cure.
      const withheld = error instanceof FerryError ? `[Withheld: ${error.message}]` : WITHHELD;
      return (text, field = '') =>
        text === '' || (isOwnField(field, text) && /^[a-z_-]+$/.test(text)) ? text : withheld;
    }
    return (text, field = '', isJson = false) => {
      try {
        const bytes = Buffer.from(text);
        const hits = this.hitsIn(bytes, field, matchers);
        return hits.length === 0 ? text : hideHits(bytes, hits, isJson).toString();
      } catch {
        return WITHHELD;
      }
    };
  }

  private hitsIn(bytes: Buffer, field: string, matchers: Matcher[]): Hit[] {
    const found = matchers.map((matcher) => this.seen.own.withoutChance(matcher.scan(bytes).hits, bytes, field));
    return outsidePlaceholders(bytes, joinHits(found), matchers);
  }
}

/** Lays filtered data out anew, as JSON, a line of a log or one page of a long text. `shape` must bring in nothing from outside. */
export function reshape<T, R>(filtered: Filtered<T>, shape: (value: T) => R): Filtered<R> {
  return shape(filtered) as Filtered<R>;
}

export function asJson<T>(filtered: Filtered<T>, indent?: number): Filtered {
  return reshape(filtered, (value) => JSON.stringify(value, null, indent));
}
