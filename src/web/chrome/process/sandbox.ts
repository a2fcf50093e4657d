// Snap and Flatpak give a browser a /tmp of its own, so a profile there is not the folder that we made.

import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { orUndefined } from '../../../base/errors.js';
import { erase, isAlive, SANDBOX_FOLDERS } from '../../../base/scratch.js';
import type { Environment } from '../../../store/config/settings.js';

/** A launcher script is shorter than this, and a program is not one. */
const SCRIPT_BYTES = 16 * 1024;
const EXIT_WAIT_MS = 2000;

/** A folder that both a snap or Flatpak browser and we can see. Undefined for any other browser. */
export function sandboxFolderOf(executable: string, env: Environment): string | undefined {
  const script = orUndefined(() =>
    fs.statSync(executable).size < SCRIPT_BYTES ? fs.readFileSync(executable, 'utf8') : '',
  );
  const link = orUndefined(() => fs.readlinkSync(executable));
  const text = `${executable}\n${link}\n${script?.replace(/^\s*#.*/gm, '')}`;
  const application = {
    snap: /(?:\/snap\/bin\/|\bsnap run +)([a-z\d][a-z\d_-]*)/.exec(text)?.[1],
    flatpak: /(?:flatpak\/exports\/bin\/|\bflatpak run +(?:-\S+ +)*)([a-z][\w-]*(?:\.[\w-]+){2,})/i.exec(text)?.[1],
  };
  const kind = (['snap', 'flatpak'] as const).find((one) => application[one]);
  return (
    kind &&
    join(env.HOME || homedir(), SANDBOX_FOLDERS[kind].root, application[kind] ?? '', SANDBOX_FOLDERS[kind].inner)
  );
}

export interface WrittenProfile {
  /** Ends what may still write to it, and removes it. Synchronous, so that it can run as the process exits. */
  erase(): void;
  readonly isErased: boolean;
}

/** The processes that were told to use this profile. Only Linux has /proc. */
function usersOf(profile: string): number[] {
  const commandLine = (pid: string) => orUndefined(() => fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8'));
  return (orUndefined(() => fs.readdirSync('/proc')) ?? [])
    .filter((pid) => /^\d+$/.test(pid) && commandLine(pid)?.includes(`--user-data-dir=${profile}`))
    .map(Number);
}

/** A sandbox may have moved the browser out of the process group that was killed. */
function endUsersOf(profile: string): void {
  const pause = new Int32Array(new SharedArrayBuffer(4));
  for (let waited = 0, users = usersOf(profile); users.length > 0 && waited < EXIT_WAIT_MS; waited += 20) {
    for (const pid of users.filter(isAlive)) orUndefined(() => process.kill(pid, 'SIGKILL'));
    Atomics.wait(pause, 0, 0, 20);
    users = usersOf(profile);
  }
}

/**
 * Where a browser that has started really keeps the profile at this path, or undefined when that cannot be found.
 * A folder behind a sandbox is held open, because it has no path once the browser has gone.
 */
export function findWrittenProfile(profile: string, sandboxed: boolean): WrittenProfile | undefined {
  // A browser takes this lock before it answers.
  const isInUse = (folder: string) => orUndefined(() => fs.lstatSync(join(folder, 'SingletonLock'))) !== undefined;
  if (isInUse(profile)) return { erase: () => sandboxed && endUsersOf(profile), isErased: true };
  const view = usersOf(profile)
    .map((pid) => `/proc/${pid}/root${profile}`)
    .find(isInUse);
  const parent = view === undefined ? undefined : orUndefined(() => fs.openSync(join(view, '..'), 'r'));
  if (parent === undefined) return undefined;
  const hidden = {
    isErased: false,
    erase() {
      const path = `/proc/self/fd/${parent}/${basename(profile)}`;
      endUsersOf(profile);
      orUndefined(() => erase(path));
      hidden.isErased = !fs.existsSync(path);
      fs.closeSync(parent);
    },
  };
  return hidden;
}
