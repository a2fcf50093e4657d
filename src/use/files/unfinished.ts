// The hidden file into which a download is written until it is whole, and its removal after the process was killed.
import { randomUUID } from 'node:crypto';
import { lstatSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { orUndefined } from '../../base/errors.js';
import { atExit } from '../../base/exit.js';
import { makePrivateDirectory, namesIn, writePrivateFile } from '../../base/files.js';
import { isOwnFile } from '../../base/os/ownership.js';
import { DAY } from '../../base/time.js';
import { type Release, tryLock } from '../../store/vault/database/lock.js';

const ID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

const partName = (id: string) => `.cookieferry-${id}.part`;
const lockName = (id: string) => `download-${id}`;
const notesIn = (home: string) => join(home, 'unfinished-downloads');

/**
 * Notes in the home which folder holds the file, under a lock that the OS frees when this process ends. A process id
 * would not do: it is used again, and means nothing to another container.
 */
function register(home: string, id: string, directory: string): Release | undefined {
  const release = tryLock(home, lockName(id));
  try {
    makePrivateDirectory(notesIn(home));
    writePrivateFile(join(notesIn(home), id), resolve(directory));
    return release;
  } catch (error) {
    forget(home, id, release);
    throw error;
  }
}

function forget(home: string, id: string, release: Release | undefined): void {
  release?.();
  rmSync(join(home, 'locks', lockName(id)), { force: true });
  rmSync(join(notesIn(home), id), { force: true });
}

/** Removes the files of this home's downloads whose process has died. What it cannot remove now waits for the next time. */
export function sweepDownloads(home: string): void {
  for (const id of namesIn(notesIn(home)).filter((name) => ID.test(name))) {
    const release = orUndefined(() => tryLock(home, lockName(id)));
    if (!release) continue;
    try {
      const directory = orUndefined(() => readFileSync(join(notesIn(home), id), 'utf8'));
      if (directory) rmSync(join(directory, partName(id)), { force: true });
      forget(home, id, release);
    } catch {
      release();
    }
  }
}

/** For a file of which no home has a note. A download fails after far less silence than a day. */
function sweepForgotten(directory: string): void {
  for (const name of namesIn(directory)) {
    const id = name.slice('.cookieferry-'.length, -'.part'.length);
    if (name !== partName(id) || !ID.test(id)) continue;
    orUndefined(() => {
      const found = lstatSync(join(directory, name));
      const isOurs = found.isFile() && isOwnFile(found);
      if (isOurs && Date.now() - found.mtimeMs > DAY) rmSync(join(directory, name));
    });
  }
}

/** A new hidden name in the folder. Its file goes when `remove` is called, when the process exits, or at the next sweep after that. */
export function unfinishedFile(directory: string, home: string | undefined): { path: string; remove(): void } {
  const id = randomUUID();
  const path = join(directory, partName(id));
  if (home) sweepDownloads(home);
  sweepForgotten(directory);
  // A home that cannot be written is no reason to refuse a download.
  const release = home ? orUndefined(() => register(home, id, directory)) : undefined;
  const remove = atExit(() => {
    try {
      rmSync(path, { force: true });
      if (home && release) forget(home, id, release);
    } catch {
      release?.();
    }
  });
  return { path, remove };
}
