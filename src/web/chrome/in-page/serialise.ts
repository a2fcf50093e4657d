/**
 * Runs in the page. Its HTML as a person sees it: shadow trees and same-origin frames in place, fields with their
 * present values, and `hidden` on whatever the style sheets hide. Undefined when that is longer than the limit.
 * `gathered` also has the rows that earlier such calls saw and that a virtual list has since taken away.
 */
export function serialisePage(
  form: 'shown' | 'gathered' | 'without-values' | 'raw',
  maxLength: number,
  maxDepth: number,
): string | undefined {
  const VOID = /^(area|base|br|col|embed|hr|img|input|link|meta|source|track|wbr)$/;
  const SKIPPED = /^(script|style|template|noscript|svg|link|meta|base|title)$/;
  const KEPT =
    /^(id|class|role|aria-label|title|alt|type|name|autocomplete|placeholder|maxlength|action|method|colspan|rowspan|start|open|min|max|value|disabled|inert|inputmode|aria-disabled|aria-hidden|aria-level|aria-checked|reversed|multiple|size|label|width|height|data-src|data-lazy-src)$/;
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

  function attributesOf(element: Element, hidden: boolean, style: string): string {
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
    if (field.localName === 'input' && field.type !== 'password' && (form !== 'without-values' || isLabel))
      pairs.push(['value', field.value]);
    if (field.localName === 'input' && field.type === 'password' && !hidden && coversPage(field))
      pairs.push(['data-in-front', '']);
    if (field.checked) pairs.push(['checked', '']);
    if (field.selected) pairs.push(['selected', '']);
    if (style) pairs.push(['style', style]);
    if ((element as HTMLSelectElement).selectedIndex < 0) pairs.unshift(['multiple', '']);
    if (hidden) pairs.push(['hidden', '']);
    return pairs.map(([name, value]) => ` ${name}="${escaped(value ?? '')}"`).join('');
  }

  function childrenOf(element: Element): Iterable<Node> {
    if (element.localName === 'slot') return (element as HTMLSlotElement).assignedNodes({ flatten: true });
    return ((element as HTMLIFrameElement).contentDocument?.body ?? element.shadowRoot ?? element).childNodes;
  }

  type Row = { html: string; text: string; top: number; bottom: number };
  const world = globalThis as { rowsSeen?: WeakMap<Element, Row[]> };

  /** A list's rows, and those that it had before at other heights. */
  function gathered(list: Element, present: [Node, string][]): string {
    let scrolled = 0;
    for (
      let outer: Element | null = list;
      outer;
      outer = outer.parentElement ?? (outer.getRootNode() as ShadowRoot).host ?? null
    )
      scrolled += outer.scrollTop;
    const rows = present.flatMap(([node, html]) => {
      const text = node.textContent?.trim();
      if (node.nodeType !== Node.ELEMENT_NODE || !text || !html) return [];
      const { top, bottom } = (node as Element).getBoundingClientRect();
      return { html, text, top: top + scrolled, bottom: bottom + scrolled };
    });
    const texts = new Set(rows.map(({ text }) => text));
    const isCovered = ({ top, bottom }: Row) =>
      rows.some((row) => row.top <= (top + bottom) / 2 && (top + bottom) / 2 <= row.bottom);
    world.rowsSeen ??= new WeakMap();
    const gone = (world.rowsSeen.get(list) ?? []).filter((row) => !texts.has(row.text) && !isCovered(row));
    const all = [...gone, ...rows].sort((a, b) => a.top - b.top);
    world.rowsSeen.set(list, all);
    return (gone.length > 0 ? all.map(({ html }) => html) : present.map(([, html]) => html)).join('');
  }

  /** What the reader of the HTML must know of the element's style: whether it stands apart, and whether it is struck out. */
  function styleOf(element: Element, style: CSSStyleDeclaration): string {
    const { display, marginLeft, marginRight, paddingLeft, paddingRight, textDecorationLine } = style;
    const isSpaced = () =>
      [marginLeft, marginRight, paddingLeft, paddingRight].some((side) => Number.parseFloat(side) > 1);
    const isPlain =
      display === 'contents' ||
      (display === 'inline' && (/^(code|kbd|su[bp]|mark)$/.test(element.localName) || !isSpaced()));
    const isOwnLine = !display.startsWith('inline') && style.float === 'none' && style.position !== 'absolute';
    const apart =
      isPlain || /^(div|p|li|t[rdh]|br)$/.test(element.localName)
        ? ''
        : `display:${isOwnLine ? display : 'inline-block'};`;
    const lays = /flex|grid/.test(display) && !apart.includes(display) ? `display:${display};` : '';
    return (lays || apart) + (textDecorationLine.includes('line-through') ? 'text-decoration:line-through' : '');
  }

  function write(element: Element, depth: number): string {
    if (element.localName === 'math' || element.matches('script[type^="math/tex"]')) return element.outerHTML;
    if (element.localName === 'svg' && element.ariaLabel)
      return `<svg aria-label="${escaped(element.ariaLabel)}"></svg>`;
    if (SKIPPED.test(element.localName)) return '';
    if (form === 'without-values' && (element.localName === 'textarea' || (element as HTMLElement).isContentEditable))
      return '';
    if (depth > maxDepth) return escaped(element.textContent ?? '');
    const style = getComputedStyle(element);
    const { display, visibility, whiteSpace } = style;
    // A child can be visible inside a parent that is not.
    const unseen = visibility === 'hidden' || style.fontSize === '0px';
    const keepsLines = /^(pre|break-spaces)/.test(whiteSpace) && !element.closest('pre, textarea');
    const textOf = (text: string) =>
      unseen ? '' : keepsLines ? escaped(text).replaceAll('\n', '<br>') : escaped(text);
    const part = (node: Node) =>
      node.nodeType === Node.ELEMENT_NODE
        ? write(node as Element, depth + 1)
        : node.nodeType === Node.TEXT_NODE
          ? textOf(node.nodeValue ?? '')
          : '';
    // Scripts can build what no HTML parses to, such as a row outside a table.
    const isStray = /^(t[rdh]|tbody|thead)$/.test(element.localName) && !element.closest('table');
    const isFrame = (element as HTMLIFrameElement).contentDocument || element.localName === 'frameset';
    const name = isFrame || isStray ? 'div' : element.localName === 'frame' ? 'iframe' : element.localName;
    const parts =
      name === 'textarea' ? [] : Array.from(childrenOf(element), (node): [Node, string] => [node, part(node)]);
    const inner =
      name === 'textarea'
        ? escaped((element as HTMLTextAreaElement).value)
        : form === 'gathered' && element.childElementCount >= 2
          ? gathered(element, parts)
          : parts.map(([, html]) => html).join('');
    const isShut = style.contentVisibility === 'hidden' || (style.maxHeight === '0px' && style.overflowY !== 'visible');
    const isBlank = visibility === 'hidden' && element.children.length === 0 && display !== 'table-cell';
    const isHidden = display === 'none' || isDecoy(element) || isBlank || isShut;
    const isNumber = element.children.length === 0 && /^\s*\d[\d\s.,]{0,18}$/.test(inner);
    const [before, after] = ['::before', '::after'].map(
      (side) => (isNumber && /^"([-+−$€£¥%]) ?"$/.exec(getComputedStyle(element, side).content)?.[1]) || '',
    );
    const attributes = attributesOf(element, isHidden, isHidden ? '' : styleOf(element, style));
    return `<${name}${attributes}>${VOID.test(name) ? '' : `${before}${inner}${after}</${name}>`}`;
  }

  /** What the page says about itself, which tells an article from an application. */
  function head(): string {
    const marks =
      'meta[property^="og:"], meta[name^="twitter:"], meta[name=description], meta[name*=csrf i], meta[name*=xsrf i], meta[name*=token i], link[rel=canonical]';
    const types = [...document.querySelectorAll('script[type*="ld+json"]')].flatMap(
      ({ textContent }) => textContent?.match(/"@type"\s*:\s*\[?\s*"\w+"/g) ?? [],
    );
    const linked = types.length > 0 ? `<script type="application/ld+json">${types}</script>` : '';
    return `<!doctype html><title>${escaped(document.title)}</title>${[...document.querySelectorAll(marks)].map((one) => one.outerHTML).join('')}${linked}`;
  }

  const html =
    form === 'raw' ? document.documentElement.outerHTML : head() + (document.body ? write(document.body, 0) : '');
  return html.length > maxLength ? undefined : html;
}
