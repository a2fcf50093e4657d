import { closeSync, existsSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type Sqlite from 'better-sqlite3';
import { codeOf, FerryError, orUndefined } from '../../../base/errors.js';
import { fileError } from '../../../base/files.js';
import { shellCommand } from '../../../base/text.js';

export type Database = Sqlite.Database;

const load = createRequire(import.meta.url);

const bindingFolder = () => orUndefined(() => dirname(load.resolve('better-sqlite3/package.json')));

/** The command that gives a clone the right binding, from any folder. Undefined for an installed package. */
function cloneRebuild(): string | undefined {
  const root = orUndefined(() => dirname(load.resolve('cookieferry/package.json')));
  return root && existsSync(join(root, 'scripts/setup.mjs'))
    ? `Run: ${shellCommand('npm', 'run', 'build', '--prefix', root)}`
    : undefined;
}

/** `pair --ssh` installs the binding without its sources, so it cannot be built again in place. */
function sentAgain(): string | undefined {
  const folder = bindingFolder();
  return folder && !existsSync(join(folder, 'binding.gyp'))
    ? "Install cookieferry again from the machine where you sign in, with this one's name: cookieferry pair --ssh HOST --install"
    : undefined;
}

/** It runs in the binding's own folder, so it holds wherever and by whichever Node the package was installed. */
function packageRebuild(): string {
  const folder = bindingFolder();
  return folder
    ? `Build it, which can take a few minutes: ${shellCommand('npm', 'run', 'install', '--prefix', folder)}`
    : 'Install cookieferry again.';
}

/** Opens an SQLite file, or `:memory:`. The native binding loads here, so that commands without a vault start faster. */
export function openSqlite(path: string | Buffer, options?: Sqlite.Options): Database {
  const { node } = process.versions;
  try {
    // Its version 13 crashes an older Node without a word, and only npm knows to pick 12 there.
    if (Number.parseInt(node, 10) < 22 && Number.parseInt(load('better-sqlite3/package.json').version, 10) >= 13)
      throw new FerryError(
        'no_sqlite',
        `better-sqlite3 13 is installed, which needs Node 22, and this is Node ${node}. ${cloneRebuild() ?? sentAgain() ?? 'Upgrade Node, or install cookieferry with npm.'}`,
      );
    return new (load('better-sqlite3') as typeof Sqlite)(path, options);
  } catch (error) {
    if (error instanceof FerryError || codeOf(error)?.startsWith('SQLITE_')) throw error;
    const cause = String(error).includes('NODE_MODULE_VERSION')
      ? `was built for another version of Node than this one, ${node}`
      : `does not load on Node ${node} (${String(error).split('\n')[0]}), most likely because its install script was blocked or Node was changed`;
    throw new FerryError(
      'no_sqlite',
      `The SQLite binding ${cause}. Your sessions are untouched. ${cloneRebuild() ?? sentAgain() ?? packageRebuild()}`,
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
