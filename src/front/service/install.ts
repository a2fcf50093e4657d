import { chmodSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { FerryError, usageError } from '../../base/errors.js';
import { fileError, makePrivateDirectory, writePrivateFile } from '../../base/files.js';
import {
  launchdControls,
  lingerCommand,
  localManager,
  type Manager,
  type ServiceControls,
  serviceVariables,
  systemdControls,
} from '../../base/os/services.js';
import { shellCommand } from '../../base/text.js';
import { carriedSettings } from '../../store/config/service-variables.js';
import { forgetDaemon } from '../../store/vault/daemon-record.js';
import type { LaunchHome } from '../../store/vault/home-parts.js';
import { keyStoreOf, MOVE_KEY_TO_FILE, needsKeyFromEnvironment } from '../../store/vault/keys/key-store.js';
import { noteLastError } from '../../store/vault/last-error.js';
import type { Role } from '../../sync/pairing/peers.js';
import { awaitStart, complaintOf } from './await-start.js';
import { agentLabel, launchdPlist, logPath } from './launchd.js';
import { ask, daemonIn, factsOf } from './run-state.js';
import { specFor } from './spec.js';
import { environmentFile, systemdUnit, unitName } from './systemd.js';

const POLL_MS = 100;
/** launchd kills a job 20 seconds after it has asked it to stop. */
const STOP_MS = 30_000;

export interface ServiceOptions {
  system?: boolean;
  platform?: Manager;
}

/** A service's file, and the commands that manage it. */
export interface Service extends ServiceControls {
  text: string;
  notes: string[];
  /** Among the notes: how to give it a key that only the environment has. */
  keyNote?: string;
}

export function describeService(
  home: LaunchHome,
  role: Role,
  { system = false, platform = localManager() }: ServiceOptions = {},
): Service {
  const spec = specFor(home, role, system);
  const keyIsNotStored = Boolean(home.env.COOKIE_VAULT_ENCRYPTION_KEY) || needsKeyFromEnvironment(home.directory);
  if (platform === 'launchd') {
    const moveKey =
      'The service will not have COOKIE_VAULT_ENCRYPTION_KEY. Move to a stored key: set it as COOKIE_VAULT_ENCRYPTION_KEY_PREV alone, and run `cookieferry status`.';
    return {
      ...launchdControls(agentLabel(spec), system, home.env, logPath(spec)),
      text: launchdPlist(spec),
      keyNote: keyIsNotStored ? moveKey : undefined,
      notes: [...(keyIsNotStored ? [moveKey] : []), ...carriedSettings(home.env).notes],
    };
  }
  const keyNote = keyIsNotStored
    ? `The vault key is not written into the unit, and the service cannot run without it. Put the line COOKIE_VAULT_ENCRYPTION_KEY=… in ${environmentFile(spec)}, with mode 0600.`
    : undefined;
  const notes = [
    ...carriedSettings(home.env).notes,
    ...(system ? [] : [`To keep it running while you are logged out, run: ${shellCommand(...lingerCommand())}`]),
    ...(keyNote ? [keyNote] : []),
  ];
  return { ...systemdControls(unitName(spec), system, home.env), text: systemdUnit(spec), notes, keyNote };
}

const failureOf = (home: LaunchHome, command: string[]) => ask(home, command).failure;

/** `launchctl bootout` returns before the job is gone, and until then the same job cannot be loaded. Returns what went wrong. */
async function stopAndWait(home: LaunchHome, { stop, isActive }: Service): Promise<string | undefined> {
  const failure = failureOf(home, stop);
  for (let waited = 0; !failureOf(home, isActive); waited += POLL_MS) {
    if (waited >= (failure ? STOP_MS / 10 : STOP_MS)) return failure ?? 'it is still there';
    await sleep(POLL_MS);
  }
  return undefined;
}

/** A keychain is open only in a desktop session. Throws for a service that never has one, and gives a note for one that may not. */
function checkKey(home: LaunchHome, role: Role, { system, platform = localManager() }: ServiceOptions): string[] {
  if (home.settings.vault.key || keyStoreOf(home.directory) !== 'keychain') return [];
  if (system)
    throw new FerryError(
      'key_out_of_reach',
      `The vault key is in the OS keychain, which a service for the whole machine cannot reach. ${MOVE_KEY_TO_FILE}`,
    );
  if (!home.canOpenWith(serviceVariables(home.env)))
    throw new FerryError(
      'key_out_of_reach',
      `The vault key is in the OS keychain, and a service's environment does not reach it. ${MOVE_KEY_TO_FILE}`,
    );
  const isAlwaysNeeded = role === 'sink' && platform === 'systemd';
  return isAlwaysNeeded
    ? [
        `The vault key is in the OS keychain, so after a boot the sink waits until you sign in to the desktop. ${MOVE_KEY_TO_FILE}`,
      ]
    : [];
}

/**
 * Writes the service, starts it, and throws unless it comes up. One that fails stays installed, since its cause may pass.
 * Where no manager runs, as in an image being built, it is written and not started.
 */
export async function installService(
  home: LaunchHome,
  role: Role,
  options: ServiceOptions,
): Promise<{ path: string; started: boolean; notes: string[] }> {
  const service = describeService(home, role, options);
  const { path, text, reach, start, isActive, keyNote } = service;
  const notes = [...checkKey(home, role, options), ...service.notes];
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
  if (absent && service.needsDesktop)
    notes.unshift(
      `A LaunchAgent runs only after a desktop login. On a Mac with none, use: sudo ${home.command('service', 'install', role, '--system')}`,
    );
  if (absent)
    return {
      path,
      started: false,
      notes: [`It was not started (${absent}). Once the service manager runs: ${byHand}`, ...notes],
    };
  if (!failureOf(home, isActive) || factsOf(home, role, service).job.state === 'crashing')
    await stopAndWait(home, service);
  // What earlier daemons left behind must not be taken for news of this one.
  if (!daemonIn(home, role)) forgetDaemon(home.directory, role);
  noteLastError(home.directory, role);
  for (const command of start) {
    const failure = failureOf(home, command);
    if (failure)
      throw new FerryError(
        'service_failed',
        `${path} was written, and did not start (${failure}). To try by hand: ${byHand}`,
      );
  }
  const failure = await awaitStart(home, role, service);
  if (failure) {
    const remove = home.command('service', 'uninstall', role, ...(options.system ? ['--system'] : []));
    const lines = [
      `The ${role} service does not run. ${failure}`,
      ...(keyNote ? [keyNote] : []),
      `${path} stays installed, and is tried again every few seconds. To remove it: ${options.system ? 'sudo ' : ''}${remove}`,
    ];
    throw new FerryError('service_failed', lines.join('\n'));
  }
  const complaint = complaintOf(home, role);
  return { path, started: true, notes: complaint ? [`It runs, and reports this: ${complaint}`, ...notes] : notes };
}

export async function uninstallService(
  home: LaunchHome,
  role: Role,
  options: ServiceOptions,
): Promise<{ path: string; removed: boolean }> {
  const service = describeService(home, role, options);
  const { path, reach, stop } = service;
  if (!existsSync(path)) return { path, removed: false };
  const failure = await stopAndWait(home, service);
  if (failure)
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
