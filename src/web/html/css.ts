// The few things in a style sheet that change what a page says: what is hidden, what stands apart, and what is struck out.
import { matchesMedia } from './media.js';

/** `before` and `after` stand for a sign that is drawn beside a number, such as a minus or a currency's. */
export const PROPERTIES = [
  'display',
  'visibility',
  'max-height',
  'white-space',
  'text-decoration',
  'before',
  'after',
] as const;

export type Declarations = Partial<Record<(typeof PROPERTIES)[number], { value: string; important: boolean }>>;

export interface Rule {
  selector: string;
  declarations: Declarations;
  /** Its place in the sheet. */
  order: number;
  /** It is in a cascade layer, and so gives way to any rule that is not. */
  layered: boolean;
}

export interface Sheet {
  /** By something that a matching element must have: `#id`, `.class`, `[attribute`, a tag name or `*`. */
  rules: Map<string, Rule[]>;
  /** The addresses that it imports, as written. */
  imports: string[];
}

const MAX_SELECTOR = 1000;
const MAX_DEPTH = 20;
const DECLARATION =
  /(?:^|[;\s])(display|visibility|max-height|white-space|text-decoration)(?:-line)?\s*:([^;!]*)(!\s*important)?/gi;
const USEFUL: Partial<Record<keyof Declarations, RegExp>> = {
  'text-decoration': /line-through/,
  'white-space': /^(pre|break)/,
};
const SIGN = /(?:^|[;\s])content\s*:\s*["']([-+−$€£¥%]|\\2212|\\20ac)\s?["']/i;
const IMPORT = /^@import\s*(?:url\(\s*)?["']?([^"')\s]+)["']?\s*\)?(?:\s*layer(?:\([^)]*\))?)?(.*)/is;
/** Comments, strings, addresses and escapes are matched so that the brackets in them are passed over. */
const SYNTAX = /[{}]|\/\*.*?(?:\*\/|$)|"[^"\n]*"|'[^'\n]*'|url\([^"'()]*\)|\\./gs;
const NAME = String.raw`(?:[\w\u0080-\uffff-]|\\[\da-f]{1,6} ?|\\.)+`;
const [ID, CLASS] = ['#', '\\.'].map((sign) => new RegExp(String.raw`(?<!\\)${sign}${NAME}`, 'i')) as [RegExp, RegExp];

export function declarationsIn(text: string): Declarations | undefined {
  let found: Declarations | undefined;
  DECLARATION.lastIndex = 0;
  for (let match = DECLARATION.exec(text); match; match = DECLARATION.exec(text)) {
    const [, name = '', written = '', important] = match;
    const [property, value] = [name.toLowerCase() as keyof Declarations, written.trim().toLowerCase()];
    const isOfUse = property === 'max-height' || (USEFUL[property] ?? /^[a-z][a-z -]*$/).test(value);
    if (isOfUse && (important || !found?.[property]?.important))
      found = { ...found, [property]: { value, important: important !== undefined } };
  }
  return found;
}

