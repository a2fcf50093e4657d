// Each function runs in the page, in our own script world. Masks are style sheets, and never change the document: an editor
// that saw its text change could save it.

/** How one element is masked. */
export type Mask =
  /** Its own text takes no room. */
  | { kind: 'text' }
  /** These lines are drawn at one end of it, in place of such a text. With `isLent` they are its parent's. */
  | { kind: 'words'; side: 'before' | 'after'; lines: string[]; isLent: boolean }
  /** A line break goes, since the words that stand in for its neighbours bring their own. */
  | { kind: 'break' }
  /** What a style sheet writes into this pseudo-element gives way to `standIn`. */
  | { kind: 'generated'; pseudo: string; standIn: string }
  /** A field or an image is painted black. */
  | { kind: 'box' };

interface World {
  masks?: { sheets: Map<Document | ShadowRoot, CSSStyleSheet>; scrolled: Map<Element, [number, number]> };
}

export async function addMask(this: Node, mask: Mask): Promise<void> {
  const CLOSING_MS = 500;
  const world = globalThis as World;
  world.masks ??= { sheets: new Map(), scrolled: new Map() };
  const { sheets, scrolled } = world.masks;
  const element = (this instanceof ShadowRoot ? this.host : this) as Element;
  if (!element.isConnected) return;
  const root = element.getRootNode() as Document | ShadowRoot;
  const sheet = sheets.get(root) ?? new CSSStyleSheet();
  if (!sheets.has(root)) root.adoptedStyleSheets = [...root.adoptedStyleSheets, sheet];
  sheets.set(root, sheet);
  // A pane whose content shrinks loses its place.
  for (let at: Element | undefined = element; at; at = at.parentElement ?? (at.parentNode as ShadowRoot).host)
    if (!scrolled.has(at)) scrolled.set(at, [at.scrollLeft, at.scrollTop]);

  const selectorOf = (one: Element): string => {
    if (one === document.documentElement) return ':root';
    const place = [...(one.parentNode?.children ?? [])].indexOf(one) + 1;
    return `${one.parentElement ? selectorOf(one.parentElement) : ':host'} > :nth-child(${place})`;
  };
  const selector = selectorOf(element);
  /** An important rule in a layer beats the page's own important ones. */
  const rule = (suffix: string, ...declarations: string[]) => {
    const body = [...declarations, 'transition: none'].map((one) => `${one} !important`).join(';');
    sheet.insertRule(`@layer masks { ${selector}${suffix} { ${body} } }`, sheet.cssRules.length);
  };
  const content = (text: string) => `content: "${CSS.escape(text)}"`;
  const style = getComputedStyle(element);

  if (mask.kind === 'generated') {
    rule(`::${mask.pseudo}`, content(mask.standIn));
  } else if (mask.kind === 'words') {
    const parent = element.assignedSlot ?? element.parentElement ?? (root as ShadowRoot).host;
    const look = mask.isLent ? getComputedStyle(parent) : style;
    const collapses = look.whiteSpaceCollapse === 'collapse';
    const text = mask.lines.map((line) => (collapses ? line.replace(/[ \t\r\n]+/g, ' ') : line)).join('\n');
    // A space that collapses would be lost in the hidden one before it, unless nothing comes before it.
    const isFirst = mask.side === 'before' && !mask.isLent;
    rule(
      `::${mask.side}`,
      'all: unset',
      content(collapses ? text.replace(/ ?\n ?/g, '\n') : text),
      'font-size-adjust: none',
      ...(collapses ? [`white-space-collapse: ${isFirst ? 'preserve-breaks' : 'preserve'}`] : []),
      ...['font-family', 'font-size', 'font-style', 'font-weight', 'line-height', 'color'].map(
        (name) => `${name}: ${look.getPropertyValue(name)}`,
      ),
    );
  } else if (
    mask.kind === 'break' ||
    (element instanceof SVGElement && !(element instanceof SVGForeignObjectElement))
  ) {
    rule('', 'display: none');
  } else if (mask.kind === 'box') {
    const fitsContent = !element.matches(
      'textarea, input:not([type=button], [type=submit], [type=reset], [type=image])',
    );
    const black = [
      'filter: brightness(0)',
      'background: #000',
      'text-shadow: none',
      'appearance: none',
      'overflow: hidden',
    ];
    rule(
      '',
      ...black,
      'field-sizing: fixed',
      ...(fitsContent ? ['width: 10em', 'min-width: 0', 'white-space: nowrap'] : []),
    );
    if (element.matches('img, [type=image]')) rule('', 'display: inline-block', 'height: 1.2em');
    // The list of an open select is drawn apart from the page. It closes when the select loses its box, even for an instant.
    if (element.matches('select:focus')) {
      rule('', 'display: none');
      element.getBoundingClientRect();
      sheet.deleteRule(sheet.cssRules.length - 1);
      await new Promise((resolve) => setTimeout(resolve, CLOSING_MS));
    }
    // The bubble that tells why a field is invalid may quote its value. Chrome closes it when the field takes no room.
    if (element.matches('input:focus') && (element as HTMLInputElement).validationMessage)
      await element.animate({ scale: ['0', '0'] }, CLOSING_MS).finished;
  } else {
    // Unlike a font size of zero, this leaves alone the lengths that are given in em.
    const noRoom = [
      'font-size-adjust: 0',
      'letter-spacing: 0',
      'word-spacing: 0',
      'tab-size: 0',
      'text-emphasis: none',
    ];
    const isLeaf = element.childElementCount === 0;
    rule('', ...noRoom, ...(isLeaf ? ['line-height: 0'] : []));
    // This is in no layer, and so yields to the mask of a child.
    for (const child of [' > *', '::slotted(*)', '::before', '::after'])
      sheet.insertRule(`${selector}${child} { font-size-adjust: none }`, sheet.cssRules.length);
  }
}

export function removeMasks(): void {
  const world = globalThis as World;
  for (const [root, sheet] of world.masks?.sheets ?? [])
    root.adoptedStyleSheets = root.adoptedStyleSheets.filter((one) => one !== sheet);
  for (const [element, [left, top]] of world.masks?.scrolled ?? [])
    if (element.scrollLeft !== left || element.scrollTop !== top) element.scrollTo({ left, top, behavior: 'instant' });
  world.masks = undefined;
}

/** An image that has loaded does not draw its alternative text. */
export function showsPicture(this: Node): boolean {
  return this instanceof HTMLImageElement && this.naturalWidth > 0;
}
