export type FormPart = 'username' | 'password' | 'submit' | 'captcha';

/** Runs in the page. One visible part of its login form, by the given selector or by the usual shapes. */
export function findFormPart(part: FormPart, selector?: string): Element | undefined {
  const all: Element[] = [];
  const collect = (root: Document | ShadowRoot) => {
    for (const element of root.querySelectorAll('*')) {
      all.push(element);
      if (element.shadowRoot) collect(element.shadowRoot);
    }
  };
  collect(document);
  const shown = (wanted: string) =>
    all.filter((element) => element.matches(wanted) && element.checkVisibility({ visibilityProperty: true }));
  if (selector) return shown(selector)[0];
  if (part === 'captcha') {
    const widgets =
      '.h-captcha, .cf-turnstile, div.g-recaptcha, iframe[src*=captcha i], iframe[src*=turnstile i], img[src*=captcha i], input[name*=captcha i]';
    return shown(widgets).find((element) => !element.matches('[data-size=invisible], [src*="size=invisible"]'));
  }
  const formOf = (element: Element | undefined) => element?.closest('form');
  const passwords = shown('input[type=password]');
  // A form with two password fields is for signing up.
  const password = passwords.find((one) => passwords.filter((other) => formOf(other) === formOf(one)).length === 1);
  if (part === 'password') return password;
  const texts = shown('input:not([type]), input[type=text], input[type=email], input[type=tel]').filter(
    (input) => !input.matches('[readonly], :disabled'),
  );
  const isAccount = (input: Element) =>
    /user|e-?mail|login|identifier|account/i.test(
      ['name', 'id', 'type', 'autocomplete', 'placeholder'].map((name) => input.getAttribute(name)).join(),
    );
  const before = texts.filter(
    (input) => password && formOf(input) === formOf(password) && all.indexOf(input) < all.indexOf(password),
  );
  const username = password ? (before.findLast(isAccount) ?? before.at(-1)) : texts.find(isAccount);
  if (part === 'username') return username;
  const field = password ?? username;
  const buttons = shown('button, input[type=submit], [role=button]').filter(
    (button) => field && formOf(button) === formOf(field),
  );
  const label = (button: Element) => (button.textContent || button.getAttribute('value') || '').trim();
  return (
    buttons.find((button) => /^((log|sign) ?[io]n|next|continue|submit)$/i.test(label(button))) ??
    buttons.find((button) => formOf(button) && (button as HTMLButtonElement).type === 'submit')
  );
}
