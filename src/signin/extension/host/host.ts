// The native host: a browser starts it for the extension, and it ends when the browser does.
import type { Readable, Writable } from 'node:stream';
import { FerryError, messageOf, usageError } from '../../../base/errors.js';
import { byteSize, parseJson } from '../../../base/text.js';
import { MINUTE } from '../../../base/time.js';
import { listenForChanges } from '../../../store/vault/database/change-signal.js';
import type { Home } from '../../../store/vault/home.js';
import { type HostMessage, MAX_REQUEST_BYTES } from '../protocol.js';
import { Answers } from './answers.js';
import { frameOf, framesIn, MAX_ANSWER_BYTES } from './frames.js';
import { nextExpiry } from './overview.js';
import { envelope, REQUESTS } from './requests.js';
import { keepSinksInStep } from './syncing.js';

/** Changes that come within this time make one overview. */
const GATHER_MS = 15;

const NOT_UNDERSTOOD =
  'cookieferry did not understand the extension. Run `cookieferry extension install`, and reload the extension.';

export async function serveExtension(home: Home, input: Readable, output: Writable): Promise<void> {
  let lastOverview = '';
  let timer: NodeJS.Timeout | undefined;
  let ticking: NodeJS.Timeout | undefined;
  let syncing: ReturnType<typeof keepSinksInStep> | undefined;
  let stopListening: (() => void) | undefined;

  function send(message: HostMessage): void {
    const frame = frameOf(message);
    const id = 'id' in message ? message.id : undefined;
    const error =
      'cookieferry has more to tell than the browser takes at once. Stop sharing some sites with: cookieferry logout SITE';
    output.write(frame.length <= MAX_ANSWER_BYTES ? frame : frameOf({ id, error }));
  }

  function refuse(call: Home, id: number | undefined, error: unknown): void {
    call.showWhereThrown(error);
    send({ id, error: call.redactor.text(messageOf(error)) });
  }

  function tell(): void {
    clearTimeout(timer);
    timer = undefined;
    const call = home.forCall();
    let dueAt = home.clock() + MINUTE;
    try {
      home.reopenIfDisplaced();
      home.sessions.purge();
      dueAt = Math.min(dueAt, nextExpiry(call));
      const overview = answers.overview(call);
      if (JSON.stringify(overview) !== lastOverview) send({ overview });
      lastOverview = JSON.stringify(overview);
    } catch (error) {
      lastOverview = '';
      refuse(call, undefined, error);
    }
    clearTimeout(ticking);
    ticking = setTimeout(changed, Math.max(dueAt - home.clock(), 0));
  }

  function changed(): void {
    syncing?.changed();
    if (syncing) timer ??= setTimeout(tell, GATHER_MS);
  }

  async function answer({ bytes, isCut }: { bytes: Buffer; isCut: boolean }): Promise<void> {
    const call = home.forCall();
    // The extension writes the id first, so that even a message that is not read can be answered.
    const id = Number(/^\{"id":(\d{1,15})\b/.exec(bytes.toString('latin1', 0, 30))?.[1]) || undefined;
    try {
      if (isCut)
        throw new FerryError(
          'too_large',
          `The browser sent more than ${byteSize(MAX_REQUEST_BYTES)} at once, so nothing was stored. Sign in with a window instead: cookieferry login URL`,
        );
      const message = envelope.safeParse(parseJson(bytes.toString())).data;
      const body = message && REQUESTS[message.type].safeParse(message.body).data;
      if (!message || !body) throw usageError(NOT_UNDERSTOOD);
      home.reopenIfDisplaced();
      const result = await answers.to(call, message.type, body);
      // Once it has the answer, the extension gives back every permission that its overview has no share for.
      if (message.type === 'share') tell();
      send({ id: message.id, result });
      syncing ??= keepSinksInStep(home);
      stopListening ??= listenForChanges(home.directory, changed);
      changed();
    } catch (error) {
      refuse(call, id, error);
    }
  }

  const answers = new Answers(home, changed);
  const underway = new Set<Promise<void>>();
  try {
    for await (const frame of framesIn(input, MAX_REQUEST_BYTES)) {
      const work = answer(frame).finally(() => underway.delete(work));
      underway.add(work);
    }
  } finally {
    await answers.close();
    await Promise.all(underway);
    stopListening?.();
    const last = syncing;
    syncing = undefined;
    clearTimeout(timer);
    clearTimeout(ticking);
    await last?.stop();
    await answers.deliverRest();
  }
}
