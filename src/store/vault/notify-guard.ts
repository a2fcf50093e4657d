// A program of its own, which runs `notify.command` once. It outlives the command line that had the event, so that
// nobody has to wait for the command in order to stop it at its limit or to record its failure.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../../base/errors.js';
import { SIGNALS } from '../../base/exit.js';
import { endTree, isTreeAlive, OWN_TREE } from '../../base/os/processes.js';
import { duration } from '../../base/text.js';
import { isoTime } from '../../base/time.js';
import { appendRecord } from '../audit/trail.js';
import { reshape } from '../redact/redactor.js';
import type { NotifyJob } from './notify.js';

const POLL_MS = 100;

/** Returns once the command and all that it started have ended, or have been stopped. */
async function run(
  { command: [program = '', ...args], input, limitMs }: NotifyJob,
  failed: (how: string) => void,
): Promise<void> {
  let stopped: string | undefined;
  const stop = (how: string) => {
    stopped = how;
    endTree(child);
  };
  for (const signal of SIGNALS) process.on(signal, () => stop(`was stopped by ${signal}`));
  const child = spawn(program, args, { stdio: ['pipe', 'ignore', 'ignore'], ...OWN_TREE });
  setTimeout(stop, limitMs, `was stopped after ${duration(limitMs)}`).unref();
  child.stdin.on('error', () => {}).end(input);
  const [code, signal] = await once(child, 'exit');
  if (signal) failed(stopped ?? `was ended by ${signal}`);
  else if (code !== 0) failed(`exited with ${code}`);
  while (!stopped && isTreeAlive(child)) await sleep(POLL_MS);
}

const job = (await json(process.stdin)) as NotifyJob;
const failed = (how: string) =>
  appendRecord(
    job.home,
    reshape(job.record, (record) => ({ time: isoTime(Date.now()), ...record, reason: `notify.command ${how}` })),
  );
await run(job, failed).catch((error) => failed(`could not be started (${codeOf(error)})`));
