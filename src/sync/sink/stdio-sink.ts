// A sink for one SSH connection. It opens no port, and ends when the connection does.
import type { Readable, Writable } from 'node:stream';
import { FerryError, messageOf, orUndefined } from '../../base/errors.js';
import { MINUTE } from '../../base/time.js';
import { listenForChanges } from '../../store/vault/database/change-signal.js';
import { openSqlite } from '../../store/vault/database/sqlite.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { isRunning } from '../daemon.js';
import { lineOf, readLines, toServer } from '../ssh/lines.js';
import { Refusal } from '../wire/frame.js';
import { MAX_BODY_BYTES } from '../wire/limits.js';
import { Answerer, type Reply, statusOf } from './answerer.js';
import { authenticate } from './receive-envelope.js';

/** sshd may never notice a laptop that went to sleep. A watcher asks every minute, and a person gets this long to answer a question. */
const SILENCE_MS = 10 * MINUTE;

/** Answers a request that no pairing has sealed, and that only the SSH login vouches for. */
export type SetUp = (path: string, body: Buffer) => Promise<{ status: number; body?: Uint8Array }>;

export async function serveStdio(home: SyncHome, input: Readable, output: Writable, setUp?: SetUp): Promise<void> {
  // Failing before the greeting makes the start script look for a Node that can load it.
  openSqlite(':memory:').close();
  const answerer = new Answerer(home, () => {});
  let leave: (() => void) | undefined;
  let stopListening: (() => void) | undefined;

  async function serve(path: string, body: Buffer, send: (reply: Awaited<ReturnType<SetUp>>) => void): Promise<void> {
    if (body.length > MAX_BODY_BYTES) throw new Refusal(413, 'too_large');
    home.reopenIfDisplaced();
    if (path !== '/sync' && path !== '/wait') return send(setUp ? await setUp(path, body) : { status: 403 });
    const caller = { ...authenticate(home, path, body), overSsh: { hasService: isRunning(home, 'sink') } };
    if (path === '/sync') return void answerer.sync(caller, send);
    stopListening ??= listenForChanges(home.directory, () => orUndefined(() => answerer.wakeSources()));
    leave = answerer.wait(caller, send);
  }

  /** SSH has shown who is listening, so the cause can be told without a seal. */
  function refusal(error: unknown): Reply {
    orUndefined(() => answerer.record('ssh', error));
    const cause = error instanceof FerryError ? home.redactor.text(messageOf(error)) : '';
    return { status: statusOf(error), body: Buffer.from(cause) };
  }

  await new Promise<void>((end) => {
    const silence = setTimeout(end, SILENCE_MS);
    readLines(input, toServer, ({ id, path, body }) => {
      silence.refresh();
      const send = (reply: Awaited<ReturnType<SetUp>>) =>
        output.write(
          lineOf({ is: 'answer', id, status: reply.status, body: Buffer.from(reply.body ?? '').toString('base64') }),
        );
      serve(path, body, send).catch((error) => send(refusal(error)));
    });
    const stop = () => {
      clearTimeout(silence);
      end();
    };
    input.on('end', stop).on('error', stop);
    output.on('error', stop).write(lineOf({ is: 'ready' }));
  });
  stopListening?.();
  leave?.();
}
