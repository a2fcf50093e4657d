import { codeOf, FerryError } from '../base/errors.js';
import { type Database, openSqlite } from './sqlite.js';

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
  const db = openSqlite(path, { timeout: BUSY_TIMEOUT_MS });
  try {
    const version = () => db.pragma('user_version', { simple: true }) as number;
    if (version() > migrations.length) {
      throw new FerryError(
        'vault_too_new',
        `The vault ${path} was written by a newer cookieferry. Upgrade cookieferry to open it.`,
      );
    }
    enterWalMode(db);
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

/** SQLite does not wait for the lock that this switch needs, so two first users of one home would collide. */
function enterWalMode(db: Database): void {
  const giveUpAt = Date.now() + BUSY_TIMEOUT_MS;
  for (;;) {
    try {
      db.pragma('journal_mode = WAL');
      return;
    } catch (error) {
      if (!codeOf(error)?.startsWith('SQLITE_BUSY') || Date.now() > giveUpAt) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    }
  }
}
