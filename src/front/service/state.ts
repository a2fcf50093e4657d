// Whether an installed service really runs.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { orUndefined } from '../../base/errors.js';
import type { RunState } from '../../base/os/services.js';
import type { LaunchHome } from '../../store/vault/home-parts.js';
import { lastErrorOf } from '../../store/vault/last-error.js';
import type { Role } from '../../sync/pairing/peers.js';
import { describeService, type Service } from './install.js';
import { factsOf, runState } from './run-state.js';

export interface ServiceState {
  role: Role;
  path: string;
  state: RunState;
  /** The files that it is started from and that are gone, as after an upgrade of Node. */
  missing: string[];
  lastError?: string;
}

/** The command in a unit or a property list. */
function commandIn(text: string): string[] {
  const unit = /^ExecStart=(.*)/m.exec(text)?.[1];
  if (unit)
    return [...unit.matchAll(/"((?:\\.|[^"\\])*)"/g)].map(([, word = '']) => word.replace(/\\(.)|([%$])\2/g, '$1$2'));
  const listed = /ProgramArguments<\/key>\s*<array>(.*?)<\/array>/s.exec(text)?.[1] ?? '';
  return [...listed.matchAll(/<string>(.*)<\/string>/g)].map(([, word = '']) =>
    word.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(Number(code))),
  );
}

/** A machine has one service of each role, and it may be another home's. */
function serves(command: string[], { directory }: LaunchHome): boolean {
  const real = (path: string) => orUndefined(() => realpathSync(path)) ?? path;
  const named = command.find((_, index) => command[index - 1] === '--home');
  return named === undefined || real(named) === real(directory);
}

export function installedService(home: LaunchHome, role: Role): (ServiceState & { service: Service }) | undefined {
  const found = [false, true]
    .map((system) => describeService(home, role, { system }))
    .filter(({ path }) => existsSync(path))
    .map((service) => ({ service, command: commandIn(readFileSync(service.path, 'utf8')) }))
    .find(({ command }) => serves(command, home));
  if (!found) return undefined;
  const { service, command } = found;
  return {
    role,
    path: service.path,
    state: runState(factsOf(home, role, service)),
    missing: command.slice(0, 2).filter((path) => !existsSync(path)),
    lastError: lastErrorOf(home.directory, role),
    service,
  };
}

export function serviceStates(home: LaunchHome): ServiceState[] {
  return (['source', 'sink'] as const).flatMap((role) => {
    const { service, ...state } = installedService(home, role) ?? {};
    return service ? (state as ServiceState) : [];
  });
}
