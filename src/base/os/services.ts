// The service managers: which one this machine has, where each keeps its files, and how it is spoken to.
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { configFolder, userHome } from './paths.js';

export type Manager = 'systemd' | 'launchd';

/** `crashing`: its manager keeps starting it, and it keeps ending. */
export type RunState = 'running' | 'crashing' | 'stopped';

/** Where a service's file goes, and the commands that manage it. */
export interface ServiceControls {
  path: string;
  /** Succeeds where the manager is running, and makes it read its files again. */
  reach: string[];
  /** The manager is there only once somebody has logged in to the desktop. */
  needsDesktop: boolean;
  start: string[][];
  stop: string[];
  isActive: string[];
  /** Reads the answer to `isActive`. */
  stateIn(answer: { stdout: string; failure?: string }): RunState;
  log: string[];
}

export function localManager(): Manager {
  return process.platform === 'darwin' ? 'launchd' : 'systemd';
}

/** The variables that a user's service has without being given them. */
export function serviceVariables({ HOME, PATH, XDG_RUNTIME_DIR }: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return { HOME, PATH, XDG_RUNTIME_DIR };
}

export function systemdControls(name: string, system: boolean, env: NodeJS.ProcessEnv): ServiceControls {
  const scope = system ? [] : ['--user'];
  const systemctl = (...words: string[]) => ['systemctl', ...scope, ...words];
  return {
    path: join(system ? '/etc/systemd/system' : join(configFolder(env), 'systemd/user'), name),
    reach: systemctl('daemon-reload'),
    needsDesktop: false,
    start: [systemctl('enable', name), systemctl('restart', name)],
    stop: systemctl('disable', '--now', name),
    isActive: systemctl('is-active', name),
    stateIn({ failure, stdout }) {
      if (!failure) return 'running';
      return /^(activating|failed)/.test(stdout) ? 'crashing' : 'stopped';
    },
    log: ['journalctl', ...scope, '-u', name],
  };
}

/** The command that keeps this user's systemd services running after a logout. */
export const lingerCommand = (): string[] => ['loginctl', 'enable-linger', userInfo().username];

export const launchdLogFolder = (home: string): string => join(home, 'Library/Logs');

export function launchdControls(
  label: string,
  system: boolean,
  env: NodeJS.ProcessEnv,
  logPath: string,
): ServiceControls {
  const domain = system ? 'system' : `gui/${userInfo().uid}`;
  const path = join(system ? '/Library/LaunchDaemons' : join(userHome(env), 'Library/LaunchAgents'), `${label}.plist`);
  return {
    path,
    reach: ['launchctl', 'print', domain],
    needsDesktop: !system,
    start: [['launchctl', 'bootstrap', domain, path]],
    stop: ['launchctl', 'bootout', `${domain}/${label}`],
    isActive: ['launchctl', 'print', `${domain}/${label}`],
    // launchd prints a job that keeps crashing too, and only one that runs has a pid.
    stateIn({ failure, stdout }) {
      if (failure) return 'stopped';
      if (/^\s*pid = \d+/m.test(stdout)) return 'running';
      return /last exit code = [1-9]|last terminating signal/.test(stdout) ? 'crashing' : 'stopped';
    },
    log: ['tail', logPath],
  };
}
