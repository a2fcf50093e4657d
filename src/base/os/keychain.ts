// What it takes to reach the OS keychain, and what else a browser finds in it.
import { existsSync } from 'node:fs';

/**
 * The variables to add for a process that asks the keychain, or undefined when it is out of reach. A trimmed environment
 * does not name the desktop's bus. A key that is there already is sought in the usual place, and a new one never goes there.
 */
export function keychainVariables(env: NodeJS.ProcessEnv, isStoring: boolean): NodeJS.ProcessEnv | undefined {
  if (process.platform !== 'linux' || env.DBUS_SESSION_BUS_ADDRESS || env.XDG_RUNTIME_DIR) return {};
  const usualFolder = `/run/user/${process.getuid?.()}`;
  return !isStoring && existsSync(`${usualFolder}/bus`) ? { XDG_RUNTIME_DIR: usualFolder } : undefined;
}

/** Whether these variables still lead to the keychain after the person has logged out and in again. */
export function isKeychainAddressLasting(env: NodeJS.ProcessEnv): boolean {
  return process.platform === 'darwin' || !/=\/tmp\//.test(env.DBUS_SESSION_BUS_ADDRESS ?? '');
}

/** Whether Chrome trusts authorities in the keychain, of which Node may know nothing. */
export const keychainHoldsAuthorities = (): boolean => process.platform === 'darwin';
