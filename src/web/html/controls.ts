// What a form control shows. A password is never shown, and neither is a placeholder or an option that is not chosen.
import { type Element, findAll, textOf } from './tree.js';

/** A browser shows no value that does not fit its field's type. */
const VALID: Record<string, RegExp | undefined> = {
  password: /(?!)/,
  file: /(?!)/,
  number: /^-?(\d+|\d*\.\d+)(e[-+]?\d+)?$/i,
  date: /^\d{4,}-\d\d-\d\d$/,
  time: /^\d\d:\d\d/,
  'datetime-local': /^\d{4,}-\d\d-\d\d[T ]\d\d:\d\d(:[\d.]+)?$/,
};

const has = (name: string) => (element: Element) => element.attributes[name] !== undefined;

function optionsOf(element: Element): Element[] {
  return element.children.flatMap((child) =>
    typeof child === 'string' ? [] : child.name === 'option' ? child : optionsOf(child),
  );
}

function chosenIn(select: Element): Element[] {
  const options = optionsOf(select);
  const selected = options.filter(has('selected'));
  if (has('multiple')(select)) return selected;
  if (selected.length > 0 || Number(select.attributes.size) > 1) return selected.slice(-1);
  return options.filter((option) => !has('disabled')(option)).slice(0, 1);
}

export function controlText(control: Element): string {
  const { type = 'text', value = '', alt = '', min, max } = control.attributes;
  if (control.name === 'textarea') return textOf(control).trim();
  if (control.name === 'select')
    return chosenIn(control)
      .map((option) => option.attributes.label || textOf({ ...option, hidden: false }).trim())
      .join(', ');
  if (/^(checkbox|radio)$/i.test(type)) return has('checked')(control) ? '[x]' : '[ ]';
  if (/^image$/i.test(type)) return alt;
  if (/^range$/i.test(type))
    return String(Math.min(Math.max(Number(value) || 0, Number(min) || 0), Number(max) || 100));
  return !Object.hasOwn(VALID, type.toLowerCase()) || VALID[type.toLowerCase()]?.test(value) ? value : '';
}

/** The state of a box that is made of other elements, or undefined for anything else. */
export function boxState({ attributes }: Element): string | undefined {
  return { true: '[x]', false: '[ ]', mixed: '[-]' }[attributes['aria-checked'] ?? ''];
}

/** Whether it holds something that someone entered or chose. */
export function holdsValue(control: Element): boolean {
  const { name, attributes } = control;
  if (name === 'select') return optionsOf(control).some(has('selected'));
  if (name === 'textarea') return control.textLength > 0;
  if (name !== 'input' || /^(submit|button|reset|image|search)$/i.test(attributes.type ?? '')) return false;
  return /^(checkbox|radio)$/i.test(attributes.type ?? '')
    ? has('checked')(control)
    : Boolean(attributes.value?.trim());
}

/** Of the radio buttons that share a name and are marked as checked, a browser checks only the last. */
export function settleRadios(root: Element): void {
  const isChecked = (one: Element) =>
    one.name === 'input' && /^radio$/i.test(one.attributes.type ?? '') && has('checked')(one);
  const seen = new Set<string | undefined>();
  for (const found of findAll(root, (one) => one.name === 'form' || isChecked(one)).reverse()) {
    if (found.name === 'form') settleRadios(found);
    else if (found.attributes.name && seen.has(found.attributes.name)) found.attributes.checked = undefined;
    else seen.add(found.attributes.name);
  }
}
