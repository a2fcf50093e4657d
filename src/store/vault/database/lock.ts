import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Alarm } from '../../../base/async.js';
import { codeOf, FerryError } from '../../../base/errors.js';
import { makePrivateDirectory } from '../../../base/files.js';
import { createPrivate, explainSqlite, openSqlite } from './sqlite.js';

const RETRY_MS = 5;
const MAX_RETRY_MS = 20;
/** How often one who is not first in line asks whether to go on waiting. */
const IN_LINE_MS = 100;
/** A busy line hands the lock on at once, and other processes would never find it free. */
const YIELD_EVERY_MS = 1000;
/** A lock that is left free for this long is found by a waiter in another process. */
export const YIELD_MS = 2 * MAX_RETRY_MS;
const MAX_BLOCKED_MS = 30_000;

export type Release = () => void;

/** Takes a lock that one holder in any process has at a time. It is a file lock, so the OS frees it after a crash. */
export function tryLock(home: string, name: string): Release | undefined {
  makePrivateDirectory(join(home, 'locks'));
  const path = join(home, 'locks', name);
  createPrivate(path);
  const db = openSqlite(path, { timeout: 0 });
  try {
    db.exec('PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE');
    return () => db.close();
  } catch (error) {
    db.close();
    if (codeOf(error) === 'SQLITE_BUSY') return undefined;
    throw explainSqlite(error, path);
  }
}

/** It holds the lock for an instant, so whoever wants it should wait a little. */
export function isLocked(home: string, name: string): boolean {
  const release = tryLock(home, name);
  release?.();
  return !release;
}

/** Those in this process who wait for one lock, in the order of their coming. Only the first tries it. */
interface Line {
  waiters: Alarm[];
  /** When the line last left the lock free for other processes. */
  yieldedAt: number;
}

const lines = new Map<string, Line>();

/** Waits for the lock while `keepWaiting` holds. Undefined when it gave up. */
export async function waitForLock(
  home: string,
  name: string,
  keepWaiting: (waitedMs: number) => boolean,
): Promise<Release | undefined> {
  const [id, start, alarm] = [join(home, name), performance.now(), new Alarm()];
  const line = lines.get(id) ?? { waiters: [], yieldedAt: start };
  lines.set(id, line);
  line.waiters.push(alarm);
  try {
    for (;;) {
      const isFirst = line.waiters[0] === alarm;
      if (isFirst && performance.now() - line.yieldedAt > YIELD_EVERY_MS) {
        await sleep(YIELD_MS);
        line.yieldedAt = performance.now();
      }
      const release = isFirst ? tryLock(home, name) : undefined;
      if (release)
        return () => {
          release();
          lines.get(id)?.waiters[0]?.ring();
        };
      const waited = performance.now() - start;
      if (!keepWaiting(waited)) return undefined;
      await alarm.sleep(isFirst ? Math.min(RETRY_MS + waited / 20, MAX_RETRY_MS) : IN_LINE_MS);
    }
  } finally {
    line.waiters = line.waiters.filter((other) => other !== alarm);
    if (line.waiters.length === 0) lines.delete(id);
  }
}

/** Runs a short piece of work alone among all processes, and blocks until it can. Without SQLite it just runs. */
export function exclusively<T>(home: string, name: string, work: () => T): T {
  const pause = new Int32Array(new SharedArrayBuffer(4));
  let release: Release | undefined;
  try {
    for (let waited = 0; !release; waited += RETRY_MS) {
      if (waited > MAX_BLOCKED_MS)
        throw new FerryError(
          'busy',
          `Another cookieferry process is still editing the settings in ${home}. Retry, or stop that process.`,
        );
      if (waited > 0) Atomics.wait(pause, 0, 0, RETRY_MS);
      release = tryLock(home, name);
    }
  } catch (error) {
    if (codeOf(error) !== 'no_sqlite') throw error;
  }
  try {
    return work();
  } finally {
    release?.();
  }
}
