// What a daemon says of itself. A service manager knows only that a process exists, and this tells whether it has come up.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { orUndefined } from '../../base/errors.js';
import { readIfPresent, writePrivateFile } from '../../base/files.js';
import { parseJson } from '../../base/text.js';
import { MINUTE } from '../../base/time.js';

/** A daemon that has lasted this long is in no crash loop, whatever became of those before it. */
const STEADY_MS = MINUTE;
/** One kill is an accident. */
const CRASHES_OF_A_LOOP = 2;

const schema = z.object({
  pid: z.number(),
  startedAt: z.number(),
  phase: z.enum(['starting', 'ready', 'stopped']),
  /** How many daemons in a row, just before this one, ended young and without being asked to. */
  crashes: z.number(),
});

export type DaemonRecord = z.output<typeof schema>;

const pathOf = (home: string, role: string) => join(home, 'locks', `${role}.json`);
const isYoung = ({ startedAt }: DaemonRecord) => Math.abs(Date.now() - startedAt) < STEADY_MS;

/** A full disk must not stop a daemon, and a record of another process would be worse than none. */
function write(home: string, role: string, record: DaemonRecord): void {
  try {
    writePrivateFile(pathOf(home, role), JSON.stringify(record));
  } catch {
    forgetDaemon(home, role);
  }
}

/** A record outlasts its daemon, so it counts only while the role's lock is held. */
export function daemonRecord(home: string, role: string): DaemonRecord | undefined {
  return orUndefined(() => schema.parse(parseJson(String(readIfPresent(pathOf(home, role))))));
}

export function noteStarting(home: string, role: string): void {
  const last = daemonRecord(home, role);
  const crashes = last && last.phase !== 'stopped' && isYoung(last) ? last.crashes + 1 : 0;
  write(home, role, { pid: process.pid, startedAt: Date.now(), phase: 'starting', crashes });
}

function advance(home: string, role: string, phase: DaemonRecord['phase']): void {
  const record = daemonRecord(home, role);
  if (record?.pid === process.pid) write(home, role, { ...record, phase });
}

/** A daemon calls this once nothing is left that could refuse its start. `service install` waits for it. */
export function noteReady(home: string, role: string): void {
  advance(home, role, 'ready');
}

export function noteStopped(home: string, role: string): void {
  advance(home, role, 'stopped');
}

export function forgetDaemon(home: string, role: string): void {
  orUndefined(() => rmSync(pathOf(home, role), { force: true }));
}

export function keepsCrashing(record: DaemonRecord): boolean {
  return record.crashes >= CRASHES_OF_A_LOOP && isYoung(record);
}
