import type { SessionKey } from '../../session/entry.js';
import type { VaultHome } from '../home-parts.js';
import type { Table } from '../vault.js';

/** One of Firefox's containers. */
export interface Container {
  id: number;
  name: string;
}

/** A site whose cookies are taken from the user's own browser profile. */
export interface Follow extends SessionKey {
  browser: 'chrome' | 'chromium' | 'brave' | 'edge' | 'firefox';
  profile: string;
  path: string;
  container?: Container;
  /** What the profile held when last read: by cookie id, a hash of the value, the expiry, and the browser's run if it ends with that. */
  seen: Record<string, { value: string; expiresAt?: number; carries: boolean; run?: number }>;
  /** The login that was made from it. */
  loginId?: string;
  error?: string;
}

export function follows(home: VaultHome): Table<Follow> {
  return home.vault.table('follow');
}
