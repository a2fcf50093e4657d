/**
 * Runs in the page. Its HTML as a person sees it: shadow trees and same-origin frames in place, fields with their
 * present values, and `hidden` on whatever the style sheets hide. Undefined when that is longer than the limit.
 */
export function serialisePage(
  form: 'shown' | 'without-values' | 'raw',
  maxLength: number,
  maxDepth: number,
): string | undefined {
  const VOID = /^(area|base|br|col|embed|hr|img|input|link|meta|source|track|wbr)$/;
  const SKIPPED = /^(script|style|template|noscript|svg|link|meta|base|title)$/;
  const KEPT =
    /^(id|class|role|aria-label|title|alt|type|name|autocomplete|placeholder|maxlength|action|colspan|rowspan|start|open|max|value|disabled|inert|inputmode|aria-disabled|aria-hidden)$/;
  const escaped = (text: string) => text.replace(/[&<"]/g, (character) => `&#${character.charCodeAt(0)};`);

  /** Whether a click in the middle of the element would reach it. Undefined when that is outside the window. */
  function isOnTop(element: Element): boolean | undefined {
    const { x, y, width, height } = element.getBoundingClientRect();
    const hit = width > 0 ? (element.getRootNode() as Document).elementFromPoint(x + width / 2, y + height / 2) : null;
    return hit ? element.contains(hit) || hit.contains(element) : undefined;
  }

  /** Whether the field is in a box that lies over the page's other controls, as a modal dialog does. */
  function coversPage(field: Element): boolean {
    const controls = [...document.querySelectorAll('a[href], button')]
      .slice(0, 300)
      .filter((one) => one.checkVisibility());
    const states = controls.filter((one) => !field.closest('form')?.contains(one)).map(isOnTop);
    const count = (state: boolean) => states.filter((one) => one === state).length;
    return isOnTop(field) === true && count(false) >= 2 && count(false) > count(true);
  }

  /** A field that is there only for password managers, or to catch robots. */
  function isDecoy(element: Element): boolean {
    if (element.localName !== 'input' || !/^(text|email|password)$/.test((element as HTMLInputElement).type))
      return false;
    const { width, right, bottom } = element.getBoundingClientRect();
    return width <= 1 || right + scrollX < 0 || bottom + scrollY < -500;
  }

  function attributesOf(element: Element, hidden: boolean): string {
    const pairs = [...element.attributes]
      .filter(({ name }) => KEPT.test(name) && !(name === 'value' && element.localName === 'input'))
      .map(({ name, value }) => [name, value]);
    const field = element as HTMLInputElement & HTMLOptionElement;
    for (const name of ['href', 'src']) {
      const written = element.getAttribute(name);
      if (written !== null)
        pairs.push([name, written.startsWith('#') ? written : String(Reflect.get(element, name) ?? written)]);
    }
    const isLabel = /^(submit|button|reset)$/.test(field.type);
    if (field.localName === 'input' && field.type !== 'password' && (form === 'shown' || isLabel))
      pairs.push(['value', field.value]);
    if (field.localName === 'input' && field.type === 'password' && !hidden && coversPage(field))
      pairs.push(['data-in-front', '']);
    if (field.checked) pairs.push(['checked', '']);
    if (field.selected) pairs.push(['selected', '']);
    if (hidden) pairs.push(['hidden', '']);
    return pairs.map(([name, value]) => ` ${name}="${escaped(value ?? '')}"`).join('');
  }

  function childrenOf(element: Element): Iterable<Node> {
    if (element.localName === 'slot') return (element as HTMLSlotElement).assignedNodes({ flatten: true });
    return ((element as HTMLIFrameElement).contentDocument?.body ?? element.shadowRoot ?? element).childNodes;
  }

  function write(element: Element, depth: number): string {
    if (element.localName === 'svg' && element.ariaLabel)
      return `<svg aria-label="${escaped(element.ariaLabel)}"></svg>`;
    if (SKIPPED.test(element.localName)) return '';
    if (form === 'without-values' && (element.localName === 'textarea' || (element as HTMLElement).isContentEditable))
      return '';
    if (depth > maxDepth) return escaped(element.textContent ?? '');
    const { display, visibility, whiteSpace } = getComputedStyle(element);
    // A child can be visible inside a parent that is not.
    const unseen = visibility === 'hidden';
    const keepsLines = /^(pre|break-spaces)/.test(whiteSpace) && !element.closest('pre, textarea');
    const textOf = (text: string) =>
      unseen ? '' : keepsLines ? escaped(text).replaceAll('\n', '<br>') : escaped(text);
    const part = (node: Node) =>
      node.nodeType === Node.ELEMENT_NODE
        ? write(node as Element, depth + 1)
        : node.nodeType === Node.TEXT_NODE
          ? textOf(node.nodeValue ?? '')
          : '';
    const name = (element as HTMLIFrameElement).contentDocument ? 'div' : element.localName;
    const inner =
      name === 'textarea'
        ? escaped((element as HTMLTextAreaElement).value)
        : Array.from(childrenOf(element), part).join('');
    const gap = display === 'inline' || display === 'contents' || element.closest('pre') ? '' : ' ';
    const attributes = attributesOf(
      element,
      display === 'none' || isDecoy(element) || (unseen && element.children.length === 0),
    );
    return `${gap}<${name}${attributes}>${VOID.test(name) ? '' : `${inner}</${name}>`}${gap}`;
  }

  const html =
    form === 'raw'
      ? document.documentElement.outerHTML
      : `<title>${escaped(document.title)}</title>${document.body ? write(document.body, 0) : ''}`;
  return html.length > maxLength ? undefined : html;
}
