import * as http from 'node:http';
import type { AddressInfo, Server } from 'node:net';
import type { Readable } from 'node:stream';
import { formatHostPort, type HostPort } from './address.js';
import { codeOf, FerryError } from './errors.js';
import type { Filtered } from './output.js';

export interface Answer {
  status: number;
  body: Buffer;
  /** This machine's end of the connection. */
  localAddress?: string;
}

export interface PostOptions {
  timeoutMs: number;
  maxBytes: number;
  signal?: AbortSignal;
}

/** Starts listening, and gives the address with the port that was really taken. `setting` names where to choose another. */
export function listen(server: Server, address: HostPort, setting: string): Promise<HostPort> {
  return new Promise((resolve, reject) => {
    server.once('error', (error) => {
      const causes: Record<string, string> = {
        EADDRINUSE: 'another program has that port',
        EADDRNOTAVAIL: 'this machine does not have that address now',
        EACCES: 'this user may not use that port',
      };
      const cause = causes[codeOf(error) ?? ''] ?? codeOf(error);
      reject(
        new FerryError(
          'cannot_listen',
          `Cannot listen on ${formatHostPort(address)}: ${cause}. Choose another address with ${setting}.`,
        ),
      );
    });
    server.listen(address.port, address.host, () =>
      resolve({ host: address.host, port: (server.address() as AddressInfo).port }),
    );
  });
}

export function closeServer(server: http.Server): Promise<void> {
  return new Promise((resolve) => {
    server.close(() => resolve());
    server.closeAllConnections();
  });
}

/** The whole stream, or undefined as soon as it passes `maxBytes`. */
export async function readAll(stream: Readable, maxBytes: number): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function sendJson(
  response: http.ServerResponse,
  status: number,
  body: Filtered<object>,
  headers: http.OutgoingHttpHeaders = {},
): void {
  response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
}

/** `route` below a base URL, which may have a path of its own behind a reverse proxy. */
export function routeOf(base: string, route: string): URL {
  const url = new URL(base);
  url.pathname = url.pathname.replace(new RegExp(`(${route})?/*$`), '') + route;
  return url;
}

/** One POST to a peer. Fails with `unreachable` when no whole answer arrives. */
export async function post(url: URL, body: Uint8Array, { timeoutMs, maxBytes, signal }: PostOptions): Promise<Answer> {
  const client = url.protocol === 'https:' ? await import('node:https') : http;
  const headers = { 'content-type': 'application/octet-stream', 'content-length': body.length };
  const request = client.request(url, { method: 'POST', headers, signal });
  const timer = setTimeout(() => request.destroy(Object.assign(new Error(), { code: 'ETIMEDOUT' })), timeoutMs);
  try {
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      request.on('error', reject).on('response', resolve).end(body);
    });
    const { localAddress } = response.socket;
    const answer = await readAll(response, maxBytes);
    if (!answer) throw Object.assign(new Error(), { code: 'its answer is too large' });
    return { status: response.statusCode ?? 0, body: answer, localAddress };
  } catch (error) {
    request.destroy();
    throw new FerryError('unreachable', `Cannot reach ${url.origin} (${codeOf(error) ?? 'connection lost'}).`);
  } finally {
    clearTimeout(timer);
  }
}
