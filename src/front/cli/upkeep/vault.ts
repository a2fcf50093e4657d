import { count } from '../../../base/text.js';
import type { KeyStoreKind } from '../../../store/vault/keys/key-store.js';
import { eraseUser, exportUser } from '../../../store/vault/user-data.js';
import { deliver } from '../terminal/present.js';
import { EXIT, type Terminal } from '../terminal/terminal.js';

export function rotateKey(terminal: Terminal, { store }: { store?: KeyStoreKind }): void {
  const { home } = terminal;
  home.vault.rotateKey(store);
  home.audit({ event: 'rotate_key', outcome: 'ok' });
  const { keySource } = home.vault;
  const next =
    keySource === 'environment'
      ? 'You can unset COOKIE_VAULT_ENCRYPTION_KEY_PREV.'
      : `It is in ${keySource === 'file' ? 'the file vault.key' : 'the OS keychain'}. Older backups need the older key.`;
  terminal.result({ status: 'ok', keySource }, `Everything is sealed under the new key. ${next}`);
}

export function exportData(terminal: Terminal): void {
  terminal.result(exportUser(terminal.home));
}

export async function erase(terminal: Terminal, { yes }: { yes?: boolean }): Promise<number> {
  const { scope } = terminal.home;
  if (!yes && terminal.interactive && !(await terminal.confirm(`Delete every session of the user "${scope.user}"?`)))
    return EXIT.failed;
  const erased = eraseUser(terminal.home);
  terminal.result(
    { status: 'ok', ...scope, erased, sinks: await deliver(terminal) },
    `Erased ${count(erased, 'session')} and the consent of "${scope.user}".`,
  );
  return EXIT.done;
}
