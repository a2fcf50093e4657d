export interface Scrolled {
  moved: boolean;
  /** How tall the scrolling part's content is. */
  height: number;
  /** The lines of text in it, before it moved. */
  lines: string[];
}

/** Runs in the page. Scrolls its largest scrolling part by a screen or to its end, or with `none` only measures it. */
export function scrollMain(by: 'screen' | 'end' | 'none'): Scrolled {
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
  const main = pane && (room(pane) > room(page) || room(page) < 100) ? pane : page;
  // biome-ignore lint/performance/useDomNodeTextContent: only the text that is shown counts
  const lines = ((main === page ? document.body : (main as HTMLElement))?.innerText ?? '')
    .split('\n')
    .filter((line) => line.trim());
  const before = main.scrollTop;
  const screen = Math.min(main.clientHeight, innerHeight);
  if (by !== 'none')
    main.scrollTo({ top: by === 'end' ? main.scrollHeight : before + 0.9 * screen, behavior: 'instant' });
  return { moved: main.scrollTop > before, height: main.scrollHeight, lines };
}

/** Runs in the page. Resolves once scroll listeners and observers have had their turn. */
export function afterNextFrames(): Promise<unknown> {
  return new Promise((resolve) => {
    requestAnimationFrame(() => requestAnimationFrame(resolve));
    setTimeout(resolve, 200);
  });
}

/** Runs in the page. Whether it shows a text, in its own frames and shadow trees too. */
export function showsText(wanted: string): boolean {
  const plain = (text: string) => text.replace(/\s+/g, ' ').toLowerCase();
  // biome-ignore lint/performance/useDomNodeTextContent: only the text that is shown counts
  const shown = (one: Element) => (one.checkVisibility() && (one as HTMLElement).innerText) || '';
  const textsIn = (root: Element | ShadowRoot): string[] => [
    ...('host' in root && !('tagName' in root) ? [...root.children] : [root as Element]).map(shown),
    ...[...root.querySelectorAll('*')].flatMap((one) => {
      const inner = one.shadowRoot ?? (one as HTMLIFrameElement).contentDocument?.body;
      return inner ? textsIn(inner) : [];
    }),
  ];
  return textsIn(document.documentElement).some((text) => plain(text).includes(plain(wanted).trim()));
}
