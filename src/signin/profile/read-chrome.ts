import { copyFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, FerryError } from '../../base/errors.js';
import { fileError, stampOf } from '../../base/files.js';
import { makeScratch } from '../../base/scratch.js';
import { count } from '../../base/text.js';
import { type Cookie, cookieInSite, cookieProblem, setByOtherPort } from '../../store/session/items/cookie.js';
import { hostOfSite } from '../../store/session/reach/site.js';
import { openSqlite } from '../../store/vault/database/sqlite.js';
import { cookieOfRow, type Row, versionOf } from './rows.js';
import { openValue, type SafeStorage } from './safe-storage.js';

const PARTS = ['', '-journal', '-wal'];
const MAX_COPIES = 5;

/** Differs whenever the database may have changed. */
export function stampOfProfile(path: string): string {
  return PARTS.map((part) => stampOf(path + part)).join();
}

/** SQLite would take locks in the profile, and roll a journal back there. So it only ever sees a private copy. */
function rowsOfSite(path: string, site: string): { rows: Row[]; version: number } {
  for (let copies = 0; copies < MAX_COPIES; copies++) {
    const scratch = makeScratch('profile');
    try {
      const stamp = stampOfProfile(path);
      const copy = join(scratch.path, 'Cookies');
      for (const part of PARTS) if (part === '' || existsSync(path + part)) copyFileSync(path + part, copy + part);
      if (stamp !== stampOfProfile(path)) continue;
      const db = openSqlite(copy);
      try {
        const near = db.prepare('SELECT * FROM cookies').iterate() as Iterable<Row>;
        const mentionsSite = (row: Row) => `${row.host_key} ${row.top_frame_site_key}`.includes(hostOfSite(site));
        return {
          rows: [...near].filter(
            (row) =>
              mentionsSite(row) && cookieInSite(cookieOfRow(row), site) && !setByOtherPort(cookieOfRow(row), site),
          ),
          version: versionOf(db),
        };
      } finally {
        db.close();
      }
    } catch (error) {
      if (!codeOf(error)?.startsWith('SQLITE_'))
        throw error instanceof FerryError ? error : fileError(error, 'read', path);
      throw new FerryError(
        'bad_profile',
        `${path} is not a Chrome cookie database that can be read (${codeOf(error)}). Check --profile.`,
      );
    } finally {
      scratch.remove();
    }
  }
  throw new FerryError('bad_profile', `${path} kept changing while it was read. Try again.`);
}

/** One site's cookies. No other row is decrypted. A value that cannot be read is an error, lest it pass for a sign-out. */
export async function readProfile(path: string, site: string, keys: SafeStorage): Promise<Cookie[]> {
  const { rows, version } = rowsOfSite(path, site);
  const schemeOf = (row: Row) =>
    Buffer.isBuffer(row.encrypted_value) ? row.encrypted_value.toString('latin1', 0, 3) : '';
  const bound = rows.filter((row) => !['', 'v10', 'v11'].includes(schemeOf(row)));
  if (bound.length > 0) {
    throw new FerryError(
      'app_bound',
      `${count(bound.length, 'cookie')} of ${site} are under App-Bound Encryption (v20), which only that browser may read. Sign in separately: cookieferry login ${site}`,
    );
  }
  const cookies: Cookie[] = [];
  for (const row of rows) {
    const cookie = cookieOfRow(row);
    const scheme = schemeOf(row);
    const value =
      scheme === 'v10' || scheme === 'v11'
        ? openValue(await keys.key(scheme), cookie.domain, version, row.encrypted_value as Buffer)
        : cookie.value;
    if (value === undefined)
      throw new FerryError(
        'no_browser_key',
        `The browser's key does not open the cookies of ${site}. Check --browser, or use: cookieferry login ${site}`,
      );
    cookies.push({ ...cookie, value });
  }
  return cookies.filter((cookie) => !cookieProblem(cookie));
}
