import { sha256 } from '../../../base/crypto/derive.js';
import { Denied } from '../../../base/errors.js';
import { duration } from '../../../base/text.js';
import { MINUTE } from '../../../base/time.js';
import type { VaultHome } from '../../../store/vault/home-parts.js';
import type { Table } from '../../../store/vault/vault.js';
import type { Credential } from './references.js';

/** Most sites lock an account at five. */
const MAX_FAILURES = 3;
const COOL_DOWN_MS = 15 * MINUTE;

interface Failures {
  count: number;
  until: number;
}

const withoutVault = new Map<string, Failures>();

/** In the vault, so that neither a restart nor a second process starts the count again. */
function store(home: VaultHome): Pick<Table<Failures>, 'get' | 'put' | 'delete'> {
  if (home.settings.vault.enabled) return home.vault.table('sign-in-failures');
  return {
    get: (names) => withoutVault.get(`${names}`),
    put: (names, value) => withoutVault.set(`${names}`, value),
    delete: (names) => withoutVault.delete(`${names}`),
  };
}

/** A corrected password has a count of its own. */
const namesOf = ({ service, value }: Credential) => [service, sha256(value).toString('hex')];

function recent(home: VaultHome, password: Credential): Failures | undefined {
  const failures = store(home).get(namesOf(password));
  return failures && failures.until > home.clock() ? failures : undefined;
}

export function checkCoolDown(home: VaultHome, password: Credential): void {
  const failures = recent(home, password);
  if (!failures || failures.count < MAX_FAILURES) return;
  throw new Denied(
    'cool_down',
    `${failures.count} sign-ins to ${password.service} have failed, so they are paused for ${duration(failures.until - home.clock())} lest the account be locked. Ask the operator to check ${password.name}.`,
  );
}

/** Counts an attempt as failed before it is made, so that parallel ones cannot slip past. Returns the way to take that back. */
export function beginAttempt(home: VaultHome, password: Credential): (outcome: 'succeeded' | 'not_made') => void {
  const names = namesOf(password);
  checkCoolDown(home, password);
  const before = recent(home, password);
  store(home).put(names, { count: (before?.count ?? 0) + 1, until: home.clock() + COOL_DOWN_MS });
  return (outcome) => {
    const count = outcome === 'succeeded' ? 0 : (recent(home, password)?.count ?? 0) - 1;
    if (count > 0) store(home).put(names, { count, until: before?.until ?? home.clock() + COOL_DOWN_MS });
    else store(home).delete(names);
  };
}
