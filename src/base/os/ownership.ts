// Whose a file is, and who else can get at it.
import { type Stats, statSync } from 'node:fs';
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

/** The command that leaves these paths to their owner alone. */
export const makePrivateCommand = (paths: string[]): string[] => ['chmod', 'go-rwx', ...paths];
