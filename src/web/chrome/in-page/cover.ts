// Each function runs in the page, in our own script world. They tell of what lies in the way of a press.
import type { Hit } from './pointer.js';

interface World {
  coveringControl?: Element;
}

/** Names an element that is in the way, as a snapshot would. No text is cut short, since half a secret would pass the filter. */
export function describeCover(this: Hit): { name: string; isOverlay: boolean } {
  const LONGEST = 200;
  const path: Element[] = [];
  const hit = this instanceof Node ? this : this.element;
  for (let at: Node | undefined = hit; at && at !== document; at = at.parentNode ?? (at as ShadowRoot).host)
    if (at instanceof Element && !at.localName.startsWith('::')) path.push(at);
  const isPlaced = (one: Element, how: RegExp) => how.test(getComputedStyle(one).position);
  const control = path.find((one) =>
    one.matches(
      'a[href], area[href], button, input, select, textarea, [role=button], [role=link], [role^=menuitem], [role=option]',
    ),
  );
  (globalThis as World).coveringControl = control;
  const named = control ?? path.find((one) => isPlaced(one, /fixed|sticky|absolute/)) ?? (path[0] as Element);
  const texts = document.createTreeWalker(named, NodeFilter.SHOW_TEXT, (node) =>
    node.textContent?.trim() && node.parentElement?.checkVisibility()
      ? NodeFilter.FILTER_ACCEPT
      : NodeFilter.FILTER_SKIP,
  );
  const caption = named.matches('input[type=submit], input[type=button]')
    ? named.getAttribute('value')
    : named.getAttribute('alt');
  // Inline markup may break a value, so the first text is taken with the rest of its block.
  let block = texts.nextNode()?.parentElement;
  while (block && block !== named && getComputedStyle(block).display === 'inline') block = block.parentElement;
  // biome-ignore lint/performance/useDomNodeTextContent: only what is drawn is to be told
  const shown = block?.innerText ?? block?.textContent;
  const words = (named.getAttribute('aria-label') ?? caption ?? shown ?? '').trim();
  const role = named.getAttribute('role') ?? (named.matches('a, area') ? 'link' : named.localName);
  const isPage = named.matches('html, body');
  return {
    name:
      words && words.length <= LONGEST && !isPage
        ? `${role} ${JSON.stringify(words)}`
        : `a <${named.localName}> element`,
    isOverlay: path.some((one) => isPlaced(one, /fixed/) || one.matches('dialog, [role=dialog]')),
  };
}

/** The control that `describeCover` has just named, if it named one. */
export function coveringControl(): Element | undefined {
  return (globalThis as World).coveringControl;
}
