import type { Cookie } from '../../store/session/items/cookie.js';

export interface CookieToSet {
  site: string;
  cookie: Cookie;
  sessionEnd: number;
}

/** A way into the sink's Chrome. */
export interface ChromeAccess {
  name: 'cdp' | 'profile';
  /** The ids of the cookies that it has. */
  held(): Promise<Set<string>>;
  /** Sets and removes these cookies and no others. Returns those that it would not take. */
  change(toSet: CookieToSet[], removed: Cookie[]): Promise<Cookie[]>;
}
