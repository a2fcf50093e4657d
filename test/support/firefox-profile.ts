// Writes the files of a Firefox profile, in the shapes that Firefox gives them.
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { compressSync } from 'lz4-napi';
import { onTestFinished } from 'vitest';
import { tempDir } from './homes.js';

export const FAR = Date.UTC(2100, 0);
export const WHILE_RUNNING = 'sessionstore-backups/recovery.jsonlz4';
export const AFTER_QUIT = 'sessionstore.jsonlz4';

export function writeInto(folder, name, content) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), content);
}

export const mozLz4 = (state) => Buffer.concat([Buffer.from('mozLz40\0'), compressSync(JSON.stringify(state))]);

/** The database stays open under an exclusive lock, with its changes in the log. */
export function firefoxProfile(folder = tempDir(), version = 17) {
  mkdirSync(folder, { recursive: true });
  const path = join(folder, 'cookies.sqlite');
  const db = new Sqlite(
    path,
  ).exec(`PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF;
    PRAGMA user_version = ${version};
    CREATE TABLE moz_cookies (originAttributes TEXT NOT NULL DEFAULT '', name, value, host, path DEFAULT '/', expiry,
      isSecure, isHttpOnly DEFAULT 1, sameSite, isPartitionedAttributeSet, ${version < 15 ? 'rawSameSite,' : ''}
      UNIQUE (name, host, path, originAttributes))`);
  onTestFinished(() => db.close());
  function set(name, value, rest = {}) {
    const row = { name, value, host: 'example.com', expiry: version < 16 ? FAR / 1000 : FAR, ...rest };
    const columns = Object.keys(row);
    db.prepare(`REPLACE INTO moz_cookies (${columns}) VALUES (${columns.map((one) => `@${one}`)})`).run(row);
  }
  function saveSession(startTime, cookies, file = WHILE_RUNNING) {
    const whole = cookies?.map((one) => ({ host: 'example.com', path: '/', httponly: true, ...one }));
    writeInto(folder, file, mozLz4({ session: { startTime }, cookies: whole }));
  }
  return { browser: 'firefox', profile: 'test', name: 'test', folder, path, db, set, saveSession };
}

/** Each file's name, time and bytes. */
export const stateOf = (folder) =>
  readdirSync(folder, { recursive: true }).map((name) => {
    const stat = statSync(join(folder, name));
    return [name, stat.mtimeMs, stat.isFile() && readFileSync(join(folder, name), 'hex')];
  });
