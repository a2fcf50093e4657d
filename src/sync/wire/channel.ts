import type * as z from 'zod';
import { codeOf, FerryError, messageOf } from '../../base/errors.js';
import { routeOf } from '../../base/http.js';
import { printable, shellCommand } from '../../base/text.js';
import type { NetworkSettings } from '../../store/config/settings.js';
import { type PostAnswer, type PostOptions, post } from '../../web/net/post.js';
import type { SinkLink } from '../pairing/links.js';
import { decode, openReply, Refusal, type SyncPath, sealRequest } from './frame.js';
import { EXCHANGE_TIMEOUT_MS, MAX_BODY_BYTES } from './limits.js';
import { replaySchema, troubleSchema } from './messages.js';

export type Transport = (url: URL, body: Buffer, options: PostOptions) => Promise<PostAnswer>;

export interface CallOptions {
  transport?: Transport;
  timeoutMs?: number;
  signal?: AbortSignal;
}

const setUrl = (name: string) => shellCommand('cookieferry', 'peers', 'set', name, '--url', 'HOST:PORT');

/** The sink has seen this sequence number or a later one. */
export class SequenceBehind extends Error {
  constructor(readonly lastSequence: number) {
    super('replay');
  }
}

/** Sends one sealed message to a sink and reads its sealed answer. Nothing that is not sealed is believed. */
export async function callSink<T>(
  network: NetworkSettings,
  sink: SinkLink,
  route: SyncPath,
  message: object,
  schema: z.ZodType<T>,
  options: CallOptions,
): Promise<T> {
  const { transport = post, timeoutMs = EXCHANGE_TIMEOUT_MS, signal } = options;
  const { name, link, keys } = sink.peer;
  const request = sealRequest(link, keys, route, message);
  const url = routeOf(sink.url.replace(/\/sync\/?$/, ''), route);
  const { status, body } = await transport(url, request, {
    network,
    timeoutMs,
    maxBytes: MAX_BODY_BYTES,
    signal,
  }).catch((error) => {
    if (codeOf(error) !== 'unreachable') throw error;
    throw new FerryError(
      'unreachable',
      `${messageOf(error)} Check that \`cookieferry sink\` runs on ${name}. If its address has changed: ${setUrl(name)}`,
    );
  });
  const plaintext = openReply(keys, request, status, body);
  if (!plaintext) throw unsealed(sink, status);
  try {
    if (status === 200) return decode(plaintext, schema);
    if (status === 409) throw new SequenceBehind(decode(plaintext, replaySchema).lastSequence);
    throw new FerryError(
      'sink_refused',
      `${name} answered ${status}: ${printable(decode(plaintext, troubleSchema).error)}`,
    );
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new FerryError(
      error.reason,
      `${name} speaks another version of the protocol. Upgrade cookieferry on both machines.`,
    );
  }
}

function unsealed({ name, url }: SinkLink, status: number): FerryError {
  if (status === 401) {
    return new FerryError(
      'bad_key',
      `${name} does not know this machine's key: it was reinstalled, it removed the pairing, or one side was restored from an old backup. To pair again, run there: cookieferry pair --as sink --replace`,
    );
  }
  if (status === 503)
    return new FerryError(
      'sink_halted',
      `${name} cannot read its vault or settings. Run \`cookieferry doctor\` there.`,
    );
  return new FerryError(
    'not_a_sink',
    `${url} answered ${status} without ${name}'s seal. If its address has changed: ${setUrl(name)}`,
  );
}
