import { lstatSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { atExit } from './exit.js';
import { fileError, namesIn } from './files.js';
import { isOwnFile } from './os/ownership.js';
import { isAlive } from './os/processes.js';
import { sandboxRoots } from './os/sandboxes.js';

const NAME = /^cookieferry-(?:profile|lent|demo|files)-(\d+)-\w{6}$/;

export interface Scratch {
  path: string;
  remove(): void;
}

export function erase(path: string): void {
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

/** Removes the folders that this user's crashed processes left. What it cannot remove now waits for the next start. */
export function sweepScratch(): void {
  const sandboxes = sandboxRoots().flatMap(({ root, inner }) =>
    namesIn(root).map((application) => join(root, application, inner)),
  );
  for (const parent of [tmpdir(), ...sandboxes]) {
    for (const name of namesIn(parent)) {
      const owner = NAME.exec(name)?.[1];
      if (!owner || isAlive(Number(owner))) continue;
      try {
        if (isOwnFile(lstatSync(join(parent, name)))) erase(join(parent, name));
      } catch {
        // Another process may be removing it too.
      }
    }
  }
}

/** A 0700 folder that is removed when the process exits, or after a crash at the next start. */
export function makeScratch(purpose: 'profile' | 'lent' | 'demo' | 'files', parent = tmpdir()): Scratch {
  try {
    sweepScratch();
    if (parent !== tmpdir()) mkdirSync(parent, { recursive: true, mode: 0o700 });
    const path = mkdtempSync(join(parent, `cookieferry-${purpose}-${process.pid}-`));
    return { path, remove: atExit(() => erase(path)) };
  } catch (error) {
    throw fileError(error, 'write', parent);
  }
}
