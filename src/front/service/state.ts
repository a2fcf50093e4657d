// Whether an installed service really runs.
import { existsSync, readFileSync } from 'node:fs';
import type { LaunchHome } from '../../store/vault/home-parts.js';
import { lastErrorOf } from '../../store/vault/last-error.js';
import type { Role } from '../../sync/pairing/peers.js';
import { ask, describeService, type Service } from './install.js';

export interface ServiceState {
  role: Role;
  path: string;
  /** `crashing`: its manager keeps starting it, and it keeps ending. */
  state: 'running' | 'crashing' | 'stopped';
  /** The files that it is started from and that are gone, as after an upgrade of Node. */
  missing: string[];
  lastError?: string;
}

/** launchd prints a job that keeps crashing too, and only one that runs has a pid. */
function stateOf(home: LaunchHome, { isActive }: Service): ServiceState['state'] {
  const { failure, stdout } = ask(home, isActive);
  if (isActive[0] === 'systemctl')
    return !failure ? 'running' : /^(activating|failed)/.test(stdout) ? 'crashing' : 'stopped';
  if (failure) return 'stopped';
  return /^\s*pid = \d+/m.test(stdout)
    ? 'running'
    : /last exit code = [1-9]|last terminating signal/.test(stdout)
      ? 'crashing'
      : 'stopped';
}

/** Node and the script, from a unit or a property list. */
function programsIn(text: string): string[] {
  const unit = /^ExecStart=("(?:\\.|[^"\\])*") ("(?:\\.|[^"\\])*")/m.exec(text)?.slice(1);
  if (unit) return unit.map((word) => word.slice(1, -1).replace(/\\(.)|([%$])\2/g, '$1$2'));
  const listed =
    /ProgramArguments<\/key>\s*<array>\s*<string>(.*)<\/string>\s*<string>(.*)<\/string>/.exec(text)?.slice(1) ?? [];
  return listed.map((word) => word.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(Number(code))));
}

export function installedService(home: LaunchHome, role: Role): (ServiceState & { service: Service }) | undefined {
  const service = [false, true]
    .map((system) => describeService(home, role, { system }))
    .find(({ path }) => existsSync(path));
  if (!service) return undefined;
  const missing = programsIn(readFileSync(service.path, 'utf8')).filter((path) => !existsSync(path));
  return {
    role,
    path: service.path,
    state: stateOf(home, service),
    missing,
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
