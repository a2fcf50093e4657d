import { isUtf8 } from 'node:buffer';
import * as http from 'node:http';
import type { Duplex } from 'node:stream';
import { unlessAborted } from '../../base/async.js';
import { codeOf } from '../../base/errors.js';
import { type Guard, type Route, targetOf } from './guard.js';
import { proxyHeaders, proxyRefused } from './upstream.js';

/** As in Chrome. */
export const MAX_HEADER_BYTES = 256 * 1024;
/** A byte that is no UTF-8 is held as the code point this far above it, which no text has. */
const RAW_BYTE = 0xdc00;

export interface Outgoing {
  method: string;
  headers: Record<string, string>;
  body?: Uint8Array;
  /** A server may close an idle connection just as it is reused, which a request that cannot be sent again must not risk. */
  needsNewConnection?: boolean;
  signal?: AbortSignal;
}

/** Whether the method only asks for something, so that sending it twice does no harm. */
export function isRead(method: string): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** Node reads header bytes as Latin-1, and sites write them as UTF-8. Other bytes are kept, so that they go back unchanged. */
export function headerText(raw: string, other: 'latin1' | 'kept' = 'latin1'): string {
  const bytes = Buffer.from(raw, 'latin1');
  if (isUtf8(bytes)) return bytes.toString();
  return other === 'kept'
    ? raw.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(RAW_BYTE + byte.charCodeAt(0)))
    : raw;
}

function headerBytes(text: string): string {
  const bytesOf = (part: string, at: number) =>
    at % 2 ? String.fromCharCode(part.charCodeAt(0) - RAW_BYTE) : Buffer.from(part).toString('latin1');
  return text
    .split(/([\udc80-\udcff])/u)
    .map(bytesOf)
    .join('');
}

/** Keeps connections for reuse, and makes each by the route that its request was vetted for. */
export class RoutedAgent extends http.Agent {
  constructor(idleMs: number) {
    super({ keepAlive: true, timeout: idleMs });
  }

  /** Options for `http.request`, which then only writes HTTP on the connection that it is given. */
  optionsFor(guard: Guard, route: Route, url: URL, path: string): http.RequestOptions {
    const isForwarded = route.proxy !== undefined && !route.isSecure;
    const connect = () =>
      route.isSecure ? guard.connectSecurely(route) : isForwarded ? guard.connectToProxy(route) : guard.connect(route);
    const own = { connect, pool: `${url.origin} ${route.proxy?.host} ${route.proxy?.port}` };
    // Chrome reads answers that the strict parser refuses, and no answer here is shared between clients.
    const lenient = { insecureHTTPParser: true, maxHeaderSize: MAX_HEADER_BYTES };
    return { ...own, ...lenient, agent: this, setHost: false, path: isForwarded ? url.origin + path : path };
  }

  override getName(options?: object): string {
    return (options as { pool: string }).pool;
  }

  override createConnection(options: object, done?: (error: Error | null, socket: Duplex) => void): undefined {
    (options as { connect(): Promise<Duplex> }).connect().then(
      (socket) => done?.(null, socket),
      (error) => done?.(error, undefined as never),
    );
  }
}

/** Single requests under one guard's rules. */
export class HttpClient {
  private readonly agent = new RoutedAgent(30_000);

  constructor(readonly guard: Guard) {}

  /** Resolves when the headers have arrived. */
  async request(url: URL, outgoing: Outgoing): Promise<http.IncomingMessage> {
    const { method, body, signal } = outgoing;
    const route = await this.guard.routeTo(targetOf(url), url.protocol === 'https:');
    const proxy = route.isSecure ? undefined : route.proxy;
    const once = outgoing.needsNewConnection && { connection: 'close' };
    const own = Object.entries({ host: url.host, ...outgoing.headers, ...once, ...(proxy && proxyHeaders(proxy)) });
    const headers = Object.fromEntries(own.map(([name, value]) => [name, headerBytes(value)]));
    const request = http.request({
      ...this.agent.optionsFor(this.guard, route, url, url.pathname + url.search),
      ...(once && { pool: 'used once' }),
      method,
      headers,
      signal,
    });
    try {
      const answered = new Promise<http.IncomingMessage>((resolve, reject) =>
        request.on('error', reject).on('response', resolve).end(body),
      );
      // A request that has no connection yet does not report its abort.
      const response = await (signal ? unlessAborted(signal, answered) : answered);
      if (!proxy || response.statusCode !== 407) return response;
      response.destroy();
      throw proxyRefused(proxy, route.target, 407);
    } catch (error) {
      if (request.reusedSocket && codeOf(error) === 'ECONNRESET' && isRead(method)) return this.request(url, outgoing);
      throw error;
    }
  }
}
