import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { FerryError, usageError } from '../base/errors.js';
import { fileError, makePrivateDirectory, writePrivateFile } from '../base/files.js';
import { printable, shellCommand } from '../base/text.js';
import type { Role } from '../pairing/peers.js';
import type { Home } from '../vault/home.js';
import { agentLabel, launchdPlist } from './launchd.js';
import { localManager, type Manager, specFor } from './spec.js';
import { environmentFile, systemdUnit, unitName } from './systemd.js';

export interface ServiceOptions {
  system?: boolean;
  platform?: Manager;
}

/** A service's file, and the commands that manage it. */
export interface Service {
  path: string;
  text: string;
  notes: string[];
  /** Succeeds where the manager is running, and makes it read its files again. */
  reach: string[];
  start: string[][];
  stop: string[];
  isActive: string[];
}

export function describeService(
  home: Home,
  role: Role,
  { system, platform = localManager() }: ServiceOptions = {},
): Service {
  const spec = specFor(home, role, system);
  const keyInShell = Boolean(home.env.COOKIE_VAULT_ENCRYPTION_KEY);
  if (platform === 'launchd') {
    if (system) throw usageError('--system is for systemd. Leave it out: on macOS the service is a LaunchAgent.');
    const domain = `gui/${userInfo().uid}`;
    const path = join(spec.userHome, 'Library/LaunchAgents', `${agentLabel(spec)}.plist`);
    const target = `${domain}/${agentLabel(spec)}`;
    const moveKey =
      'The service will not have COOKIE_VAULT_ENCRYPTION_KEY. Move to a stored key: set it as COOKIE_VAULT_ENCRYPTION_KEY_PREV alone, and run `cookieferry status`.';
    const commands = { reach: ['launchctl', 'print', domain], start: [['launchctl', 'bootstrap', domain, path]] };
    return {
      path,
      text: launchdPlist(spec),
      notes: keyInShell ? [moveKey] : [],
      ...commands,
      stop: ['launchctl', 'bootout', target],
      isActive: ['launchctl', 'print', target],
    };
  }
  const name = unitName(spec);
  const systemctl = (...words: string[]) => ['systemctl', ...(system ? [] : ['--user']), ...words];
  const folder = system
    ? '/etc/systemd/system'
    : join(home.env.XDG_CONFIG_HOME || join(spec.userHome, '.config'), 'systemd/user');
  const notes = [
    ...(system
      ? []
      : [
          `To keep it running while you are logged out, run: ${shellCommand('loginctl', 'enable-linger', userInfo().username)}`,
        ]),
    ...(keyInShell
      ? [
          `The vault key is not written into the unit. Put the line COOKIE_VAULT_ENCRYPTION_KEY=… in ${environmentFile(spec)}, with mode 0600.`,
        ]
      : []),
  ];
  const start = [systemctl('enable', name), systemctl('restart', name)];
  return {
    path: join(folder, name),
    text: systemdUnit(spec),
    notes,
    reach: systemctl('daemon-reload'),
    start,
    stop: systemctl('disable', '--now', name),
    isActive: systemctl('is-active', name),
  };
}

/** What a manager's command said on failing, or undefined when it worked. */
export function failureOf(home: Home, [command = '', ...args]: string[]): string | undefined {
  const { status, stderr, error } = spawnSync(command, args, { env: home.env, encoding: 'utf8', timeout: 30_000 });
  return status === 0 ? undefined : printable(error?.message ?? (stderr.trim().split('\n')[0] || `exit ${status}`));
}

/** Writes the service and starts it. Where no manager runs, as in an image being built, it is written and not started. */
export function installService(
  home: Home,
  role: Role,
  options: ServiceOptions,
): { path: string; started: boolean; notes: string[] } {
  const { path, text, notes, reach, start, stop, isActive } = describeService(home, role, options);
  if (!options.system) makePrivateDirectory(home.directory);
  else if (!existsSync(home.directory))
    throw usageError(`There is no home at ${home.directory}. Pair first, then give that folder as --home.`);
  try {
    mkdirSync(dirname(path), { recursive: true });
  } catch (error) {
    throw fileError(error, 'write', path);
  }
  writePrivateFile(path, text);
  chmodSync(path, 0o644);
  const byHand = start.map((command) => shellCommand(...command)).join(' && ');
  const absent = failureOf(home, reach);
  if (absent)
    return {
      path,
      started: false,
      notes: [`It was not started (${absent}). Once the service manager runs: ${byHand}`, ...notes],
    };
  if (!failureOf(home, isActive)) failureOf(home, stop);
  for (const command of start) {
    const failure = failureOf(home, command);
    if (failure)
      throw new FerryError(
        'service_failed',
        `${path} was written, and did not start (${failure}). To try by hand: ${byHand}`,
      );
  }
  return { path, started: true, notes };
}

export function uninstallService(home: Home, role: Role, options: ServiceOptions): { path: string; removed: boolean } {
  const { path, reach, stop, isActive } = describeService(home, role, options);
  if (!existsSync(path)) return { path, removed: false };
  const failure = failureOf(home, stop);
  if (failure && !failureOf(home, isActive))
    throw new FerryError(
      'service_failed',
      `The service did not stop (${failure}). To try by hand: ${shellCommand(...stop)}`,
    );
  try {
    rmSync(path);
  } catch (error) {
    throw fileError(error, 'write', path);
  }
  failureOf(home, reach);
  return { path, removed: true };
}
