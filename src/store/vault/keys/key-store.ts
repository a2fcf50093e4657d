import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { derive, randomHex } from '../../../base/crypto/derive.js';
import { KEY_BYTES } from '../../../base/crypto/seal.js';
import { FerryError } from '../../../base/errors.js';
import { readIfPresent, writePrivateFile } from '../../../base/files.js';
import { decodeText, parseJson } from '../../../base/text.js';
import type { VaultSettings } from '../../config/settings.js';
import type { Keychain } from './keychain.js';

const SERVICE = 'cookieferry';

const hex = z.string().regex(/^[\da-f]{64}$/);
const secrets = z.object({ key: hex, previous: hex.optional() });
const keyFile = z.discriminatedUnion('store', [
  secrets.extend({ version: z.literal(1), store: z.literal('file') }),
  z.object({ version: z.literal(1), store: z.literal('keychain'), account: z.string() }),
]);

type Secrets = z.output<typeof secrets>;
export type KeyStoreKind = 'keychain' | 'file';
export type KeySource = 'environment' | KeyStoreKind;

export const MOVE_KEY_TO_FILE =
  'To move it to a file, run this once in a desktop session: cookieferry vault rotate-key --store file';

/** Where a home's key is, without asking for it. Undefined when it has none yet. */
export function keyStoreOf(home: string): KeyStoreKind | undefined {
  return keyFile.safeParse(parseJson(decodeText(readIfPresent(join(home, 'vault.key')) ?? Buffer.alloc(0)))).data
    ?.store;
}

/** Whether a home has a vault and no stored key, so that the vault opens only with a key from the environment. */
export function needsKeyFromEnvironment(home: string): boolean {
  return existsSync(join(home, 'vault.db')) && keyStoreOf(home) === undefined;
}

/** The keys that come from one vault key. */
export interface VaultKey {
  /** Tells keys apart, and reveals nothing of them. */
  id: string;
  records: Buffer;
  names: Buffer;
  files: Buffer;
}

export interface KeyRing {
  source: KeySource;
  current: VaultKey;
  /** Keys that still open data, which is then resealed. */
  previous: VaultKey[];
}

function expand(secret: string): VaultKey {
  const of = (purpose: string) => derive(Buffer.from(secret, 'hex'), `vault ${purpose}`);
  return { id: of('id').toString('hex', 0, 8), records: of('records'), names: of('names'), files: of('files') };
}

/** Finds the vault key: in the environment, or where `vault.key` says, which is the OS keychain or that file itself. */
export class KeyStore {
  readonly path: string;

  constructor(
    home: string,
    private readonly settings: VaultSettings,
    private readonly keychain: Keychain,
  ) {
    this.path = join(home, 'vault.key');
  }

  /** Undefined when no key has been made yet. */
  load(): KeyRing | undefined {
    const { key, previousKey } = this.settings;
    const stored = key ? { key, source: 'environment' as const, previous: undefined } : this.read();
    if (!stored) return undefined;
    const previous = [stored.previous, previousKey].flatMap((secret) => (secret ? expand(secret) : []));
    return { source: stored.source, current: expand(stored.key), previous };
  }

  /** Whether data under this key would open once a key is made. */
  opensByPreviousKey(id: string): boolean {
    return this.settings.previousKey !== undefined && expand(this.settings.previousKey).id === id;
  }

  create(): void {
    const key = randomHex(KEY_BYTES);
    const account = `vault-${randomHex(8)}`;
    const inKeychain = this.settings.keyStore === 'auto' && this.keepInKeychain(account, { key });
    this.writeFile(inKeychain ? { version: 1, store: 'keychain', account } : { version: 1, store: 'file', key });
  }

  /** Makes a new key and keeps the old beside it, so that an interrupted rotation loses nothing. */
  beginRotation(store?: KeyStoreKind): void {
    const renewed = ({ key }: Secrets) => ({ key: randomHex(KEY_BYTES), previous: key });
    const [file, old] = [this.readFile(), this.read()];
    if (!file || !old || (store ?? file.store) === file.store) this.change(renewed);
    else if (file.store === 'keychain') {
      this.writeFile({ version: 1, store: 'file', ...renewed(old) });
      this.forget(file.account);
    } else {
      const account = `vault-${randomHex(8)}`;
      if (!this.keepInKeychain(account, renewed(old)))
        throw new FerryError(
          'keychain_unavailable',
          'The OS keychain is locked or out of reach, so the key stays in its file. Run this in a desktop session.',
        );
      this.writeFile({ version: 1, store: 'keychain', account });
    }
  }

  private forget(account: string): void {
    try {
      this.keychain(SERVICE, account).deletePassword?.();
    } catch {
      // What is left there opens nothing once the rotation has finished.
    }
  }

  /** Forgets the old key, once nothing is sealed under it. */
  finishRotation(): void {
    if (!this.settings.key && this.read()?.previous) this.change(({ key }) => ({ key }));
  }

  private change(next: (old: Secrets) => Secrets): void {
    const file = this.readFile();
    const old = this.read();
    if (!file || !old) throw this.unreadable();
    if (file.store === 'file') this.writeFile({ version: 1, store: 'file', ...next(old) });
    else if (!this.keepInKeychain(file.account, next(old))) throw this.keychainClosed();
  }

  private read(): (Secrets & { source: KeySource }) | undefined {
    const file = this.readFile();
    if (file?.store !== 'keychain') return file && { ...file, source: 'file' };
    try {
      const stored = this.keychain(SERVICE, file.account).getPassword();
      return { ...secrets.parse(parseJson(stored ?? '')), source: 'keychain' };
    } catch {
      throw this.keychainClosed();
    }
  }

  private keepInKeychain(account: string, value: Secrets): boolean {
    try {
      this.keychain(SERVICE, account).setPassword(JSON.stringify(value));
      return this.keychain(SERVICE, account).getPassword() === JSON.stringify(value);
    } catch {
      return false;
    }
  }

  private readFile(): z.output<typeof keyFile> | undefined {
    const bytes = readIfPresent(this.path);
    if (!bytes) return undefined;
    const result = keyFile.safeParse(parseJson(decodeText(bytes)));
    if (!result.success) throw this.unreadable();
    return result.data;
  }

  private writeFile(content: z.output<typeof keyFile>): void {
    writePrivateFile(this.path, `${JSON.stringify(content)}\n`);
  }

  private unreadable(): FerryError {
    return new FerryError(
      'bad_key_file',
      `The key file ${this.path} is damaged or from a newer cookieferry. Restore it from a backup, or upgrade.`,
    );
  }

  private keychainClosed(): FerryError {
    return new FerryError(
      'keychain_unavailable',
      `The vault key is in the OS keychain, which is locked, does not answer or has lost it. Unlock the keychain and retry. It is out of reach over SSH and for some services. ${MOVE_KEY_TO_FILE}`,
    );
  }
}
