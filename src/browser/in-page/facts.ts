import type { PageFacts } from '../../page/signs.js';

export interface LivePageFacts extends PageFacts {
  url: string;
  status: number;
  /** Still being parsed, or about to redirect. */
  loading: boolean;
}

/** Runs in the page. It reads the kinds and names of fields, and never what is in them. */
export function readFacts(textLimit: number): LivePageFacts {
  const elements: Element[] = [];
  const collect = (root: Document | ShadowRoot) => {
    for (const element of root.querySelectorAll('*')) {
      if (element.matches('input, a, button, form, [role=button], [role=menuitem]')) elements.push(element);
      const inner = element.shadowRoot ?? (element as HTMLIFrameElement).contentDocument;
      if (inner) collect(inner);
    }
  };
  collect(document);
  const visible = (element: Element) =>
    element.checkVisibility({ visibilityProperty: true }) && element.getBoundingClientRect().width > 1;
  const isButton = (element: Element) =>
    element.matches('button, [role=button], input[type=submit], input[type=button]');
  const labelOf = (element: Element) =>
    (
      element.textContent?.trim() ||
      element.getAttribute('aria-label') ||
      (isButton(element) && element.getAttribute('value')) ||
      ''
    )
      .replace(/\s+/g, ' ')
      .slice(0, 80);
  const formOf = (element: Element) => element.closest('form');
  const textual = /^(text|email|tel|number|password)$/;
  const fields = elements
    .filter(
      (element): element is HTMLInputElement =>
        element.localName === 'input' && textual.test((element as HTMLInputElement).type),
    )
    .filter(visible)
    .slice(0, 200)
    .map((input) => ({
      type: input.type,
      hint: ['name', 'id', 'autocomplete', 'placeholder', 'aria-label']
        .map((name) => input.getAttribute(name) ?? '')
        .concat(`maxlength=${input.maxLength}`)
        .join(' '),
      form: elements.indexOf(formOf(input) as Element),
      buttons: elements
        .filter((other) => isButton(other) && formOf(other) === formOf(input) && visible(other))
        .map(labelOf)
        .join(' '),
    }));
  const controls = elements
    .filter((element) => element.localName !== 'input' || isButton(element))
    .map((element) => ({
      label: element.localName === 'form' ? '' : labelOf(element),
      href: (element.getAttribute('href') ?? element.getAttribute('action') ?? '').slice(0, 200),
      visible: visible(element),
    }));
  // biome-ignore lint/performance/useDomNodeTextContent: only the text that is shown counts
  const text = (document.body?.innerText ?? '').replace(/\s+/g, ' ').trim();
  const refresh = document.querySelector('meta[http-equiv=refresh i]')?.getAttribute('content') ?? '';
  const [navigation] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  return {
    url: location.href,
    status: navigation?.responseStatus ?? 0,
    loading: document.readyState === 'loading' || (/url\s*=/i.test(refresh) && Number.parseFloat(refresh) <= 10),
    fields,
    controls,
    text: text.slice(0, textLimit),
    textLength: text.length,
  };
}
