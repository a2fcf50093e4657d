// Where a page sends its reader at once: by a refresh, by a script that does nothing else, or by a form that sends itself.

import { type Element, findAll, type Tree } from '../html/tree.js';
import type { PageFacts } from './facts.js';
import { isShort } from './forms.js';

export interface Onward {
  /** As written. */
  href: string;
  /** The fields of a form to post there. */
  form?: [name: string, value: string][];
}

/** A page that waits longer before it moves on is meant to be read. */
const MAX_DELAY_SECONDS = 5;
const MAX_SCRIPT = 2000;

const PLACE = String.raw`(?:(?:window|document|self|top)\.)*location`;
const LITERAL = String.raw`(["'])((?:(?!\1)[^\\\n]|\\.)+)\1`;
const REDIRECT = new RegExp(String.raw`${PLACE}(?:(?:\.href)?\s*=\s*|\.(?:replace|assign)\(\s*)${LITERAL}\s*\)?`);
/** What may stand around it: a comment, a wait for the page to load, or a timer. */
const WRAPPING =
  /\/\*.*?\*\/|^\s*(\/\/|<!--).*|\b(window|document|onload|addEventListener|setTimeout|function|DOMContentLoaded|load)\b|\b\d{1,4}\b|[\s.,;=>(){}'"]/gm;

/** The address in a `Refresh` header or meta tag, if it moves on soon. */
export function refreshTarget(content = ''): string | undefined {
  const [, seconds, address] = /^\s*([\d.]+)\s*[;, ]\s*(?:url\s*=\s*)?(.+)$/is.exec(content) ?? [];
  const href = address?.trim().replace(/^(["'])(.*?)(\1.*)?$/s, '$2');
  return Number(seconds) <= MAX_DELAY_SECONDS && href ? href : undefined;
}

function scriptedTarget(script: string): string | undefined {
  const found = script.length <= MAX_SCRIPT ? REDIRECT.exec(script) : null;
  if (!found || script.replace(found[0], '').replace(WRAPPING, '') !== '') return undefined;
  return found[2]?.replace(
    /\\(?:u([\da-f]{4})|x([\da-f]{2})|(.))/gi,
    (_, unit, byte, other) => other ?? String.fromCharCode(Number.parseInt(unit ?? byte, 16)),
  );
}

function descendants(element: Element): Element[] {
  return element.children.flatMap((child) => (typeof child === 'string' ? [] : [child, ...descendants(child)]));
}

function selfPostingForm({ root, scripts }: Tree, { forms: visible }: PageFacts): Onward | undefined {
  if (visible.length > 0 || !scripts.some((script) => /\bsubmit\b|\.click\(/.test(script))) return undefined;
  const [form, ...others] = descendants(root).filter(({ name }) => name === 'form');
  if (!form || others.length > 0 || form.attributes.method?.toLowerCase() !== 'post') return undefined;
  if (
    findAll(form, ({ name, attributes }) => name === 'select' || /^(checkbox|radio)$/.test(attributes.type ?? ''))
      .length > 0
  )
    return undefined;
  const fields = descendants(form).flatMap(({ name, attributes }): [string, string][] =>
    name === 'input' && attributes.type?.toLowerCase() === 'hidden' && attributes.name
      ? [[attributes.name, attributes.value ?? '']]
      : [],
  );
  return { href: form.attributes.action ?? '', form: fields };
}

export function onwardOf(tree: Tree, facts: PageFacts): Onward | undefined {
  const refresh = refreshTarget(tree.refresh);
  if (refresh && (isShort(facts) || /^\s*0*(\D|$)/.test(tree.refresh ?? ''))) return { href: refresh };
  if (!isShort(facts)) return undefined;
  const [href] = tree.scripts.flatMap((script) => scriptedTarget(script) ?? []);
  return href ? { href } : selfPostingForm(tree, facts);
}
