/**
 * Runs in the page. Its HTML as a person sees it: shadow trees and same-origin frames in place, fields with their
 * present values, and `hidden` on whatever the style sheets hide. Undefined when that is longer than the limit.
 */
export function serialisePage(raw: boolean, maxLength: number, maxDepth: number): string | undefined {
  const VOID = /^(area|base|br|col|embed|hr|img|input|link|meta|source|track|wbr)$/;
  const SKIPPED = /^(script|style|template|noscript|svg|link|meta|base|title)$/;
  const KEPT =
    /^(id|class|role|aria-label|title|alt|type|name|autocomplete|placeholder|maxlength|action|colspan|rowspan|start|open|max|value)$/;
  const escaped = (text: string) => text.replace(/[&<"]/g, (character) => `&#${character.charCodeAt(0)};`);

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
    if (field.localName === 'input' && field.type !== 'password') pairs.push(['value', field.value]);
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
    const attributes = attributesOf(element, display === 'none' || (unseen && element.children.length === 0));
    return `${gap}<${name}${attributes}>${VOID.test(name) ? '' : `${inner}</${name}>`}${gap}`;
  }

  const html = raw
    ? document.documentElement.outerHTML
    : `<title>${escaped(document.title)}</title>${document.body ? write(document.body, 0) : ''}`;
  return html.length > maxLength ? undefined : html;
}
