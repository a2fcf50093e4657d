import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { open, seal } from '../../../base/crypto/seal.js';
import { FerryError } from '../../../base/errors.js';
import { makePrivateDirectory, readIfPresent, reloading, writePrivateFile } from '../../../base/files.js';
import { decodeText, parseJson } from '../../../base/text.js';
import type { KeyRing, VaultKey } from './key-store.js';

const fileSchema = z.object({ version: z.literal(1), keyId: z.string(), sealed: z.base64() });

/** The files in `keys/`, each a JSON value sealed under the vault key and bound to its file name. */
export class KeyFiles {
  private readonly directory: string;
  private readonly readers = new Map<string, () => z.output<typeof fileSchema> | undefined>();

  constructor(home: string) {
    this.directory = join(home, 'keys');
  }

  names(): string[] {
    const files = existsSync(this.directory) ? readdirSync(this.directory) : [];
    return files.flatMap((file) => /^([^.].*)\.json$/.exec(file)?.[1] ?? []).sort();
  }

  read(name: string, ring: KeyRing): unknown {
    const file = this.parse(name);
    if (!file) return undefined;
    const key = [ring.current, ...ring.previous].find(({ id }) => id === file.keyId);
    const plaintext = key && open(key.files, Buffer.from(file.sealed, 'base64'), `keys/${name}`);
    if (!plaintext) throw this.unreadable(name, key ? 'is damaged' : 'was sealed under another vault key');
    return JSON.parse(plaintext.toString());
  }

  write(name: string, value: unknown, key: VaultKey): void {
    const sealed = seal(key.files, JSON.stringify(value), `keys/${name}`).toString('base64');
    makePrivateDirectory(this.directory);
    writePrivateFile(this.pathOf(name), `${JSON.stringify({ version: 1, keyId: key.id, sealed })}\n`);
    this.readers.delete(name);
  }

  remove(name: string): void {
    rmSync(this.pathOf(name), { force: true });
    this.readers.delete(name);
  }

  /** Moves every file under a previous key to the current one. */
  reseal(ring: KeyRing): void {
    for (const name of this.names()) {
      const stale = ring.previous.some(({ id }) => id !== ring.current.id && id === this.parse(name)?.keyId);
      if (stale) this.write(name, this.read(name, ring), ring.current);
    }
  }

  private parse(name: string): z.output<typeof fileSchema> | undefined {
    const load = () => {
      const bytes = readIfPresent(this.pathOf(name));
      const result = bytes && fileSchema.safeParse(parseJson(decodeText(bytes)));
      if (result?.error) throw this.unreadable(name, 'is damaged or from a newer cookieferry');
      return result?.data;
    };
    const reader = this.readers.get(name) ?? reloading(this.pathOf(name), load);
    this.readers.set(name, reader);
    return reader();
  }

  private pathOf(name: string): string {
    return join(this.directory, `${name}.json`);
  }

  private unreadable(name: string, cause: string): FerryError {
    return new FerryError(
      'bad_key_file',
      `The peer key ${this.pathOf(name)} ${cause}. Restore it from a backup, or delete it and pair the two machines again, with --replace.`,
    );
  }
}
