// The sites that a person has shared from their own browser. The extension is given nothing, and can give nothing, for any other.
import type { Entry, SessionKey } from '../../session/entry.js';
import type { LoginTerms } from '../../session/login.js';
import type { VaultHome } from '../home-parts.js';
import type { Table } from '../vault.js';

/** What has passed between the browser and the vault for one cookie. Values are noted by their hashes. */
export interface CookieHistory {
  /** The value that the browser was last seen to have. */
  held?: string;
  /** Values that it has been told to set, and has not yet been seen to have. */
  given: string[];
  /** Values that it had before, oldest first. */
  earlier: string[];
  /** The expiry that each side had when they were last compared. */
  browserExpiry?: number;
  vaultExpiry?: number;
}

export interface Share extends SessionKey {
  id: string;
  /** The browser profile, by a random id that its extension made, and the cookie store in it. */
  profile: string;
  store: string;
  /** The logins that were made from it, one for each application of the site. It ends with the last of them. */
  loginIds: string[];
  sharedAt: number;
  /** By cookie id. */
  history: Record<string, CookieHistory>;
  /** A read of ours could spend a token that the browser needs, so none is made unasked. */
  isRisky?: boolean;
  warnings: string[];
}

/** `login --own-browser` waits for this site to be shared. */
export interface ShareWish extends SessionKey {
  id: string;
  url: string;
  keep?: string;
  expiresAt: number;
}

export function shares(home: VaultHome): Table<Share> {
  return home.vault.table('share');
}

export function shareWishes(home: VaultHome): Table<ShareWish> {
  return home.vault.table('share-wish');
}

/** The share's logins that have not ended. One that has only run out here may be alive on a sink. */
export function termsOfShare({ loginIds }: Share, { logins, lapsed = [] }: Entry, now: number): LoginTerms[] {
  const mayReturn = lapsed.filter(({ keptUntil, deadline }) => (keptUntil ?? deadline) > now);
  return [...logins, ...mayReturn].filter(({ id }) => loginIds.includes(id));
}
