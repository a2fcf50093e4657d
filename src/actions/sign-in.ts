import type { LivePageFacts } from '../browser/in-page/facts.js';
import { asksFor, isLoginUrl, mentionsSignIn, offersSignIn, saysRefused, saysUnfinished } from '../page/signs.js';

export type SignIn = 'not_attempted' | 'succeeded' | 'failed' | 'second_factor';

/** How a sign-in ended, by the page that followed it. A password field elsewhere may be a setting, and not the form again. */
export function judgeSignIn(page: LivePageFacts, formUrl: string | undefined): SignIn {
  if (page.status >= 400 || !page.url.startsWith('http') || saysRefused(page)) return 'failed';
  const asks = asksFor(page);
  if (asks === 'code') return 'second_factor';
  const isTheForm =
    page.url === formUrl || isLoginUrl(new URL(page.url)) || page.fields.length > 1 || mentionsSignIn(page.text);
  if (asks && isTheForm) return 'failed';
  if (saysUnfinished(page)) return 'second_factor';
  return offersSignIn(page) ? 'failed' : 'succeeded';
}