/** The selector with everything that is escaped or in brackets blanked out, at the same length. */
function outline(selector: string): string {
  if (!/[([\\]/.test(selector)) return selector;
  let depth = 0;
  return selector.replace(/\\[\da-f]{1,6} ?|\\.|./gis, (part) => {
    if (part === ')' || part === ']') depth--;
    const shown = depth > 0 || part.length > 1 ? '_'.repeat(part.length) : part;
    if (part === '(' || part === '[') depth++;
    return shown;
  });
}

function splitList(selectors: string): string[] {
  let start = 0;
  return outline(selectors)
    .split(',')
    .map(({ length }) => {
      start += length + 1;
      return selectors.slice(start - length - 1, start - 1).trim();
    });
}

function unescapedName(name: string): string {
  const character = (hex: string) => String.fromCodePoint(Math.min(Number.parseInt(hex, 16), 0x10ffff));
  return name.replace(/\\(?:([\da-f]{1,6}) ?|(.))/gi, (_, hex, other) => other ?? character(hex));
}

/** Undefined for a selector of something that is not an element. */
function keyOf(selector: string): string | undefined {
  const shape = outline(selector);
  const start = Math.max(...[' ', '>', '+', '~', '\n', '\t'].map((sign) => shape.lastIndexOf(sign))) + 1;
  const last = shape.slice(start);
  if (/::|:(before|after|first-l(ine|etter)|hover|focus|active)/.test(last)) return undefined;
  for (const [sign, pattern] of [
    ['#', ID],
    ['.', CLASS],
  ] as const) {
    const at = last.indexOf(sign);
    if (at >= 0) return unescapedName(pattern.exec(selector.slice(start + at))?.[0] ?? '');
  }
  const attribute = last.includes('[') && /^\[[\w-]+/.exec(selector.slice(start + last.indexOf('[')))?.[0];
  return (attribute || /^[\w-]+/.exec(last)?.[0] || '*').toLowerCase();
}

/** Ids and classes that a page must have somewhere for the selector to match anything. It need not list them all. */
export function namesNeededBy(selector: string): string[] {
  return selector.includes('\\') ? [] : (outline(selector).match(/[#.][\w\u0080-\uffff-]+/g) ?? []);
}

interface Scope {
  selectors?: string;
  applies: boolean;
  layered: boolean;
}

function scopeInside(outer: Scope, prelude: string): Scope {
  if (!outer.applies) return outer;
  if (!prelude.startsWith('@')) {
    if (outer.selectors === undefined) return { ...outer, selectors: prelude };
    if (prelude.length + outer.selectors.length > MAX_SELECTOR) return { ...outer, applies: false };
    const parent = splitList(outer.selectors).length > 1 ? `:is(${outer.selectors})` : outer.selectors;
    const nested = (one: string) => (one.includes('&') ? one.split('&').join(parent) : `${parent} ${one}`);
    return { ...outer, selectors: splitList(prelude).map(nested).join() };
  }
  const [, kind, condition = ''] = /^@([\w-]+)\s*(.*)/s.exec(prelude) ?? [];
  if (kind === 'layer') return { ...outer, layered: true };
  const applies =
    kind === 'media' ? matchesMedia(condition) : kind === 'supports' && !/^\(?not\b|-(moz|ms)-/.test(condition);
  return { ...outer, applies };
}

export function parseSheet(css: string): Sheet {
  const sheet: Sheet = { rules: new Map(), imports: [] };
  const scopes: Scope[] = [{ applies: true, layered: false }];
  let [order, from, pending] = [0, 0, ''];

  function take(text: string, { selectors, applies, layered }: Scope): void {
    if (selectors === undefined && order === 0)
      for (const statement of text.split(/;(?=\s*(?:@|$))/)) {
        const [, address, media] = IMPORT.exec(statement.trim()) ?? [];
        if (address && matchesMedia(media)) sheet.imports.push(address);
      }
    if (!applies || !selectors) return;
    const [own, sign] = [declarationsIn(text), SIGN.exec(text)?.[1]];
    for (const written of own || sign ? splitList(selectors) : []) {
      const [, owner, side = ''] = (sign && /^(.+?)::?(before|after)$/s.exec(written)) || [];
      const selector = owner ?? written;
      const declarations = owner ? { [side]: { value: unescapedName(sign ?? ''), important: false } } : own;
      const key = selector.length <= MAX_SELECTOR && selector !== '' && keyOf(selector);
      if (!key || !declarations) continue;
      const rules = sheet.rules.get(key) ?? [];
      sheet.rules.set(key, rules);
      rules.push({ selector, declarations, order: order++, layered });
    }
  }

  for (const { 0: sign, index } of css.matchAll(SYNTAX)) {
    if (sign.length > 1 && !sign.startsWith('/*')) continue;
    pending += css.slice(from, index);
    from = index + sign.length;
    if (sign.length > 1) continue;
    const scope = scopes.at(-1) as Scope;
    const split = sign === '{' ? pending.lastIndexOf(';') + 1 : pending.length;
    if (split > 0) take(pending.slice(0, split), scope);
    const prelude = pending.slice(split).replace('<!--', '').trim();
    if (sign === '{')
      scopes.push(scopes.length > MAX_DEPTH ? { ...scope, applies: false } : scopeInside(scope, prelude));
    else if (scopes.length > 1) scopes.pop();
    pending = '';
  }
  take(pending + css.slice(from), scopes.at(-1) as Scope);
  return sheet;
}
