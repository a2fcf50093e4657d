import type { SessionKey } from '../../session/entry.js';
import type { VaultHome } from '../home-parts.js';
import type { Table } from '../vault.js';

/** A site whose cookies are taken from the user's own browser profile. */
export interface Follow extends SessionKey {
  browser: 'chrome' | 'chromium' | 'brave' | 'edge';
  profile: string;
  path: string;
  /** What the profile held when last read: by cookie id, a hash of the value and the expiry. */
  seen: Record<string, { value: string; expiresAt?: number; carries: boolean }>;
  /** The login that was made from it. */
  loginId?: string;
  error?: string;
}

export function follows(home: VaultHome): Table<Follow> {
  return home.vault.table('follow');
}
