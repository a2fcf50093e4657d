// Waits for evidence that a service which was just started works.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Job, ServiceControls } from '../../base/os/services.js';
import { shellCommand } from '../../base/text.js';
import { SECOND } from '../../base/time.js';
import type { LaunchHome } from '../../store/vault/home-parts.js';
import { lastErrorOf } from '../../store/vault/last-error.js';
import type { Role } from '../../sync/pairing/peers.js';
import { daemonIn, factsOf, runState } from './run-state.js';

const POLL_MS = 100;
const START_MS = 30 * SECOND;
/** A daemon begins its first work once it is up, and must outlive that. */
const SETTLE_MS = SECOND;

/** The daemon's last error, without its time. */
export const complaintOf = (home: LaunchHome, role: Role) => lastErrorOf(home.directory, role)?.replace(/^\S+ /, '');

const readLog = ({ log }: ServiceControls) => `Read its log: ${shellCommand(...log)}`;

function whyItEnded(home: LaunchHome, role: Role, service: ServiceControls, job: Job): string {
  const other = daemonIn(home, role);
  const pid = other === 'unrecorded' ? undefined : other?.pid;
  if (other && (pid === undefined || pid !== job.pid))
    return `Another ${role} daemon${pid ? `, process ${pid},` : ''} already runs for ${home.directory}. Stop that one, and the service takes over.`;
  return complaintOf(home, role) ?? `It ended${job.ending ? ` with ${job.ending}` : ''}. ${readLog(service)}`;
}

/** Undefined once the daemon has come up and stayed up. Otherwise the cause and the next step. */
export async function awaitStart(home: LaunchHome, role: Role, service: ServiceControls): Promise<string | undefined> {
  const start = performance.now();
  let upSince: number | undefined;
  let hasRun = false;
  for (;;) {
    const { job, daemon } = factsOf(home, role, service);
    // The service runs this very release, so a daemon without a record is not yet known to be it.
    const state = runState({ job, daemon: daemon === 'unrecorded' ? undefined : daemon });
    if (state === 'crashing' || (state === 'stopped' && hasRun)) return whyItEnded(home, role, service, job);
    hasRun ||= state !== 'stopped';
    const now = performance.now();
    upSince = state === 'running' ? (upSince ?? now) : undefined;
    if (upSince !== undefined && now - upSince >= SETTLE_MS) return undefined;
    if (upSince === undefined && now - start > START_MS)
      return (
        complaintOf(home, role) ??
        `It has not come up in ${START_MS / SECOND} seconds. If the keychain is asking for permission, allow it. ${readLog(service)}`
      );
    await sleep(POLL_MS);
  }
}
