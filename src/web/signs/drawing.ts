// The signs in a page's HTML that scripts have still to draw some of it.

import { createHash } from 'node:crypto';
import { wordSet } from '../../base/text.js';
import { resolve } from '../html/references.js';
import { type Element, findAll, fold, hasInside, isHeading, proseOf, type Tree, textOf } from '../html/tree.js';
import type { PageFacts } from './facts.js';
import { isShort } from './forms.js';

/**
 * How much reason there is to look in a browser, from least to most:
 * `none`; `scripts`, which any page may have; `place`, an empty one that a script file could fill;
 * `likely`, when the page itself says that it fetches or fills something; `certain`, when it has next to nothing else.
 */
export const DOUBTS = ['none', 'scripts', 'place', 'likely', 'certain'] as const;

export interface Drawing {
  doubt: (typeof DOUBTS)[number];
  /** Without a look in the browser, it must not be called complete. */
  unfinished: boolean;
  /** Its script files, as absolute addresses. */
  scriptFiles: string[];
  /** Equal for pages of one make. */
  make: string;
}

/** A page with less of its own to read than this may not have drawn itself yet. */
const SHELL_TEXT = 200;
/** Content with this much in paragraphs is a whole article. */
const ARTICLE = { paragraphs: 3, prose: 400 };
const MAX_PLACES = 50;
/** A longer script is a library, which has the means to fetch and draw whether the page uses them or not. */
export const MAX_SCRIPT = 20_000;

const APP_ROOT = /^(root|app|__next|__nuxt|___gatsby|svelte|main-app|app-root|mount)$/i;
/** Places for things that are no part of the content, or that stay empty until the person does something. */
const SPARE_PLACE =
  /comment|disqus|\bads?\b|^ad[-_]|advert|banner|gpt|social|share|related|widget|weather|chat|modal|dialog|popup|toast|tooltip|overlay|portal|alert|notif|notice|message|error|clear|spacer|screen|anchor|top$|captcha|cookie|consent|newsletter|fb-root|sub(title)?2?$|jump|catlinks|draft|__toc/i;
