// Finding other processes, and ending them with all that they started.
import type { ChildProcess } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { codeOf, orUndefined } from '../errors.js';

const EXIT_WAIT_MS = 2000;

/** The options of `spawn` for a child that `endTree` and `isTreeAlive` will be given. */
export const OWN_TREE = { detached: true };

export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}

/** Whether the child, or anything that it started, still runs. */
export function isTreeAlive({ pid }: ChildProcess): boolean {
  return Boolean(pid && orUndefined(() => process.kill(-pid, 0)));
}

/** Kills the child and all that it started. It is no error if they have ended already. */
export function endTree({ pid }: ChildProcess): void {
  try {
    if (pid) process.kill(-pid, 'SIGKILL');
  } catch (error) {
    // macOS answers EPERM for a group whose processes have all ended.
    if (codeOf(error) !== 'ESRCH' && codeOf(error) !== 'EPERM') throw error;
  }
}

/** The processes whose command line holds this text. Only Linux has /proc, so elsewhere none is found. */
export function processesWith(argument: string): number[] {
  const commandLine = (pid: string) => orUndefined(() => readFileSync(`/proc/${pid}/cmdline`, 'utf8'));
  return (orUndefined(() => readdirSync('/proc')) ?? [])
    .filter((pid) => /^\d+$/.test(pid) && commandLine(pid)?.includes(argument))
    .map(Number);
}

/** Kills those processes and waits for them to go. Synchronous, so that it can run as this process exits. */
export function endProcessesWith(argument: string): void {
  const pause = new Int32Array(new SharedArrayBuffer(4));
  for (let waited = 0, found = processesWith(argument); found.length > 0 && waited < EXIT_WAIT_MS; waited += 20) {
    for (const pid of found.filter(isAlive)) orUndefined(() => process.kill(pid, 'SIGKILL'));
    Atomics.wait(pause, 0, 0, 20);
    found = processesWith(argument);
  }
}
