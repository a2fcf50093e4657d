/** Runs in the page. The value of each of its attributes, once. */
export function attributeValues(): string[] {
  const within = (root: ParentNode): Element[] =>
    [...root.querySelectorAll('*')].flatMap((one) => (one.shadowRoot ? [one, ...within(one.shadowRoot)] : one));
  return [...new Set(within(document).flatMap(({ attributes }) => [...attributes].map(({ value }) => value)))];
}

/** Runs in the page. The selector, with each of its tests of an attribute made false for these values. Null if it is not valid. */
export function blindTo(selector: string, hidden: string[]): string | null {
  const TEST = /\\.|\[((?:\\.|[^\]"\\=])*?)[~|^$*]?="(?:\\.|[^"\\])*"(?: [is])?\]/gs;
  // Chrome writes a rule's selector in one form, however it was spelt.
  const sheet = new CSSStyleSheet();
  try {
    document.documentElement.matches(selector);
    sheet.insertRule(`${selector}{}`);
  } catch {
    return null;
  }
  const { selectorText } = sheet.cssRules[0] as CSSStyleRule;
  if (/["'=/]/.test(selectorText.replace(TEST, ''))) return null;
  // A weak password may be a word such as "password", and a field must still be found by its whole name.
  return selectorText.replace(TEST, (test, name?: string) =>
    name && !/^\[(id|name|type)=/.test(test)
      ? test + hidden.map((value) => `:not([${name}="${CSS.escape(value)}"])`).join('')
      : test,
  );
}
