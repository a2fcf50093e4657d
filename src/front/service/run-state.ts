// Whether a service works: what its manager says, held against what the daemon has recorded.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Answer, Job, RunState, ServiceControls } from '../../base/os/services.js';
import { printable } from '../../base/text.js';
import { withoutSecrets } from '../../store/config/settings.js';
import { type DaemonRecord, daemonRecord, keepsCrashing } from '../../store/vault/daemon-record.js';
import { isLocked } from '../../store/vault/database/lock.js';
import type { LaunchHome } from '../../store/vault/home-parts.js';
import type { Role } from '../../sync/pairing/peers.js';

export interface RunFacts {
  job: Job;
  /** The daemon that holds the role in this home, whoever started it. One of an earlier release keeps no record. */
  daemon?: DaemonRecord | 'unrecorded';
}

/** What a manager's command printed, and what it said on failing. */
export function ask(home: LaunchHome, [command = '', ...args]: string[]): Answer {
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    env: withoutSecrets(home.env),
    encoding: 'utf8',
    timeout: 30_000,
  });
  return {
    stdout: stdout ?? '',
    failure: status === 0 ? undefined : printable(error?.message ?? (stderr.trim().split('\n')[0] || `exit ${status}`)),
  };
}

export function daemonIn({ directory }: LaunchHome, role: Role): RunFacts['daemon'] {
  // Trying a lock makes its file, and one that sudo had made would shut the home's owner out.
  if (!existsSync(join(directory, 'locks', role)) || !isLocked(directory, role)) return undefined;
  return daemonRecord(directory, role) ?? 'unrecorded';
}

export function factsOf(home: LaunchHome, role: Role, service: ServiceControls): RunFacts {
  return { job: service.job((command) => ask(home, command)), daemon: daemonIn(home, role) };
}

export function runState({ job, daemon }: RunFacts): RunState {
  if (job.state !== 'running') return job.state;
  if (daemon === 'unrecorded') return 'running';
  if (daemon?.phase === 'ready' && daemon.pid === (job.pid ?? daemon.pid))
    return keepsCrashing(daemon) ? 'crashing' : 'running';
  return job.wasRestarted ? 'crashing' : 'starting';
}
