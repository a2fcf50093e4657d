// The style sheets and frames that a page needs in order to be read, which the caller fetches.
import type { Sheet } from './css.js';
import { type Head, headOf } from './head.js';
import { parseDocument } from './parse.js';

/** By the absolute address that refers to each. `url` is where it was found, after redirects. */
export interface Resources {
  sheets: Map<string, Sheet & { url: string }>;
  frames: Map<string, { url: string; html: string }>;
}

const MAX_ADDRESS = 4096;
const MAX_IMPORT_DEPTH = 3;
const MAX_SHEETS = 1000;
/** Comments and scripts are matched in order to pass over them. */
const REFERRING =
  /<!--.*?(?:-->|$)|<(script|noscript|template)\b.*?(?:<\/\1|$)|<(?:link|base|i?frame)\s[^<>]*>|@import[^;<]*;/gis;

export function resolve(reference: string, base: string): string | undefined {
  const url = reference.length + base.length <= MAX_ADDRESS ? URL.parse(reference, base) : null;
  return url && /^https?:$/.test(url.protocol) ? url.href.replace(/#.*/, '') : undefined;
}

export function baseOf({ base }: Pick<Head, 'base'>, url: string): string {
  return URL.parse(base ?? '', url)?.href ?? url;
}

/** It looks only at the tags that can refer to one, which costs a small part of parsing the page. */
export function referencesIn(html: string, url: string): { sheets: string[]; frames: string[] } {
  const tags = (html.match(REFERRING) ?? []).map((tag) => {
    if (tag.startsWith('@')) return `<style>${tag}</style>`;
    if (/^<i?frame/i.test(tag)) return `${tag.replace(/^<frame/i, '<iframe')}</iframe>`;
    return /^<(link|base)/i.test(tag) ? tag : '';
  });
  const head = headOf(parseDocument(tags.join('')).document);
  const absolute = (references: string[]) => [
    ...new Set(references.flatMap((one) => resolve(one, baseOf(head, url)) ?? [])),
  ];
  const sheets = head.styles.flatMap((style) => (typeof style === 'string' ? style : style.imports));
  return { sheets: absolute(sheets), frames: absolute(head.frames) };
}

/** A page's sheets in the order of the cascade, each after those that it imports. */
export function sheetsOf({ styles }: Head, base: string, known: Resources['sheets']): Sheet[] {
  const sheets: Sheet[] = [];
  function add(style: Sheet | string, from: string, depth: number): void {
    const sheet = typeof style === 'string' ? known.get(resolve(style, from) ?? '') : { ...style, url: from };
    if (!sheet || depth > MAX_IMPORT_DEPTH || sheets.length >= MAX_SHEETS) return;
    for (const reference of new Set(sheet.imports.slice(0, 30))) add(reference, sheet.url, depth + 1);
    if (sheet.rules.size > 0) sheets.push(sheet);
  }
  for (const style of styles) add(style, base, 0);
  return sheets;
}
