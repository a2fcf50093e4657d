import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { FerryError } from '../../base/errors.js';
import { makePrivateDirectory } from '../../base/files.js';
import { makeFolderPrivate } from '../../base/os/ownership.js';
import type { VaultSettings } from '../config/settings.js';
import { signalChange } from './database/change-signal.js';
import { type PutOptions, Records } from './database/records.js';
import { openDatabase } from './database/schema.js';
import { type Database, damaged, explainSqlite } from './database/sqlite.js';
import { KeyFiles } from './keys/key-files.js';
import { type KeyRing, type KeySource, KeyStore, type KeyStoreKind } from './keys/key-store.js';
import type { Keychain } from './keys/keychain.js';

/** The sealed records of one kind, each under a list of names. */
export interface Table<T> {
  get(names: string[]): T | undefined;
  put(names: string[], value: T, options?: PutOptions): void;
  delete(names: string[]): boolean;
  /** The records that pass, or all. */
  all(where?: (value: T) => boolean): T[];
  due(now: number): T[];
  /** Visits the records announced after a place in the feed, oldest first, until `visit` returns false. */
  follow(after: number, visit: (value: T, change: number) => boolean): void;
  /** A name for the record that reveals nothing. */
  alias(names: string[]): string;
}

/** The encrypted store of one home. Any number of processes may have it open. */
export class Vault {
  readonly path: string;
  private readonly db: Database;
  private readonly records: Records;
  private readonly keyStore: KeyStore;
  private readonly keyFiles: KeyFiles;
  private readonly inode: number;
  private readonly atomically: ReturnType<Database['transaction']>;
  private keys: KeyRing;
  private afterCommit = { wake: false, scrub: false };

  constructor(
    private readonly home: string,
    settings: VaultSettings,
    keychain: Keychain,
  ) {
    this.path = join(home, 'vault.db');
    makePrivateDirectory(home);
    if (!existsSync(this.path) && !makeFolderPrivate(home))
      throw new FerryError(
        'file_error',
        `${home} is shared with other users, or cannot be made private, so no vault was made there. Give --home a folder of your own, such as a new one inside it.`,
      );
    this.keyStore = new KeyStore(home, settings, keychain);
    this.keyFiles = new KeyFiles(home);
    this.db = this.explained(() => openDatabase(this.path));
    this.inode = statSync(this.path).ino;
    this.records = new Records(this.db);
    this.atomically = this.db.transaction((work) => (work as () => unknown)());
    try {
      this.keys = this.explained(() => this.unlock());
    } catch (error) {
      this.db.close();
      throw error;
    }
  }

  get keySource(): KeySource {
    return this.keys.source;
  }

  /** Whether the file was deleted or replaced since it was opened. */
  get displaced(): boolean {
    return statSync(this.path, { throwIfNoEntry: false })?.ino !== this.inode;
  }

  /** Runs `work` alone among all writers. Its changes are on disk when this returns, or none of them are made. */
  transaction<R>(work: () => R): R {
    if (this.db.inTransaction) return work();
    this.afterCommit = { wake: false, scrub: false };
    const result = this.withCurrentKey('immediate', work);
    const { wake, scrub } = this.afterCommit;
    if (wake) signalChange(this.home);
    if (scrub) this.explained(() => this.db.pragma('wal_checkpoint(TRUNCATE)'));
    return result;
  }

  /**
   * A transaction that does not wait for the disk. It survives a crash of the process, and a power cut loses it whole.
   * Only for bookkeeping: never for a value, or for anything that is then acknowledged.
   */
  withoutFsync<R>(work: () => R): R {
    if (this.db.inTransaction) return work();
    this.db.exec('PRAGMA synchronous = NORMAL');
    try {
      return this.transaction(work);
    } finally {
      this.db.exec('PRAGMA synchronous = FULL');
    }
  }

  /** Runs `work` on one consistent view. */
  read<R>(work: () => R): R {
    return this.db.inTransaction ? work() : this.withCurrentKey('deferred', work);
  }

  /** Inside a transaction: once it commits, leave no old copy of a row in the file or its WAL. */
  scrub(): void {
    this.afterCommit.scrub = true;
  }

  /** Inside a transaction: once it commits, wake the other processes. */
  wakeOthers(): void {
    this.afterCommit.wake = true;
  }

  lastChange(): number {
    return this.read(() => this.records.lastChange());
  }

  table<T>(kind: string): Table<T> {
    const { records } = this;
    const select = (where: (value: T) => boolean, dueBy?: number) =>
      this.read(() => {
        const found: T[] = [];
        for (const value of records.select(this.keys.current, kind, dueBy))
          if (where(value as T)) found.push(value as T);
        return found;
      });
    return {
      get: (names) => this.read(() => records.get(this.keys.current, kind, names) as T | undefined),
      put: (names, value, options = {}) =>
        this.transaction(() => {
          records.put(this.keys.current, kind, names, value, options);
          this.afterCommit.wake ||= options.announce === true;
        }),
      delete: (names) =>
        this.transaction(() => {
          const deleted = records.delete(this.keys.current, kind, names);
          if (deleted) this.scrub();
          return deleted;
        }),
      all: (where = () => true) => select(where),
      due: (now) => select(() => true, now),
      follow: (after, visit) =>
        this.read(() => {
          for (const { value, change } of records.changesAfter(this.keys.current, kind, after)) {
            if (!visit(value as T, change)) return;
          }
        }),
      alias: (names) => this.read(() => records.idOf(this.keys.current, kind, names).toString('hex', 0, 16)),
    };
  }

