// The service managers: which one this machine has, where each keeps its files, and how it is spoken to.
import { userInfo } from 'node:os';
import { delimiter, isAbsolute, join } from 'node:path';
import { configFolder, userHome } from './paths.js';

export type Manager = 'systemd' | 'launchd';

/** `starting`: its process is there, and has not yet come up. `crashing`: its manager keeps starting it, and it keeps ending. */
export type RunState = 'running' | 'starting' | 'crashing' | 'stopped';

export interface Answer {
  stdout: string;
  failure?: string;
}

/** What a manager knows of a service. To it, `running` means no more than that there is a process. */
export interface Job {
  state: Exclude<RunState, 'starting'>;
  pid?: number;
  /** The manager has had to start it again since a person last did. */
  wasRestarted: boolean;
  /** How its last process ended, as in `exit code 1`. */
  ending?: string;
}

/** `si_code` of a child that exited. Those above it are for one that a signal ended. */
const CLD_EXITED = 1;
const USUAL_PATH = ['/usr/local/bin', '/usr/bin', '/bin', '/usr/sbin', '/sbin'];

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
  job(ask: (command: string[]) => Answer): Job;
  log: string[];
}

export function localManager(): Manager {
  return process.platform === 'darwin' ? 'launchd' : 'systemd';
}

/** The variables that a user's service has without being given them. */
export function serviceVariables({ HOME, PATH, XDG_RUNTIME_DIR }: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return { HOME, PATH, XDG_RUNTIME_DIR };
}

/** This shell's PATH as a service can use it. A manager's own lacks Homebrew and the person's folders. */
export function servicePath({ PATH = '' }: NodeJS.ProcessEnv): string {
  const lasting = PATH.split(delimiter).filter(
    (folder) => isAbsolute(folder) && !/\p{Cc}|\/node_modules\//u.test(folder),
  );
  return [...new Set([...lasting, ...USUAL_PATH])].join(delimiter);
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
    job(ask) {
      const { failure, stdout } = ask(systemctl('is-active', name));
      const shown = ask(systemctl('show', name, '--property=MainPID,NRestarts,ExecMainCode,ExecMainStatus')).stdout;
      const number = (property: string) => Number(new RegExp(`^${property}=(\\d+)`, 'm').exec(shown)?.[1] ?? 0);
      const [how, status] = [number('ExecMainCode'), number('ExecMainStatus')];
      const down = /^(activating|failed)/.test(stdout) ? 'crashing' : 'stopped';
      return {
        state: failure ? down : 'running',
        pid: number('MainPID') || undefined,
        wasRestarted: number('NRestarts') > 0,
        ending: how ? `${how === CLD_EXITED ? 'exit code' : 'signal'} ${status}` : undefined,
      };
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
  const print = ['launchctl', 'print', `${domain}/${label}`];
  return {
    path,
    reach: ['launchctl', 'print', domain],
    needsDesktop: !system,
    start: [['launchctl', 'bootstrap', domain, path]],
    stop: ['launchctl', 'bootout', `${domain}/${label}`],
    isActive: print,
    // launchd prints a job that keeps crashing too, and only one that runs has a pid.
    job(ask) {
      const { failure, stdout } = ask(print);
      if (failure) return { state: 'stopped', wasRestarted: false };
      const pid = Number(/^\s*pid = (\d+)/m.exec(stdout)?.[1]) || undefined;
      const code = /last exit code = ([1-9].*)/.exec(stdout)?.[1];
      const signal = /last terminating signal = (.*)/.exec(stdout)?.[1];
      const ending = code ? `exit code ${code}` : signal && `signal ${signal}`;
      const down = ending ? 'crashing' : 'stopped';
      return { state: pid ? 'running' : down, pid, wasRestarted: ending !== undefined, ending };
    },
    log: ['tail', logPath],
  };
}
