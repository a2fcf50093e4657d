// Which of the style sheets' rules wins for an element.
import { compile, type Options } from 'css-select';
import { type Declarations, declarationsIn, namesNeededBy, PROPERTIES, type Rule, type Sheet } from './css.js';
import { attributeOf, childrenOf, type DomElement, type DomNode, isElement, rawTextOf, walk } from './parse.js';

export type Style = Partial<Record<keyof Declarations, string>>;

/** The steps through the document that matching may still take. Some selectors cost the square of a page's size. */
let steps = 0;

class OutOfSteps extends Error {}

function spending<T>(cost: number, value: T): T {
  steps -= cost;
  if (steps < 0) throw new OutOfSteps();
  return value;
}

function siblingsOf(node: DomNode): DomNode[] {
  return 'parentNode' in node && node.parentNode ? node.parentNode.childNodes : [node];
}

const never = () => false;

const OPTIONS: Options<DomNode, DomElement> = {
  relativeSelector: false,
  adapter: {
    isTag: isElement,
    getAttributeValue: attributeOf,
    hasAttrib: (element, name) => attributeOf(element, name) !== undefined,
    getName: ({ tagName }) => tagName,
    getChildren: (node) => spending(childrenOf(node).length, childrenOf(node)),
    getParent: ({ parentNode }) => spending(1, parentNode),
    getSiblings: (node) => spending(siblingsOf(node).length / 8, siblingsOf(node)),
    getText: rawTextOf,
    removeSubsets: (nodes) => nodes,
  },
  pseudos: {
    focus: never,
    'focus-within': never,
    'focus-visible': never,
    target: never,
    'popover-open': never,
    defined: () => true,
  },
};

interface Compiled {
  matches(element: DomElement): boolean;
  specificity: number;
}

const compiled = new WeakMap<Rule, Compiled>();
const neededNames = new WeakMap<Rule, string[]>();

function specificityOf(selector: string): number {
  const bare = selector
    .replace(/\\./g, 'x')
    .replace(/\[[^\]]*\]/g, '.x')
    .replace(/:where\((?:[^()]|\([^()]*\))*\)|,[^()]*(?=\))|:(?:is|not|has)(?=\()/g, '')
    .replace(/(:nth[\w-]+)\([^)]*\)/g, '$1');
  const count = (pattern: RegExp) => Math.min(bare.match(pattern)?.length ?? 0, 31);
  return count(/#/g) * 1024 + count(/[.:]/g) * 32 + count(/(?:^|[\s>+~(])[a-z]/gi);
}

/** A selector that cannot be understood hides nothing. */
function compiledOf(rule: Rule): Compiled {
  let found = compiled.get(rule);
  if (found) return found;
  found = {
    matches: /^[.#]?[\w-]+$/.test(rule.selector) ? () => true : never,
    specificity: specificityOf(rule.selector),
  };
  try {
    if (found.matches === never) found.matches = compile(rule.selector, OPTIONS);
  } catch {}
  compiled.set(rule, found);
  return found;
}

const [SPECIFICITY, UNLAYERED, INLINE, IMPORTANT] = [2 ** 32, 2 ** 47, 2 ** 48, 2 ** 49];
const PER_SHEET = 2 ** 20;

export class Cascade {
  /** The sheets were given up part of the way through the page. */
  gaveUp = false;
  private allowance: number;
  /** The page's ids and classes. Most of a site's rules are for its other pages, and name one that is not here. */
  private readonly names = new Set<string>();
  private readonly candidates = new Map<string, { rule: Rule; order: number }[]>();

  /** @param size The length of the page, which bounds the work. */
  constructor(
    private readonly sheets: Sheet[],
    document: DomNode,
    size: number,
  ) {
    if (sheets.length > 0) this.noteNames(document);
    this.allowance = 10 * size + 1_000_000;
  }

  styleOf(element: DomElement): Style {
    const style: Style = {};
    const weights: Partial<Record<keyof Style, number>> = {};
    const offer = (declarations: Declarations | undefined, weight: number) => {
      for (const property of PROPERTIES) {
        const declared = declarations?.[property];
        const total = weight + (declared?.important ? IMPORTANT : 0);
        if (!declared || total < (weights[property] ?? 0)) continue;
        weights[property] = total;
        style[property] = declared.value;
      }
    };
    const inline = attributeOf(element, 'style');
    if (inline) offer(declarationsIn(inline), INLINE);
    if (this.sheets.length === 0 || this.gaveUp) return style;
    steps = this.allowance;
    try {
      for (const key of keysOf(element))
        for (const { rule, order } of this.rulesFor(key)) {
          const { matches, specificity } = spending(1, compiledOf(rule));
          if (matches(element))
            offer(rule.declarations, (rule.layered ? 0 : UNLAYERED) + specificity * SPECIFICITY + order);
        }
    } catch (error) {
      if (!(error instanceof OutOfSteps)) throw error;
      this.gaveUp = true;
    }
    this.allowance = steps;
    return style;
  }

  private noteNames(node: DomNode): void {
    walk(node, (element) => {
      addNames(element, (name) => this.names.add(name));
      if ('content' in element) this.noteNames(element.content as DomNode);
    });
  }

  private mayMatch(rule: Rule): boolean {
    const needed = neededNames.get(rule) ?? namesNeededBy(rule.selector);
    neededNames.set(rule, needed);
    return needed.every((name) => this.names.has(name));
  }

  private rulesFor(key: string): { rule: Rule; order: number }[] {
    let found = this.candidates.get(key);
    if (found) return found;
    found = [];
    for (const [index, { rules }] of spending(this.sheets.length, this.sheets).entries())
      for (const rule of rules.get(key) ?? [])
        if (this.mayMatch(rule)) found.push({ rule, order: index * PER_SHEET + rule.order });
    this.candidates.set(key, found);
    return found;
  }
}

function addNames({ attrs }: DomElement, add: (name: string) => void): void {
  for (const { name, value } of attrs) {
    if (name === 'id') add(`#${value}`);
    else if (name === 'class') for (const one of value.split(/\s+/)) add(`.${one}`);
  }
}

function keysOf(element: DomElement): string[] {
  const keys = ['*', element.tagName];
  for (const { name } of element.attrs) keys.push(`[${name}`);
  addNames(element, (name) => keys.push(name));
  return keys;
}
