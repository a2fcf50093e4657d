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
  const hidden = {
    isErased: false,
    erase() {
      const path = pathInOpenFolder(parent, basename(profile));
      endProcessesWith(flag);
      orUndefined(() => erase(path));
      hidden.isErased = !fs.existsSync(path);
      fs.closeSync(parent);
    },
  };
  return hidden;
}
