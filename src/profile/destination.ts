import type { Cookie } from '../session/cookie.js';

export interface Parcel {
  site: string;
  cookie: Cookie;
  sessionEnd: number;
}

/** A way into the sink's Chrome. */
export interface Destination {
  name: 'cdp' | 'profile';
  /** The ids of the cookies that it has. */
  held(): Promise<Set<string>>;
  /** Sets and removes these cookies and no others. Returns those that it would not take. */
  change(parcels: Parcel[], removed: Cookie[]): Promise<Cookie[]>;
}
