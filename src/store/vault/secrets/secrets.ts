import { FerryError } from '../../../base/errors.js';
import type { Clock } from '../../../base/time.js';
import { parseCredentialName } from '../../session/credentials.js';
import type { Scope } from '../../session/entry.js';
import type { Table, Vault } from '../vault.js';

/** For each tenant. Both keep the synced ones well inside one envelope. */
export const MAX_SECRETS = 500;
const MAX_TOTAL_BYTES = 512 * 1024;
/** A shorter value is redacted too, and will turn up by chance. */
export const SHORT_SECRET = 4;

export interface SecretName {
  name: string;
  /** The id of the MCP server that it belongs to. */
  server?: string;
}

export interface StoredSecret extends SecretName, Scope {
  value: string;
  /** It goes to this machine's sinks. */
  sync: boolean;
  setAt: number;
  /** Its source says that it is a setting, and nothing to hide. */
  setting?: boolean;
  /** The link that it came by. */
  source?: string;
}

/** What a server's manifest declares. */
export interface DeclaredSecrets {
  id: string;
  secrets: { name: string; label: string; type: 'text' | 'password'; optional: boolean }[];
}

/** By tenant and the server's id. */
export const manifests = (vault: Vault) => vault.table<DeclaredSecrets & { tenant: string }>('manifest');

interface Owner {
  readonly vault: Vault;
  readonly scope: Scope;
  readonly clock: Clock;
}

const namesOf = ({ tenant, user, server = '', name, source = '' }: StoredSecret) => [
  tenant,
  user,
  server,
  name,
  source,
];

/** Passwords and keys that the operator has stored. */
export class Secrets {
  constructor(private readonly home: Owner) {}

  private get table(): Table<StoredSecret> {
    return this.home.vault.table('secret');
  }

  ofTenant(tenant: string): StoredSecret[] {
    return this.table.all((secret) => secret.tenant === tenant);
  }

  from(link: string): StoredSecret[] {
    return this.table.all(({ source }) => source === link);
  }

  list(): StoredSecret[] {
    const { tenant, user } = this.home.scope;
    return this.ofTenant(tenant).filter((secret) => secret.user === user);
  }

  /** One that was set here comes before one that a source sent. */
  get({ name, server }: SecretName): string | undefined {
    const found = this.list().filter((secret) => secret.name === name && secret.server === server);
    return (found.find(({ source }) => source === undefined) ?? found.at(-1))?.value;
  }

  set({ name, server }: SecretName, value: string, sync: boolean): void {
    this.home.vault.transaction(() => {
      this.put({ ...this.home.scope, name, server, value, sync, setAt: this.home.clock() });
      const own = this.ofTenant(this.home.scope.tenant).filter(({ source }) => source === undefined);
      if (own.length <= MAX_SECRETS && Buffer.byteLength(JSON.stringify(own)) <= MAX_TOTAL_BYTES) return;
      throw new FerryError(
        'too_many_secrets',
        `The store holds ${MAX_SECRETS} secrets and ${MAX_TOTAL_BYTES / 1024} KiB at most, so ${name} was not stored. Remove some: cookieferry secret rm NAME`,
      );
    });
  }

  put(secret: StoredSecret): void {
    this.home.vault.transaction(() => {
      this.table.delete(namesOf(secret));
      this.table.put(namesOf(secret), secret, { announce: true });
    });
  }

  remove(secrets: StoredSecret[]): number {
    this.home.vault.transaction(() => {
      for (const secret of secrets) this.table.delete(namesOf(secret));
      if (secrets.length > 0) this.home.vault.wakeOthers();
    });
    return secrets.length;
  }

  /** Whether it is one of a server's `text` settings. A manifest on this machine outranks the word of a source. */
  isSetting({ tenant, server, name, setting }: StoredSecret): boolean {
    if (server === undefined || parseCredentialName(name)) return false;
    const declared = manifests(this.home.vault)
      .get([tenant, server])
      ?.secrets.find((one) => one.name === name);
    return declared ? declared.type === 'text' : setting === true;
  }
}
