import { type FieldFacts, type PageFacts, SHORT_PAGE } from './signs.js';
import { type Element, fold, textOf } from './tree.js';

const MAX_FIELDS = 200;
const MAX_LABEL = 80;

/** What a parsed page shows of signing in: the counterpart of the login window's look at a live one. */
export function factsOf(root: Element): PageFacts {
  const controls: PageFacts['controls'] = [];
  const fields: Omit<FieldFacts, 'buttons'>[] = [];
  /** The button labels of each form. The first is for what is in no form. */
  const forms: string[][] = [[]];
  let text = '';
  const visit = (element: Element, form: number, shown: boolean) => {
    const { name, attributes } = element;
    const visible = shown && !element.hidden;
    const type = attributes.type?.toLowerCase() ?? 'text';
    const isButton =
      name === 'button' || attributes.role === 'button' || (name === 'input' && /^(submit|button)$/.test(type));
    if (isButton || name === 'a' || name === 'form') {
      const written =
        name === 'form' || element.textLength > MAX_LABEL ? '' : fold(textOf({ ...element, hidden: false })).trim();
      const label = written || attributes['aria-label'] || attributes.value || '';
      controls.push({ label, href: attributes.href ?? attributes.action ?? '', visible });
      if (isButton && visible) forms[form]?.push(label);
    } else if (
      name === 'input' &&
      visible &&
      /^(text|email|tel|number|password)$/.test(type) &&
      fields.length < MAX_FIELDS
    ) {
      const hint = ['name', 'id', 'autocomplete', 'placeholder', 'aria-label']
        .map((key) => attributes[key] ?? '')
        .join(' ');
      fields.push({ type, hint: `${hint} maxlength=${attributes.maxlength}`, form });
    }
    const inner = name === 'form' ? forms.push([]) - 1 : form;
    for (const child of element.children) {
      if (typeof child !== 'string') visit(child, inner, visible);
      else if (visible && text.length < SHORT_PAGE && child.trim())
        text += ` ${fold(child.slice(0, 4 * SHORT_PAGE)).trim()}`;
    }
  };
  visit(root, 0, true);
  const buttons = forms.map((labels) => labels.slice(0, MAX_FIELDS).join(' '));
  return {
    fields: fields.map((field) => ({ ...field, buttons: buttons[field.form] ?? '' })),
    controls,
    text: text.trim().slice(0, SHORT_PAGE),
    textLength: root.textLength,
  };
}
