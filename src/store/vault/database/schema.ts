import { randomUUID } from 'node:crypto';
import { existsSync, linkSync, rmSync, statSync } from 'node:fs';
import { codeOf, FerryError } from '../../../base/errors.js';
import { createPrivate, type Database, damaged, openSqlite } from './sqlite.js';

const BUSY_TIMEOUT_MS = 15_000;

/** Step n takes a vault from version n to n + 1. A released step is never edited. */
const MIGRATIONS = [
  `CREATE TABLE meta (key_id TEXT, last_change INTEGER NOT NULL) STRICT;
   INSERT INTO meta VALUES (NULL, 0);
   CREATE TABLE records (
     id     BLOB PRIMARY KEY, -- a keyed hash of the kind and the record's names
     kind   TEXT NOT NULL,
     change INTEGER,          -- its place in the feed of changes that peers follow
     due    INTEGER,          -- when it next needs purging
     sealed BLOB NOT NULL
   ) STRICT;
   CREATE INDEX records_by_change ON records (kind, change);
   CREATE INDEX records_by_due ON records (kind, due) WHERE due IS NOT NULL;`,
];

/** Opens the vault's database and brings its schema up to date. */
export function openDatabase(path: string, migrations = MIGRATIONS): Database {
  if (!existsSync(path)) create(path);
  if (statSync(path).size === 0) throw damaged(path);
  const db = openSqlite(path, { timeout: BUSY_TIMEOUT_MS });
  try {
    const version = () => db.pragma('user_version', { simple: true }) as number;
    if (version() > migrations.length) {
      throw new FerryError(
        'vault_too_new',
        `The vault ${path} was written by a newer cookieferry. Upgrade cookieferry to open it.`,
      );
    }
    db.exec('PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA secure_delete = ON; PRAGMA cache_size = -2000');
    if (version() < migrations.length) {
      db.transaction(() => {
        for (const step of migrations.slice(version())) db.exec(step);
        db.pragma(`user_version = ${migrations.length}`);
      }).immediate();
    }
    return db;
  } catch (error) {
    db.close();
    throw error;
  }
}

/** The file appears whole and in WAL mode, so first users cannot collide, and an empty one is always a damaged one. */
function create(path: string): void {
  const draft = `${path}.${randomUUID()}`;
  createPrivate(draft);
  try {
    openSqlite(draft).exec('PRAGMA journal_mode = WAL').close();
    linkSync(draft, path);
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  } finally {
    rmSync(draft);
  }
}