  /** The sealed files in `keys/`. They are written under the vault's lock, so that a key rotation misses none. */
  readonly files = {
    names: () => this.keyFiles.names(),
    read: (name: string) => this.read(() => this.keyFiles.read(name, this.keys)),
    write: (name: string, value: unknown) =>
      this.transaction(() => this.keyFiles.write(name, value, this.keys.current)),
    remove: (name: string) => this.transaction(() => this.keyFiles.remove(name)),
  };

  /** Reseals everything under a new key. Interrupted at any point, it is finished by the next open.
   * @param store Where to keep the new key, if not where the old one is. */
  rotateKey(store?: KeyStoreKind): void {
    if (this.keys.source === 'environment' && store)
      throw new FerryError(
        'key_in_environment',
        'The vault key comes from the environment. To store one instead, unset COOKIE_VAULT_ENCRYPTION_KEY, put its value in COOKIE_VAULT_ENCRYPTION_KEY_PREV, and run this again.',
      );
    if (this.keys.source === 'environment' && this.keys.previous.length === 0) {
      throw new FerryError(
        'key_in_environment',
        'The vault key comes from the environment, where cookieferry cannot change it. Put the present key in ' +
          'COOKIE_VAULT_ENCRYPTION_KEY_PREV and a new one (openssl rand -hex 32) in COOKIE_VAULT_ENCRYPTION_KEY, then run this again.',
      );
    }
    if (this.keys.source !== 'environment') this.transaction(() => this.keyStore.beginRotation(store));
    this.keys = this.explained(() => this.unlock());
  }

  /** Reads every page and opens every record. */
  verify(): void {
    this.read(() => {
      if (this.db.pragma('quick_check', { simple: true }) !== 'ok') throw damaged(this.path);
      const kinds = this.db.prepare('SELECT DISTINCT kind FROM records').pluck().all() as string[];
      for (const kind of kinds) this.table(kind).all(() => false);
    });
  }

  close(): void {
    this.db.close();
  }

  /** Another process may have rotated the key, and a row sought under the old one would seem not to exist. */
  private withCurrentKey<R>(mode: 'immediate' | 'deferred', work: () => R): R {
    return this.explained(() => {
      for (;;) {
        const done = this.atomically[mode](() => this.records.keyId() === this.keys.current.id && { result: work() });
        if (done) return (done as { result: R }).result;
        this.keys = this.unlock();
      }
    });
  }

  /** Finds or makes the key, and finishes any move from a previous key. */
  private unlock(): KeyRing {
    const found = this.keyStore.load();
    if (found && found.previous.length === 0 && found.current.id === this.records.keyId()) return found;
    const ring = this.atomically.immediate(() => this.moveToCurrentKey()) as KeyRing;
    this.db.pragma('wal_checkpoint(TRUNCATE)');
    // The old key goes only after the rows under the new one are committed, and not if another rotation has begun.
    this.atomically.immediate(() => {
      if (this.keyStore.load()?.current.id === this.records.keyId()) this.keyStore.finishRotation();
    });
    return ring;
  }

  private moveToCurrentKey(): KeyRing {
    const sealedUnder = this.records.keyId();
    const mayCreate = sealedUnder === null || this.keyStore.opensByPreviousKey(sealedUnder);
    if (mayCreate && !this.keyStore.load()) this.keyStore.create();
    const ring = this.keyStore.load();
    const old = ring && [ring.current, ...ring.previous].find(({ id }) => id === sealedUnder);
    if (!ring || (sealedUnder !== null && !old)) throw this.wrongKey(ring?.source);
    if (old !== ring.current) this.records.reseal(old, ring.current);
    this.keyFiles.reseal(ring);
    return ring;
  }

  private wrongKey(source: KeySource | undefined): FerryError {
    const tried = {
      environment: 'The key in COOKIE_VAULT_ENCRYPTION_KEY does not open',
      keychain: 'The key in the OS keychain does not open',
      file: `The key in ${this.keyStore.path} does not open`,
      none: `COOKIE_VAULT_ENCRYPTION_KEY is unset and ${this.keyStore.path} is missing, so there is no key to open`,
    }[source ?? 'none'];
    return new FerryError(
      'wrong_key',
      `${tried} the vault ${this.path}. Nothing was changed. Use the key that sealed it, or give that key as COOKIE_VAULT_ENCRYPTION_KEY_PREV to move to the new one.`,
    );
  }

  private explained<R>(work: () => R): R {
    try {
      return work();
    } catch (error) {
      throw explainSqlite(error, this.path);
    }
  }
}
