// Snap and Flatpak give a browser a /tmp of its own, so a profile there is not the folder that we made.

import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { orUndefined } from '../../../base/errors.js';
import { endProcessesWith, processesWith } from '../../../base/os/processes.js';
import { pathAsSeenBy, pathInOpenFolder } from '../../../base/os/sandboxes.js';
import { erase } from '../../../base/scratch.js';

export interface WrittenProfile {
  /** Ends what may still write to it, and removes it. Synchronous, so that it can run as the process exits. */
  erase(): void;
  readonly isErased: boolean;
  /** Set when it is not the folder that we made, so that the browser started without what we had put there. */
  hidden?: {
    /** The same for two profiles in one folder. */
    place: string;
    /** Ends the browser, and leaves a copy of our folder in place of this one. */
    replaceWithOurs(): void;
  };
}

/**
 * Where a browser that has started really keeps the profile at this path, or undefined when that cannot be found.
 * A folder behind a sandbox is held open, because it has no path once the browser has gone.
 */
export function findWrittenProfile(profile: string, sandboxed: boolean): WrittenProfile | undefined {
  const flag = `--user-data-dir=${profile}`;
  // A browser takes this lock before it answers.
  const isInUse = (folder: string) => orUndefined(() => fs.lstatSync(join(folder, 'SingletonLock'))) !== undefined;
  // A sandbox may have moved the browser out of the process tree that was ended.
  if (isInUse(profile)) return { erase: () => sandboxed && endProcessesWith(flag), isErased: true };
  const view = processesWith(flag)
    .map((pid) => pathAsSeenBy(pid, profile))
    .find(isInUse);
  const parent = view === undefined ? undefined : orUndefined(() => fs.openSync(join(view, '..'), 'r'));
  if (parent === undefined) return undefined;
  const path = pathInOpenFolder(parent, basename(profile));
  const { dev, ino } = fs.fstatSync(parent);
  const clear = () => {
    endProcessesWith(flag);
    orUndefined(() => erase(path));
  };
  const written = {
    isErased: false,
    erase() {
      clear();
      written.isErased = !fs.existsSync(path);
      fs.closeSync(parent);
    },
    hidden: {
      place: `${dev}/${ino}`,
      replaceWithOurs() {
        clear();
        orUndefined(() => copyFolder(profile, path));
      },
    },
  };
  return written;
}

/** Uses `to` as it is written, since resolving its links would lead to our own side of the sandbox. */
function copyFolder(from: string, to: string): void {
  fs.mkdirSync(to, { mode: 0o700 });
  for (const entry of fs.readdirSync(from, { withFileTypes: true }))
    (entry.isDirectory() ? copyFolder : fs.copyFileSync)(join(from, entry.name), join(to, entry.name));
}