const FRAMEWORK_MARKS = wordSet('v-cloak v-for ng-view ng-repeat ui-view x-for x-text');
const LOADING_LINE = /^(loading|please wait)\b(.{0,30}(…|\.\.\.)|\W*)$/i;
const LOADING =
  /\{\{|loading|please wait|(enable|requires?|need|without) javascript|javascript (is )?(required|disabled)/i;
const LEAVING = /\blocation(\.href)?\s*=[^=]|\blocation\.(assign|replace)\b|\.submit\(/;
const FETCHES =
  /\bfetch\s*\(|XMLHttpRequest|\$\.(ajax|get|getJSON|post)\s*\(|\)\.load\(\s*['"`]|\baxios\b|\bnew (WebSocket|EventSource)\b/;
const WRITES =
  /\b(innerHTML|innerText|textContent|value|checked|selectedIndex)\s*\+?=[^=]|\.(append(Child)?|insertAdjacent\w+|replaceChildren|insertRow|html|text|val|write|attachShadow|render|mount)\s*\(/;

export const drawsFetchedData = (script: string) => FETCHES.test(script) && WRITES.test(script);

/** A place that a framework has marked for content which it has still to fetch or draw. */
function isMarked({ name, attributes }: Element): boolean {
  if (name === 'turbo-frame' || name === 'include-fragment') return attributes.src !== undefined;
  if (/\b(load|revealed|intersect)\b/.test(attributes['hx-trigger'] ?? '')) return true;
  for (const key in attributes) if (FRAMEWORK_MARKS.has(key)) return true;
  return false;
}

const saysLoading = (element: Element) =>
  element.attributes['aria-busy'] === 'true' ||
  (element.textLength > 0 &&
    element.textLength < 40 &&
    element.block &&
    LOADING_LINE.test(fold(textOf(element)).trim()));

const isRowless = (element: Element) =>
  element.name === 'table' &&
  !hasInside(element, ({ name, textLength }) => name === 'td' && textLength > 0) &&
  hasInside(element, ({ name }) => name === 'th' || name === 'tbody');

function isEmptyPlace(element: Element): boolean {
  const { name, attributes, textLength } = element;
  if (textLength > 0 || !(attributes.id || name === 'main' || name.includes('-'))) return false;
  const canHold =
    /^(div|main|section|table|tbody|td|ul|ol|dl|dd|p|pre|span)$/.test(name) ||
    (name.includes('-') && !/icon/.test(name));
  return canHold && !hasInside(element, (one) => /^(img|input|iframe|select|button|a|i|hr)$/.test(one.name));
}

const labelOf = ({ name, attributes }: Element) =>
  attributes.id ?? (name.includes('-') ? name : `${name} ${attributes.class ?? ''}`);

/** Whether a script names the place: by its id, which is also a global variable, by its tag, or by a class. */
function names(script: string, { name, attributes }: Element): boolean {
  const { id, class: classes = '' } = attributes;
  const handles = [
    id,
    name.includes('-') || name === 'tbody' || name === 'main' ? name : '',
    ...classes
      .split(/\s+/)
      .slice(0, 5)
      .map((one) => one && `.${one}`),
  ];
  return handles.some((handle) => {
    for (let at = handle ? script.indexOf(handle) : -1; handle && at >= 0; at = script.indexOf(handle, at + 1))
      if (!/\w/.test((handle[0] === '.' ? '' : (script[at - 1] ?? '')) + (script[at + handle.length] ?? '')))
        return true;
    return false;
  });
}

function judge(
  tree: Tree,
  content: Element,
  facts: PageFacts,
  places: Element[],
): [Drawing['doubt'], unfinished?: boolean] {
  if (content.textLength === 0 && (tree.hasScripts || tree.refresh !== undefined)) return ['certain', true];
  if (tree.isUndrawn) return ['certain', true];
  if (!tree.hasScripts) return ['none'];
  const isEmptyRoot = (one: Element) => APP_ROOT.test(one.attributes.id ?? one.name) && proseOf(one) < 40;
  const isSparse = proseOf(content) < SHELL_TEXT;
  if (isSparse && hasInside(tree.root, isEmptyRoot)) return ['certain', true];
  if (isShort(facts) && tree.scripts.some((script) => script.length < MAX_SCRIPT && LEAVING.test(script)))
    return ['likely', true];
  const isArticle = facts.paragraphs >= ARTICLE.paragraphs && facts.prose >= ARTICLE.prose;
  const isSpare = (one: Element) => SPARE_PLACE.test(labelOf(one));
  if (hasInside(content, (one) => isMarked(one) && !(isArticle && isSpare(one)))) return ['likely', true];
  if (!isArticle && hasInside(content, saysLoading)) return ['certain', true];
  const scripts = tree.scripts.filter(({ length }) => length < MAX_SCRIPT).slice(0, 100);
  const writers = scripts.filter((script) => WRITES.test(script));
  const isFilled = (one: Element) => !(isArticle && isSpare(one)) && writers.some((script) => names(script, one));
  const unnamed =
    writers.length > 0 ? findAll(content, (one) => one.block && one.children.length === 0).slice(0, MAX_PLACES) : [];
  if ([...places, ...unnamed].some(isFilled)) return ['likely', true];
  if (hasInside(content, (one) => one.name === 'td' && saysLoading(one))) return ['likely', true];
  const isValue = (one: Element) =>
    one.attributes.id !== undefined && (one.textLength < 40 || one.name === 'select') && !isSpare(one);
  if (!isArticle && writers.length > 0 && findAll(content, isValue).slice(0, MAX_PLACES).some(isFilled))
    return ['likely'];
  if (hasInside(content, isRowless)) return ['likely', !isArticle];
  if (isArticle)
    return [
      scripts.some((script) => drawsFetchedData(script) && /IntersectionObserver|scroll/.test(script))
        ? 'place'
        : 'none',
    ];
  const hasPlace = places.some((one) => !isSpare(one));
  if (isSparse && (hasPlace || LOADING.test(`${facts.text} ${tree.noscript}`))) return ['likely', true];
  if (scripts.some((script) => FETCHES.test(script) && (WRITES.test(script) || hasPlace))) return ['likely'];
  if (tree.scriptFiles.length === 0) return [writers.length > 0 ? 'scripts' : 'none'];
  const onlyTitles =
    isSparse && findAll(content, isHeading).reduce((sum, one) => sum + one.textLength, 0) >= content.textLength;
  return [hasPlace || onlyTitles ? 'place' : 'scripts'];
}

export function drawingOf(tree: Tree, content: Element, facts: PageFacts, base: string): Drawing {
  const places = tree.hasScripts ? findAll(content, isEmptyPlace).slice(0, MAX_PLACES) : [];
  const [doubt, unfinished = false] = judge(tree, content, facts, places);
  const parts = [doubt, ...places.map(labelOf), ...tree.scriptFiles.map((file) => file.split('?')[0])];
  const shape = [...new Set(parts.map((part) => part?.replace(/\d+/g, '')))].sort();
  return {
    doubt,
    unfinished,
    scriptFiles:
      doubt === 'scripts' || doubt === 'place' ? tree.scriptFiles.flatMap((file) => resolve(file, base) ?? []) : [],
    make: doubt === 'none' ? '' : createHash('sha256').update(shape.join()).digest('base64url').slice(0, 16),
  };
}

const wordsIn = (text: string) => new Set(text.toLowerCase().match(/[\p{L}\p{N}]+/gu));

/** The words and numbers of one text that another lacks, and how many the first has. */
export function wordsBeyond(text: string, other: string): { lacking: number; of: number } {
  const [words, known] = [wordsIn(text), wordsIn(other)];
  return { lacking: [...words].filter((word) => !known.has(word)).length, of: words.size };
}
