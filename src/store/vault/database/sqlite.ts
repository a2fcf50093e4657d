import { closeSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import type Sqlite from 'better-sqlite3';
import { codeOf, FerryError } from '../../../base/errors.js';
import { fileError } from '../../../base/files.js';

export type Database = Sqlite.Database;

/** Opens an SQLite file, or `:memory:`. The native binding loads here, so that commands without a vault start faster. */
export function openSqlite(path: string | Buffer, options?: Sqlite.Options): Database {
  const load = createRequire(import.meta.url);
  const { node } = process.versions;
  try {
    // Its version 13 crashes an older Node without a word, and only npm knows to pick 12 there.
    if (Number.parseInt(node, 10) < 22 && Number.parseInt(load('better-sqlite3/package.json').version, 10) >= 13)
      throw new FerryError(
        'no_sqlite',
        `The package manager chose better-sqlite3 13, which needs Node 22, and this is Node ${node}. Upgrade Node, or install cookieferry with npm.`,
      );
    return new (load('better-sqlite3') as typeof Sqlite)(path, options);
  } catch (error) {
    if (error instanceof FerryError || codeOf(error)?.startsWith('SQLITE_')) throw error;
    throw new FerryError(
      'no_sqlite',
      `The SQLite binding does not load on Node ${node} (${String(error).split('\n')[0]}), most likely because its install script was blocked or Node was changed. ` +
        'Build it with npm: `npm rebuild -g better-sqlite3 --allow-scripts=better-sqlite3`, or in a clone `npm run build`. With pnpm: `pnpm approve-builds`. With bun: `bun pm trust better-sqlite3`. With yarn: `yarn rebuild better-sqlite3`.',
    );
  }
}

/** Makes an empty 0600 file unless there is one. SQLite gives its WAL and index the mode of the database. */
export function createPrivate(path: string): void {
  try {
    closeSync(openSync(path, 'wx', 0o600));
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw fileError(error, 'write', path);
  }
}

export function damaged(path: string): FerryError {
  return new FerryError(
    'vault_corrupt',
    `The vault ${path} is damaged, and was left as it is. Restore it from a backup, or move it aside and sign in again (a sink refills from its source).`,
  );
}

/** An SQLite failure as an error that says what to do. Other errors pass through. */
export function explainSqlite(error: unknown, path: string): unknown {
  const code = codeOf(error) ?? '';
  if (/^SQLITE_(CORRUPT|NOTADB|ERROR)/.test(code)) return damaged(path);
  if (/^SQLITE_(FULL|IOERR)/.test(code)) {
    return new FerryError(
      'disk_full',
      `Cannot write ${path}: the disk is full or failing (${code}). Nothing was changed. Free some space and retry.`,
    );
  }
  if (code.startsWith('SQLITE_BUSY')) {
    return new FerryError('vault_busy', `Another process keeps ${path} locked. Retry, or stop that process.`);
  }
  return /^SQLITE_(CANTOPEN|READONLY|PERM)/.test(code) ? fileError(error, 'write', path) : error;
}
