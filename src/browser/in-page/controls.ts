// Each function runs in the page, in our own script world, with an element or text node as `this`.

export interface ControlState {
  connected: boolean;
  /** Of the node's own frame. */
  origin: string;
  disabled: boolean;
  kind: 'text' | 'select' | 'option' | 'toggle' | 'other';
  checked: boolean;
}

export function inspect(this: Node): ControlState {
  const element = (this instanceof Element ? this : this.parentElement) as HTMLInputElement | null;
  const is = (selector: string) => element?.matches(selector) === true;
  const toggle = is('input[type=checkbox], input[type=radio], [role=checkbox], [role=switch], [role=radio]');
  const text =
    element?.isContentEditable ||
    is('textarea, input:not([type=button], [type=submit], [type=reset], [type=image], [type=file])');
  return {
    connected: this.isConnected,
    origin: self.origin,
    disabled: is(':disabled, [aria-disabled=true]'),
    kind: is('select') ? 'select' : is('select option') ? 'option' : toggle ? 'toggle' : text ? 'text' : 'other',
    checked: element?.checked === true || is('[aria-checked=true]'),
  };
}

/** Replaces a field's text. Unlike key events, it cannot land in another frame if the page moves the focus. */
export function enterText(this: HTMLInputElement, text: string): boolean {
  const tell = (event: Event) => this.dispatchEvent(event);
  const bubbling = { bubbles: true, composed: true };
  if (this.readOnly) return false;
  this.focus();
  if (/^(date|time|datetime-local|month|week|color|range)$/.test(this.type)) {
    this.value = text;
    if (this.value === '' && text !== '') return false;
    tell(new Event('input', bubbling));
  } else {
    if (this.isContentEditable) getSelection()?.selectAllChildren(this);
    else this.select();
    tell(new KeyboardEvent('keydown', bubbling));
    if (!(this.getRootNode() as Document).activeElement?.contains(this)) return false;
    document.execCommand(text === '' ? 'delete' : 'insertText', false, text);
    tell(new KeyboardEvent('keyup', bubbling));
  }
  tell(new Event('change', bubbling));
  return true;
}

/** On a select, picks the option with this label or value. On an option, picks that one. */
export function chooseOption(this: HTMLElement, wanted: string): boolean {
  const select = this.closest('select') as HTMLSelectElement;
  const options = [...select.options].filter((option) => !option.disabled);
  const tests = [
    (option: Element) => option === this,
    (option: HTMLOptionElement) => option.label.trim() === wanted.trim(),
    (option: HTMLOptionElement) => option.value === wanted,
  ];
  const [found] = tests.flatMap((test) => options.filter(test));
  if (!found) return false;
  found.selected = true;
  for (const type of ['input', 'change']) select.dispatchEvent(new Event(type, { bubbles: true }));
  return true;
}

/** Whether a click at the middle of the node would reach it, and not something that lies over it. */
export function isReachable(this: Node): boolean {
  const element = (this instanceof Element ? this : this.parentElement) as HTMLInputElement;
  const range = document.createRange();
  range.selectNode(this);
  const [box] = [...(this === element ? element : range).getClientRects()].filter(
    ({ width, height }) => width > 0 && height > 0,
  );
  const hit =
    box && (element.getRootNode() as Document).elementFromPoint(box.x + box.width / 2, box.y + box.height / 2);
  if (!hit) return true;
  const slotted = [...element.querySelectorAll('slot')].flatMap((slot) => slot.assignedElements({ flatten: true }));
  const host = (element.getRootNode() as ShadowRoot).host;
  return hit === host || [element, ...(element.labels ?? []), ...slotted].some((own) => own.contains(hit));
}

export function clickByScript(this: Node): void {
  ((this instanceof Element ? this : this.parentElement) as HTMLElement).click();
}

export function hasFocus(this: Element): boolean {
  return (this.getRootNode() as Document).activeElement === this;
}

/** Paints the node solid black, or puts its style back. The note of that style is in our world, out of the page's reach. */
export function setMask(this: Node, masked: boolean): void {
  const parent = this instanceof Element ? this : (this.parentElement ?? (this.getRootNode() as ShadowRoot).host);
  const element = (parent?.closest('select') ?? parent) as (HTMLElement & { unmasked?: string }) | null;
  if (!element || masked === (element.unmasked !== undefined)) return;
  const before = element.style.cssText;
  element.style.cssText = masked
    ? `${before};filter:brightness(0)!important;background:#000!important;text-shadow:none!important;transition:none!important`
    : (element.unmasked ?? '');
  element.unmasked = masked ? before : undefined;
}
