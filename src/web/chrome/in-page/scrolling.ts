export interface Scrolled {
  moved: boolean;
  /** How tall the scrolling part's content is. */
  height: number;
  /** The lines of text in it, before it moved. */
  lines: string[];
}

export type Direction = 'down' | 'up' | 'left' | 'right' | 'bottom' | 'top';

/**
 * Runs in the page. Scrolls its largest scrolling part by a screen or to an end, or with `none` only measures it. Called
 * on a node, it scrolls the pane that holds that node, or with `here` brings the node into view.
 */
export function scrollMain(this: unknown, by: Direction | 'here' | 'none'): Scrolled {
  const everything = (root: ParentNode): Element[] =>
    [...root.querySelectorAll('*')].flatMap((one) => (one.shadowRoot ? [one, ...everything(one.shadowRoot)] : one));
  const room = (one: Element) => one.scrollHeight - one.clientHeight;
  const area = (one: Element) => one.clientWidth * one.clientHeight;
  const isPane = (one: Element) =>
    one.clientHeight > 100 &&
    room(one) > 20 &&
    /auto|scroll/.test(getComputedStyle(one).overflowY) &&
    !one.closest('nav, textarea, pre');
  const page = document.scrollingElement ?? document.documentElement;
  const [pane] = everything(document.body ?? document)
    .filter(isPane)
    .sort((a, b) => area(b) * Math.min(room(b), 2000) - area(a) * Math.min(room(a), 2000));
  const given = this instanceof Node ? (this instanceof Element ? this : this.parentElement) : null;
  const isSideways = by === 'left' || by === 'right';
  const scrolls = (one: Element) =>
    (isSideways ? one.scrollWidth > one.clientWidth : room(one) > 0) &&
    /auto|scroll/.test(getComputedStyle(one)[isSideways ? 'overflowX' : 'overflowY']);
  let holder = given;
  while (holder && !scrolls(holder)) holder = holder.parentElement;
  const main = holder ?? (!given && pane && (room(pane) > room(page) || room(page) < 100) ? pane : page);
  // biome-ignore lint/performance/useDomNodeTextContent: only the text that is shown counts
  const lines = ((main === page ? document.body : (main as HTMLElement))?.innerText ?? '')
    .split('\n')
    .filter((line) => line.trim());
  const { scrollTop: top, scrollLeft: left } = main;
  const [down, across] = [0.9 * Math.min(main.clientHeight, innerHeight), 0.9 * Math.min(main.clientWidth, innerWidth)];
  if (by === 'here') given?.scrollIntoView({ block: 'center', behavior: 'instant' });
  else if (by !== 'none') {
    const to = {
      down: { top: top + down },
      up: { top: top - down },
      bottom: { top: main.scrollHeight },
      top: { top: 0 },
      right: { left: left + across },
      left: { left: left - across },
    };
    main.scrollTo({ ...to[by], behavior: 'instant' });
  }
  return { moved: main.scrollTop !== top || main.scrollLeft !== left, height: main.scrollHeight, lines };
}

/** Runs in the page. Resolves once scroll listeners and observers have had their turn. */
export function afterNextFrames(): Promise<unknown> {
  return new Promise((resolve) => {
    requestAnimationFrame(() => requestAnimationFrame(resolve));
    setTimeout(resolve, 200);
  });
}

/**
 * Runs in the page. The text that it shows, in its own frames and shadow trees too. It is as written, since a style that
 * changes the case of a secret would keep the filter from knowing it.
 */
export function shownText(): string {
  const textOf = (node: Node): string => {
    if (node.nodeType === Node.TEXT_NODE) return (node as Text).data;
    if (node.nodeType !== Node.ELEMENT_NODE) return '';
    const element = node as HTMLIFrameElement & HTMLSlotElement;
    const { display, visibility } = getComputedStyle(element);
    if (display !== 'contents' && element.localName !== 'option' && !element.checkVisibility()) return '';
    const assigned = element.localName === 'slot' ? element.assignedNodes({ flatten: true }) : undefined;
    const inside = assigned ?? [...(element.shadowRoot ?? element.contentDocument ?? element).childNodes];
    const text = inside.map((one) => (visibility === 'visible' || one.nodeType !== Node.TEXT_NODE ? textOf(one) : ''));
    return /^(inline|contents)$/.test(display) && element.localName !== 'br' ? text.join('') : `\n${text.join('')}\n`;
  };
  return textOf(document.documentElement);
}
