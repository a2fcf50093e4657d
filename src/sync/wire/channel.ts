import type * as z from 'zod';
import { codeOf, FerryError, messageOf } from '../../base/errors.js';
import { routeOf } from '../../base/http.js';
import { formatSshAddress, sshAddressIn } from '../../base/ssh-address.js';
import { printable, shellCommand } from '../../base/text.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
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
  /** Given when a person is at the terminal: `ssh` may then ask them, and this shows what it says besides. */
  show?(line: string): void;
}

const setUrl = (name: string) => shellCommand('cookieferry', 'peers', 'set', name, '--url', 'HOST:PORT');

/** The sink has seen this sequence number or a later one. */
export class SequenceBehind extends Error {
  constructor(readonly lastSequence: number) {
    super('replay');
  }
}

async function carry(
  home: SyncHome,
  sink: SinkLink,
  route: SyncPath,
  request: Buffer,
  { transport = post, timeoutMs = EXCHANGE_TIMEOUT_MS, signal, show }: CallOptions,
): Promise<PostAnswer> {
  const address = sshAddressIn(sink.url);
  if (address)
    return (await import('../ssh/pool.js')).requestOverSsh(home, address, route, request, { timeoutMs, signal, show });
  const { name } = sink.peer;
  const url = routeOf(sink.url.replace(/\/sync\/?$/, ''), route);
  const options = { network: home.settings.network, timeoutMs, maxBytes: MAX_BODY_BYTES, signal };
  return transport(url, request, options).catch((error) => {
    if (codeOf(error) !== 'unreachable') throw error;
    throw new FerryError(
      'unreachable',
      `${messageOf(error)} Check that \`cookieferry sink\` runs on ${name}. If its address has changed: ${setUrl(name)}`,
    );
  });
}

/** Sends one sealed message to a sink and reads its sealed answer. Nothing that is not sealed is believed. */
export async function callSink<T>(
  home: SyncHome,
  sink: SinkLink,
  route: SyncPath,
  message: object,
  schema: z.ZodType<T>,
  options: CallOptions,
): Promise<T> {
  const { name, link, keys } = sink.peer;
  const request = sealRequest(link, keys, route, message);
  const { status, body } = await carry(home, sink, route, request, options);
  const plaintext = openReply(keys, request, status, body);
  if (!plaintext) throw unsealed(sink, status, body);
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

function unsealed({ name, url }: SinkLink, status: number, body: Buffer): FerryError {
  const address = sshAddressIn(url);
  if (status === 401) {
    const cure = address
      ? `: ${shellCommand('cookieferry', 'pair', '--ssh', formatSshAddress(address), '--peer', name, '--replace')}`
      : ', run there: cookieferry pair --as sink --replace';
    return new FerryError(
      'bad_key',
      `${name} does not know this machine's key: it was reinstalled, it removed the pairing, or one side was restored from an old backup. To pair again${cure}`,
    );
  }
  // SSH vouches for whose words these are.
  if (status === 503 && address)
    return new FerryError('sink_halted', `On ${name}: ${printable(body.toString().slice(0, 2000))}`);
  if (address)
    return new FerryError(
      'not_a_sink',
      `${name} answered ${status} without its seal. Something in its shell's start-up files may write into the connection. Run \`cookieferry doctor\` there.`,
    );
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
