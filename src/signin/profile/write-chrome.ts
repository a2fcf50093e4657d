import { existsSync, lstatSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { codeOf, FerryError } from '../../base/errors.js';
import { isAlive } from '../../base/os/processes.js';
import { cookieId } from '../../store/session/items/cookie.js';
import { type Database, openSqlite } from '../../store/vault/database/sqlite.js';
import type { ChromeAccess, CookieToSet } from './chrome-access.js';
import { cookieOfRow, type Row, rowOfCookie, versionOf } from './rows.js';
import { type SafeStorage, sealValue } from './safe-storage.js';

function inUse(path: string): FerryError {
  return new FerryError(
    'profile_in_use',
    `A browser is using the profile of ${path}, so it was not written. Close that browser, or enable cdp in sink.yaml.`,
  );
}

/** A running Chrome keeps a link named `host-pid` in its user data folder, up to three folders above the database. */
export function checkNotInUse(path: string): void {
  for (let folder = dirname(path), up = 0; up < 3; up++, folder = dirname(folder)) {
    const lock = join(folder, 'SingletonLock');
    if (!lstatSync(lock, { throwIfNoEntry: false })?.isSymbolicLink()) continue;
    const [, host, pid] = /^(.*)-(\d+)$/.exec(readlinkSync(lock)) ?? [];
    if (host !== hostname() || isAlive(Number(pid))) throw inUse(path);
  }
}

function withDatabase<T>(path: string, work: (db: Database) => T): T {
  if (!existsSync(path))
    throw new FerryError(
      'no_profile',
      `There is no cookie database at ${path}. Start that browser once, or correct chrome.db_path in sink.yaml.`,
    );
  checkNotInUse(path);
  let db: Database | undefined;
  try {
    db = openSqlite(path, { timeout: 0 });
    db.pragma('secure_delete = ON');
    return db.transaction(work).exclusive(db);
  } catch (error) {
    if (codeOf(error) === 'SQLITE_BUSY') throw inUse(path);
    if (!codeOf(error)?.startsWith('SQLITE_')) throw error;
    throw new FerryError(
      'bad_profile',
      `${path} could not be written (${codeOf(error)}), and is unchanged. Check chrome.db_path in sink.yaml.`,
    );
  } finally {
    db?.close();
  }
}

/** The rowids of each cookie. No value is read. */
function rowsById(db: Database): Map<string, unknown[]> {
  const found = new Map<string, unknown[]>();
  for (const row of db.prepare('SELECT rowid, * FROM cookies').iterate() as Iterable<Row>) {
    const id = cookieId(cookieOfRow(row));
    found.set(id, [...(found.get(id) ?? []), row.rowid]);
  }
  return found;
}

/** A closed Chrome's cookie database. */
export function profileDestination(path: string, keys: SafeStorage, now: () => number): ChromeAccess {
  return {
    name: 'profile',
    held: async () => new Set(withDatabase(path, rowsById).keys()),
    async change(toSet, removed) {
      const usesKeyring = withDatabase(path, (db) =>
        db.prepare("SELECT 1 FROM cookies WHERE substr(encrypted_value, 1, 3) = CAST('v11' AS BLOB)").get(),
      );
      const scheme = usesKeyring ? 'v11' : 'v10';
      const key = toSet.length > 0 ? await keys.key(scheme) : Buffer.alloc(0);
      return withDatabase(path, (db) => {
        const columns = db.pragma('table_info(cookies)') as {
          name: string;
          type: string;
          notnull: number;
          dflt_value: unknown;
        }[];
        const canPartition = columns.some(({ name }) => name === 'top_frame_site_key');
        const fits = ({ cookie }: CookieToSet) => canPartition || !cookie.partitionKey;
        const existing = rowsById(db);
        for (const cookie of [...removed, ...toSet.map((one) => one.cookie)]) {
          for (const rowid of existing.get(cookieId(cookie)) ?? [])
            db.prepare('DELETE FROM cookies WHERE rowid = ?').run(rowid);
        }
        for (const { cookie, sessionEnd } of toSet.filter(fits)) {
          // Chrome drops cookies without an expiry when it starts, and nobody may be there to remove one that outlasts its session.
          const row = rowOfCookie(
            cookie,
            sealValue(scheme, key, cookie.domain, versionOf(db), cookie.value),
            Math.min(cookie.expiresAt ?? Infinity, sessionEnd),
            now(),
          );
          const filled = columns.filter(
            ({ name, notnull, dflt_value }) => name in row || (notnull && dflt_value === null),
          );
          const names = filled.map(({ name }) => `"${name.replaceAll('"', '""')}"`);
          db.prepare(`INSERT INTO cookies (${names}) VALUES (${names.map(() => '?')})`).run(
            filled.map(({ name, type }) => row[name] ?? (/INT/i.test(type) ? 0 : '')),
          );
        }
        return toSet.filter((one) => !fits(one)).map(({ cookie }) => cookie);
      });
    },
  };
}
