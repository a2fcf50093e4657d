import { FerryError } from '../../base/errors.js';
import { isoTime } from '../../base/time.js';
import { looksRandom } from '../../store/redact/looks-random.js';
import type { SecretsHome } from '../../store/vault/home-parts.js';
import { type SecretName, SHORT_SECRET } from '../../store/vault/secrets/secrets.js';
import { listPeers } from '../../sync/pairing/peers.js';
import { forgetManifest } from './manifest.js';

export function shortSecretWarning(name: string, value: string): string[] {
  return value.length < SHORT_SECRET
    ? [
        `${name} has fewer than ${SHORT_SECRET} characters. It is redacted wherever it occurs, which will garble other text.`,
      ]
    : [];
}

function settingWarning(name: string, value: string): string[] {
  return looksRandom(value, 20)
    ? [
        `${name} looks like a key, and is not redacted because its manifest says "type: text". If it is secret, remove that line.`,
      ]
    : [];
}

/** Stores all the values or none. `sync` left out keeps each secret's earlier choice. Returns warnings. */
export function setSecrets(
  home: SecretsHome,
  server: string | undefined,
  values: Map<string, string>,
  sync?: boolean,
): string[] {
  home.vault.transaction(() => {
    for (const [name, value] of values) {
      if (value === '' || value.includes('\0'))
        throw new FerryError(
          'bad_secret',
          `The value for ${name} is empty or holds a NUL, so nothing was stored. Give it again.`,
        );
      const wasSynced = home.secrets.list().some((old) => old.name === name && old.server === server && old.sync);
      home.secrets.set({ name, server }, value, sync ?? wasSynced);
    }
  });
  for (const name of values.keys()) home.audit({ event: 'secret', outcome: 'set', placeholder: name });
  const stored = home.secrets.list().filter((one) => one.server === server && !one.source && values.has(one.name));
  return stored.flatMap((secret) =>
    (home.secrets.isSetting(secret) ? settingWarning : shortSecretWarning)(secret.name, secret.value),
  );
}

export function describeSecrets(home: SecretsHome, only?: string) {
  const peers = listPeers(home);
  return home.secrets
    .list()
    .filter(({ server }) => only === undefined || server === only)
    .map(({ name, server, sync, setAt, source }) => ({
      name,
      server,
      sync,
      setAt: isoTime(setAt),
      from: peers.find(({ link }) => link === source)?.name,
    }));
}

/** Removes one secret, or with no name all of a server's. */
export function removeSecrets(home: SecretsHome, { name, server }: Partial<SecretName>): number {
  const count = home.secrets.remove(
    home.secrets.list().filter((secret) => secret.server === server && (name ?? secret.name) === secret.name),
  );
  if (name === undefined && server !== undefined) forgetManifest(home, server);
  if (count === 0)
    throw new FerryError(
      'no_such_secret',
      "No such secret is stored. A server's needs --server ID. See: cookieferry secret list",
    );
  home.audit({ event: 'secret', outcome: 'removed', placeholder: name, count });
  return count;
}
