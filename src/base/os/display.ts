import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pickVariables } from '../environment.js';

const DESKTOP = [
  'DISPLAY',
  'XAUTHORITY',
  'WAYLAND_DISPLAY',
  'XDG_SESSION_TYPE',
  'XDG_RUNTIME_DIR',
  'DBUS_SESSION_BUS_ADDRESS',
];

/** What it takes to reach the screen and the keychain. */
export function desktopVariables(env: NodeJS.ProcessEnv): Record<string, string> {
  return pickVariables(env, DESKTOP);
}

export function hasDisplay(env: NodeJS.ProcessEnv): boolean {
  return process.platform === 'darwin' ? !env.SSH_CONNECTION : Boolean(env.DISPLAY || env.WAYLAND_DISPLAY);
}

/** What the desktop has told the user's service manager, if there is one. */
export function managersDesktop(env: NodeJS.ProcessEnv): Record<string, string> {
  const { stdout } = spawnSync('systemctl', ['--user', 'show-environment'], { env, encoding: 'utf8', timeout: 3000 });
  return desktopVariables(Object.fromEntries((stdout ?? '').split('\n').map((line) => line.split(/=(.*)/, 2))));
}

/**
 * The environment with the desktop's display as it is now. A service starts before the person signs in to the desktop,
 * and outlives it, so it asks its manager, which each desktop tells. `managerEnv` gives the variables for asking.
 */
export function withPresentDisplay(env: NodeJS.ProcessEnv, managerEnv: () => NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const isService = env.INVOCATION_ID !== undefined;
  if (process.platform !== 'linux' || (hasDisplay(env) && !isService)) return env;
  const found = managersDesktop(managerEnv());
  if (hasDisplay(found)) return { ...env, DISPLAY: undefined, WAYLAND_DISPLAY: undefined, ...found };
  const socket = ['wayland-0', 'wayland-1'].find(
    (name) => env.XDG_RUNTIME_DIR && existsSync(join(env.XDG_RUNTIME_DIR, name)),
  );
  return socket && !hasDisplay(env) ? { ...env, WAYLAND_DISPLAY: socket } : env;
}
