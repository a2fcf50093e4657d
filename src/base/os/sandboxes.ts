// Snap and Flatpak, which give an application a view of the files that is not ours.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { orUndefined } from '../errors.js';
import { userHome } from './paths.js';

/** A launcher script is shorter than this, and a program is not one. */
const SCRIPT_BYTES = 16 * 1024;

/** Where sandboxed applications keep their files: a folder for each, below which they see what we see. */
const SANDBOX_FOLDERS = {
  snap: { root: 'snap', inner: 'common' },
  flatpak: { root: '.var/app', inner: 'cache' },
};

/** Each `root` holds a folder for every application, and `inner` is the part of that which we share with it. */
export function sandboxRoots(): { root: string; inner: string }[] {
  return Object.values(SANDBOX_FOLDERS).map(({ root, inner }) => ({ root: join(homedir(), root), inner }));
}

/** A folder that both a snap or Flatpak browser and we can see. Undefined for any other browser. */
export function sandboxFolderOf(executable: string, env: NodeJS.ProcessEnv): string | undefined {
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
  return kind && join(userHome(env), SANDBOX_FOLDERS[kind].root, application[kind] ?? '', SANDBOX_FOLDERS[kind].inner);
}

/** A snap's launcher is a setuid program, and so is Chrome's sandbox where a user may make no namespace. */
export function startsThroughSetuid(executable: string, args: string[], env: NodeJS.ProcessEnv): boolean {
  if (sandboxFolderOf(executable, env) || args.includes('--disable-namespace-sandbox')) return true;
  return Boolean(spawnSync('unshare', ['--user', '--map-root-user', 'true'], { env, stdio: 'ignore' }).status);
}

/** Our way to what a running process finds at an absolute path. */
export const pathAsSeenBy = (pid: number, path: string): string => `/proc/${pid}/root${path}`;

/** A way into a folder that we hold open, which works even when the folder has no path any more. */
export const pathInOpenFolder = (descriptor: number, name: string): string => `/proc/self/fd/${descriptor}/${name}`;
