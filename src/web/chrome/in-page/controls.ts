// Each function runs in the page, in our own script world, with an element or text node as `this`.

export interface ControlState {
  connected: boolean;
  /** Of the node's own frame. */
  origin: string;
  disabled: boolean;
  kind: 'text' | 'select' | 'option' | 'toggle' | 'file' | 'other';
  checked: boolean;
  radio: boolean;
  filled: boolean;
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
    radio: is('[type=radio], [role=radio]'),
    filled: Boolean(element?.value),
    disabled: is(':disabled, [aria-disabled=true]'),
    kind: is('select')
      ? 'select'
      : is('select option')
        ? 'option'
        : toggle
          ? 'toggle'
          : text
            ? 'text'
            : is('input[type=file]')
              ? 'file'
              : 'other',
    checked: element?.checked === true || is('[aria-checked=true]'),
  };
}

/** Replaces a field's text. Unlike key events, it cannot land in another frame if the page moves the focus. */
export function enterText(this: HTMLInputElement, text: string): boolean {
  const tell = (event: Event) => this.dispatchEvent(event);
  const bubbling = { bubbles: true, composed: true };
  const tooLong = this.maxLength >= 0 && text.length > this.maxLength;
  if (this.readOnly || tooLong || (this.type === 'number' && Number.isNaN(Number(text)))) return false;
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

/** On a select, picks the option with this label or value, or for a multiple one those in a list. On an option, clicks that one. */
export function chooseOption(this: HTMLElement, wanted: string): boolean {
  const select = this.closest('select') as HTMLSelectElement;
  const options = [...select.options].filter((option) => !option.disabled);
  const named = (name: string) =>
    options.find(({ label }) => label.trim() === name.trim()) ?? options.find(({ value }) => value === name.trim());
  if (this instanceof HTMLOptionElement) {
    this.selected = !(select.multiple && this.selected);
  } else {
    const found = (select.multiple && !named(wanted) ? wanted.split(',').filter(Boolean) : [wanted]).map(named);
    if (found.includes(undefined)) return false;
    for (const option of options)
      if (select.multiple || found.includes(option)) option.selected = found.includes(option);
  }
  for (const type of ['input', 'change']) select.dispatchEvent(new Event(type, { bubbles: true }));
  return true;
}

export function hasFocus(this: Element): boolean {
  return (this.getRootNode() as Document).activeElement === this;
}

/** Whether keys go to this list: it has the focus, or one of its items has, or the button that controls it. */
export function takesKeys(this: Element): boolean {
  const active = (this.getRootNode() as Document).activeElement;
  const controlled = `${active?.getAttribute('aria-controls')} ${active?.getAttribute('aria-owns')}`.split(' ');
  return this.contains(active) || controlled.includes(this.id);
}

/** Whether a link has started a download since the last call. The first call in a document only begins to listen. */
export function takeDownloadRequest(): boolean {
  const world = globalThis as { hasAskedToDownload?: boolean; navigation?: EventTarget };
  const answer = world.hasAskedToDownload;
  world.hasAskedToDownload = false;
  if (answer === undefined)
    world.navigation?.addEventListener('navigate', (event) => {
      world.hasAskedToDownload ||= typeof (event as { downloadRequest?: unknown }).downloadRequest === 'string';
    });
  return answer === true;
}
