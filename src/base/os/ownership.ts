// Whose a file is, and who else can get at it.
import { chmodSync, type Stats, statSync } from 'node:fs';
import { userInfo } from 'node:os';

export const isRoot = (): boolean => process.getuid?.() === 0;

export const isOwnFile = ({ uid }: Stats): boolean => uid === process.getuid?.();

/** The account that owns a path, which under sudo is not the caller. A path that is absent counts as the caller's. */
export function ownerOf(path: string, env: NodeJS.ProcessEnv): string {
  const { uid, username } = userInfo();
  const owner = statSync(path, { throwIfNoEntry: false })?.uid ?? uid;
  return owner === uid ? username : (String(owner) === env.SUDO_UID && env.SUDO_USER) || String(owner);
}

const modeOf = (path: string) => statSync(path, { throwIfNoEntry: false })?.mode ?? 0;

export const isOpenToOthers = (path: string): boolean => (modeOf(path) & 0o077) !== 0;

export const isWritableByAll = (path: string): boolean => (modeOf(path) & 0o002) !== 0;

export const isWritableByOthers = (path: string): boolean => (modeOf(path) & 0o022) !== 0;

/** Leaves a folder to its owner alone. False for one that cannot be changed, or that is there for everyone, as /tmp is. */
export function makeFolderPrivate(path: string): boolean {
  if ((modeOf(path) & 0o1002) === 0o1002) return false;
  try {
    chmodSync(path, 0o700);
    return true;
  } catch {
    return false;
  }
}

/** The command that leaves these paths to their owner alone. */
export const makePrivateCommand = (paths: string[]): string[] => ['chmod', 'go-rwx', ...paths];
