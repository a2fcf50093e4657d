// Whether an installed service really runs.
import { existsSync, readFileSync } from 'node:fs';
import type { RunState } from '../../base/os/services.js';
import type { LaunchHome } from '../../store/vault/home-parts.js';
import { lastErrorOf } from '../../store/vault/last-error.js';
import type { Role } from '../../sync/pairing/peers.js';
import { ask, describeService, type Service } from './install.js';

export interface ServiceState {
  role: Role;
  path: string;
  state: RunState;
  /** The files that it is started from and that are gone, as after an upgrade of Node. */
  missing: string[];
  lastError?: string;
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
    state: service.stateIn(ask(home, service.isActive)),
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
