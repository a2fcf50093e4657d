export interface Notice {
  kind: 'error' | 'alert';
  text: string;
  /** It has come up, or the browser has just refused its field, since the last look. */
  isNew?: boolean;
}

/** Runs in the page, in our own script world. Gives its messages: alerts, live regions, what is styled as a notice, and why fields are invalid. */
export function readNotices(): Notice[] {
  const LONGEST = 600;
  const ERROR = /(^| )(errors?|errorlist|errornote|danger|invalid|fail|failed|failure|negative|destructive|red)( |$)/;
  const OTHER = /(^| )(alert|flash|toast|snackbar|notification|notice|notify|success|warning|messagelist)( |$)/;
  const FIELDS = 'input:not([type=hidden]), select, textarea';
  type Field = HTMLInputElement;
  type Memory = { told: WeakMap<Element, string>; refused: Set<Element>; passing: Map<string, Notice> };
  const world = globalThis as { notices?: Memory };
  const isFirstLook = !world.notices;
  world.notices ??= { told: new WeakMap(), refused: new Set(), passing: new Map() };
  const { told, refused, passing } = world.notices;

  const everything = (root: ParentNode): Element[] =>
    [...root.querySelectorAll('*')].flatMap((one) => (one.shadowRoot ? [one, ...everything(one.shadowRoot)] : one));
  const tidy = (text: string | null | undefined) => (text ?? '').replace(/\s+/g, ' ').trim();
  const shown = (one: Element | null) =>
    // biome-ignore lint/performance/useDomNodeTextContent: only the text that is shown counts
    one?.checkVisibility({ visibilityProperty: true }) ? tidy((one as HTMLElement).innerText) : '';
  const namesOf = (one: Element) =>
    `${one.getAttribute('class') ?? ''} ${one.getAttribute('id') ?? ''}`
      .replace(/([a-z])([A-Z])/g, '$1 $2')
      .toLowerCase()
      .replace(/[^a-z]+/g, ' ');

  /** Chrome's own words for a malformed email address quote a part of it, which the filter would not know. */
  const browsersReason = ({ validity, validationMessage, type }: Field) =>
    validationMessage && type === 'email' && validity.typeMismatch && !validity.customError
      ? 'It is not a valid email address.'
      : validationMessage;

  function whyInvalid(field: Field): string {
    const root = field.getRootNode() as Document;
    const ids = `${field.getAttribute('aria-errormessage') ?? field.getAttribute('aria-describedby') ?? ''}`.split(' ');
    const why =
      browsersReason(field) ||
      tidy(ids.map((id) => shown(root.getElementById(id))).join(' ')) ||
      'It is marked as invalid.';
    const name =
      tidy(field.getAttribute('aria-label') ?? field.labels?.[0]?.textContent) ||
      field.placeholder ||
      field.name ||
      'A field';
    return `${name.replace(/[\s:*]+$/, '')}: ${why}`;
  }

  function noticeIn(one: Element): Notice | undefined {
    if (refused.has(one) || one.matches('[aria-invalid=true], :is(input, select, textarea):user-invalid'))
      return { kind: 'error', text: whyInvalid(one as Field) };
    const isLive = one.matches(
      '[role=alert], [role=alertdialog], [role=status], [aria-live=polite], [aria-live=assertive]',
    );
    if (!isLive && !ERROR.test(namesOf(one)) && !OTHER.test(namesOf(one))) return undefined;
    // A red button, a state in a table's row and a frame around a field are no messages.
    const isStyleOnly =
      one.closest('a, button, select, pre, code, nav') ||
      (one.closest('tr') &&
        !one.closest('tr')?.querySelector('input:not([type=checkbox], [type=hidden]), select, textarea'));
    if ((!isLive && isStyleOnly) || one.querySelector(FIELDS)) return undefined;
    const text = shown(one);
    if (!/\p{L}.*\p{L}/u.test(text) || text.length > LONGEST) return undefined;
    const isError = [one, ...one.querySelectorAll(':not(a, button)')].some((part) => ERROR.test(namesOf(part)));
    return { kind: isError ? 'error' : 'alert', text };
  }

  /** A toast may have come and gone by the time that the page is at rest. */
  function notePassing(changes: MutationRecord[]): void {
    const changed = changes.slice(0, 200).flatMap(({ target, addedNodes }) => [target, ...addedNodes]);
    const near = changed.flatMap((node) => {
      const one = node instanceof Element ? node : node.parentElement;
      const isSmall = one && one.childElementCount < 10 && one !== document.body;
      return one
        ? [one.parentElement ?? one, one, ...(isSmall ? [...one.querySelectorAll('*')].slice(0, 30) : [])]
        : [];
    });
    for (const one of new Set(near)) {
      const notice = passing.size < 20 && !one.matches(FIELDS) && noticeIn(one);
      if (notice && told.get(one) !== notice.text && !told.get(one.parentElement ?? one)?.includes(notice.text))
        passing.set(notice.text, notice);
    }
  }

  if (isFirstLook) {
    addEventListener('invalid', ({ target }) => refused.add(target as Element), true);
    new MutationObserver(notePassing).observe(document, {
      subtree: true,
      childList: true,
      characterData: true,
      attributeFilter: ['class', 'style', 'hidden'],
    });
  }
  const found: Notice[] = [];
  let around: Element | undefined;
  for (const one of everything(document.body ?? document)) {
    if (around?.contains(one)) continue;
    const seen = noticeIn(one);
    const notice = seen && (one.matches(FIELDS) || one.checkVisibility({ opacityProperty: true })) ? seen : undefined;
    const isNew = told.get(one) !== notice?.text || refused.has(one);
    told.set(one, notice?.text ?? '');
    if (notice) around = one;
    // The browser itself refuses an invalid field anew each time that its form is sent.
    if (!isNew && (one as Field).validationMessage) continue;
    if (notice) found.push({ ...notice, isNew });
  }
  for (const notice of passing.values()) found.push({ ...notice, isNew: true });
  refused.clear();
  passing.clear();
  return found;
}
