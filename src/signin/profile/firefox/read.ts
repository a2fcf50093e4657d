import { dirname, join } from 'node:path';
import { FerryError } from '../../../base/errors.js';
import { readIfPresent, stampOf } from '../../../base/files.js';
import { type Cookie, cookieId, cookieProblem } from '../../../store/session/items/cookie.js';
import type { Reading } from '../reading.js';
import { readSessionFile, sessionFiles } from './session-file.js';
import { querySnapshot } from './snapshot.js';
import { containerIdOf, cookieForSite, firstPartyOf, type StoredCookie } from './stored-cookie.js';

/** The optional columns came or went with some version. */
interface Row extends Pick<StoredCookie, 'name' | 'value' | 'host' | 'path' | 'expiry' | 'sameSite'> {
  isSecure: number;
  isHttpOnly: number;
  originAttributes?: string;
  rawSameSite?: number;
  isPartitionedAttributeSet?: number;
}

/** Differs whenever the profile's cookies may have changed. */
export function stampOfFirefox(path: string): string {
  return [path, `${path}-wal`, ...sessionFiles(dirname(path))].map(stampOf).join();
}

function storedOfRow(row: Row): StoredCookie {
  return {
    ...row,
    host: String(row.host),
    secure: Boolean(row.isSecure),
    httponly: Boolean(row.isHttpOnly),
    // Where there are both, the raw one is what the site said, and the other may be Firefox's default.
    sameSite: row.rawSameSite === 0 && row.sameSite !== 0 ? undefined : row.sameSite,
    isPartitioned: Boolean(row.isPartitionedAttributeSet),
    originAttributes: Object.fromEntries(new URLSearchParams(row.originAttributes?.replace(/^\^/, ''))),
  };
}

function readDatabase(path: string): { cookies: StoredCookie[]; version: number } {
  const found = querySnapshot(path, (db) => ({
    cookies: db.prepare<[], Row>('SELECT * FROM moz_cookies').all().map(storedOfRow),
    version: Number(db.pragma('user_version', { simple: true })),
  }));
  if (found) return found;
  throw new FerryError(
    'no_profile',
    `${path} is gone. If the profile was moved or refreshed, follow the site again in one of: cookieferry browser profiles`,
  );
}

/** A setting that an administrator made is not in the profile, but shows in every cookie. */
function isolatesFirstParties(folder: string, cookies: StoredCookie[]): boolean {
  const settings = ['prefs.js', 'user.js'].map((name) => readIfPresent(join(folder, name)) ?? '').join('\n');
  const said = [...settings.matchAll(/^\s*user_pref\(\s*"privacy\.firstparty\.isolate"\s*,\s*(true|false)/gm)].at(-1);
  return said ? said[1] === 'true' : cookies.every(firstPartyOf);
}

/** One site's cookies in one container, or with 0 outside them all. */
export function readFirefox(path: string, site: string, container = 0): Reading {
  const { cookies: lasting, version } = readDatabase(path);
  const { cookies: passing, run, isComplete } = readSessionFile(dirname(path));
  const profile = { version, isIsolating: isolatesFirstParties(dirname(path), [...lasting, ...passing]) };
  const others = new Set<number>();
  const take = (all: StoredCookie[]) => {
    const taken = new Map<string, Cookie>();
    for (const stored of all) {
      const cookie = cookieForSite(stored, site, profile);
      if (!cookie || cookieProblem(cookie)) continue;
      if (containerIdOf(stored) === container) taken.set(cookieId(cookie), cookie);
      else others.add(containerIdOf(stored));
    }
    return taken;
  };
  // The database is written at once and the session file later, so a cookie that is in both is newer in the database.
  const inDatabase = take(lasting);
  const inSession = [...take(passing)].filter(([id]) => !inDatabase.has(id));
  return {
    cookies: [...inDatabase.values(), ...inSession.map(([, cookie]) => cookie)],
    session: { run, isComplete, ids: inSession.map(([id]) => id) },
    otherContainers: [...others],
  };
}
