import { lstatSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf } from './errors.js';
import { atExit } from './exit.js';
import { fileError } from './files.js';

const NAME = /^cookieferry-(?:profile|lent|demo)-(\d+)-\w{6}$/;

export interface Scratch {
  path: string;
  remove(): void;
}

function erase(path: string): void {
  // A killed browser's children may still be writing, and a retry inside rmSync does not list the folder again.
  for (let attempt = 1; ; attempt++) {
    try {
      rmSync(path, { recursive: true, force: true, maxRetries: 2, retryDelay: 20 });
      return;
    } catch (error) {
      if (attempt === 10) throw fileError(error, 'write', path);
    }
  }
}

export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}

/** Removes the folders that this user's crashed processes left. What it cannot remove now waits for the next start. */
export function sweepScratch(): void {
  try {
    for (const name of readdirSync(tmpdir())) {
      const owner = NAME.exec(name)?.[1];
      if (!owner || isAlive(Number(owner))) continue;
      const path = join(tmpdir(), name);
      if (lstatSync(path, { throwIfNoEntry: false })?.uid === process.getuid?.()) erase(path);
    }
  } catch {
    // A command must not fail because the temporary folder cannot be listed.
  }
}

/** A 0700 folder that is removed when the process exits, or after a crash at the next start. */
export function makeScratch(purpose: 'profile' | 'lent' | 'demo'): Scratch {
  try {
    sweepScratch();
    const path = mkdtempSync(join(tmpdir(), `cookieferry-${purpose}-${process.pid}-`));
    return { path, remove: atExit(() => erase(path)) };
  } catch (error) {
    throw fileError(error, 'write', tmpdir());
  }
}
