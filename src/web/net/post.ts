// Requests to a paired machine.
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { unlessAborted } from '../../base/async.js';
import { codeOf, FerryError } from '../../base/errors.js';
import { readAll } from '../../base/http.js';
import { localNetworkHint } from '../../base/os/hints.js';
import { TimeLimit } from '../../base/time-limit.js';
import type { NetworkSettings } from '../../store/config/settings.js';
import { classify } from './address.js';
import { Guard, targetOf } from './guard.js';
import { HttpClient } from './http-client.js';

export interface PostAnswer {
  status: number;
  body: Buffer;
  /** This machine's end of the connection. */
  localAddress?: string;
}

export interface PostOptions {
  network: NetworkSettings;
  timeoutMs: number;
  maxBytes: number;
  signal?: AbortSignal;
}

const clients = new WeakMap<NetworkSettings, HttpClient>();

/** One POST. Fails with `unreachable` when no whole answer arrives. */
export async function post(
  url: URL,
  body: Uint8Array,
  { network, timeoutMs, maxBytes, signal }: PostOptions,
): Promise<PostAnswer> {
  const client = clients.get(network) ?? new HttpClient(new Guard(network, undefined, 'peer'));
  clients.set(network, client);
  const limit = new TimeLimit(timeoutMs, signal);
  let response: IncomingMessage | undefined;
  try {
    const headers = { 'content-type': 'application/octet-stream', 'content-length': String(body.length) };
    response = await unlessAborted(
      limit.signal,
      client.request(url, { method: 'POST', headers, body, signal: limit.signal }),
    );
    const { localAddress } = response.socket;
    const answer = await readAll(response, maxBytes);
    if (!answer) throw Object.assign(new Error(), { code: 'its answer is too large' });
    return { status: response.statusCode ?? 0, body: answer, localAddress };
  } catch (error) {
    response?.destroy();
    const stopped = limit.signal.aborted && (signal?.aborted ? 'ABORT_ERR' : 'ETIMEDOUT');
    if (!stopped && error instanceof FerryError) throw new FerryError('unreachable', error.message);
    const code = stopped || (codeOf(error) ?? 'connection lost');
    const { host } = targetOf(url);
    const isLocal = isIP(host) ? classify(host) === 'private' : !host.includes('.') || host.endsWith('.local');
    const hint = isLocal && localNetworkHint(code);
    throw new FerryError('unreachable', `Cannot reach ${url.origin} (${code}).${hint ? ` ${hint}` : ''}`);
  } finally {
    limit.end();
  }
}
