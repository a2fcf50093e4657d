import { once } from 'node:events';
import { createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { formatHostPort } from '../../base/address.js';
import { codeOf } from '../../base/errors.js';
import { closeServer, listen } from '../../base/http.js';
import { type Bounds, describeBarrier } from '../../store/session/reach/bounds.js';
import { Blocked, type Guard, targetOf } from './guard.js';
import { MAX_HEADER_BYTES, RoutedAgent } from './http-client.js';
import { proxyHeaders, proxyRefused } from './upstream.js';

export interface ProxyRules {
  /** Asked for each connection, so that edited settings apply at once. */
  guard(): Guard;
  /** Throws to refuse a URL before its address is looked up. A tunnel's URL has the scheme `https:`, whatever runs in it. */
  admit?(url: URL, tunnel: boolean): void;
  /** Where cookies must not pass. They cannot be taken out of a tunnel, so that is refused. */
  bars?: Bounds['bars'];
  /** Told of each WebSocket, with the way to end it later. Throws to refuse it. */
  admitSocket?(url: URL, end: () => void): void;
  /** Told of each connection that was refused or failed. */
  failed?(url: URL, error: unknown): void;
}

export interface EgressProxy {
  /** For Chrome's `proxyServer`. */
  url: string;
  close(): Promise<void>;
}

/** Chrome sends even loopback requests to the proxy with this bypass list. */
export const NO_BYPASS = '<-loopback>';

const HOP_BY_HOP = /^(proxy-.*|connection|keep-alive)$/i;

const COOKIE_HEADERS = /^((set-)?cookie|clear-site-data)$/i;
/** A document with this policy has an origin of its own, so its scripts can neither read nor write a cookie. */
const WITHOUT_ORIGIN = [
  'content-security-policy',
  'sandbox allow-scripts allow-forms allow-modals allow-popups allow-popups-to-escape-sandbox',
];
const TLS_HANDSHAKE = 0x16;
const OFFER_OF_HTTP2 = '\x02h2\x08http/1.1';

function endToEnd(rawHeaders: string[], barred: boolean): string[] {
  const passes = (name = '') => !HOP_BY_HOP.test(name) && !(barred && COOKIE_HEADERS.test(name));
  return rawHeaders.filter((_, index) => passes(rawHeaders[index - (index % 2)]));
}

/** The headers that Node will write. With chunks there is no length, as in Chrome. */
function writable(headers: string[]): string[] {
  const pairs = headers.flatMap((name, at) => (at % 2 === 0 ? [[name, headers[at + 1] ?? ''] as const] : []));
  const isChunked = pairs.some(([name]) => /^transfer-encoding$/i.test(name));
  return pairs
    .filter(([name]) => /^[\w!#$%&'*+.^`|~-]+$/.test(name) && !(isChunked && /^content-length$/i.test(name)))
    .flatMap(([name, value]) => [name, value.replace(/[^\t -~\x80-\xff]/g, '')]);
}

/** Asks again, and hands Chrome the answer's bytes as they are. It reads some that Node cannot. */
function passUnread(upstream: Duplex, path: string, headers: string[], client: Duplex): void {
  const lines = headers.map((text, at) => (at % 2 === 0 ? `${text}: ` : `${text}\r\n`)).join('');
  upstream.write(`GET ${path} HTTP/1.1\r\n${lines}Connection: close\r\n\r\n`, 'latin1');
  // Chrome must not send another request on a connection that no longer leads to this proxy's server.
  client.once('close', () => upstream.destroy()).once('data', () => client.destroy());
  upstream.on('error', () => client.destroy()).pipe(client);
}

/** A loopback proxy through which a browser reaches only what the rules allow. TLS passes through unopened. */
export async function startProxy(rules: ProxyRules): Promise<EgressProxy> {
  const agent = new RoutedAgent(4000);
  const tunnels = new Set<Duplex>();

  async function forward(incoming: IncomingMessage, response: ServerResponse, url: URL): Promise<void> {
    rules.admit?.(url, false);
    const guard = rules.guard();
    const route = await guard.routeTo(targetOf(url), false);
    const barred = rules.bars?.(url) !== undefined;
    const options = agent.optionsFor(guard, route, url, incoming.url?.replace(/^http:\/\/[^/]*/i, '') ?? '/');
    const sent = [
      ...endToEnd(incoming.rawHeaders, barred),
      ...Object.entries(route.proxy ? proxyHeaders(route.proxy) : {}).flat(),
    ];
    const outgoing = request({ ...options, method: incoming.method, headers: sent as never });
    response.once('close', () => response.writableFinished || outgoing.destroy());
    const answer = await new Promise<IncomingMessage>((resolve, reject) => {
      incoming.pipe(outgoing.on('error', reject).on('response', resolve));
    }).catch((error) =>
      codeOf(error)?.startsWith('HPE_') && incoming.method === 'GET' && !barred ? undefined : Promise.reject(error),
    );
    if (!answer)
      return passUnread(
        await (route.proxy ? guard.connectToProxy(route) : guard.connect(route)),
        `${options.path}`,
        sent,
        incoming.socket,
      );
    if (route.proxy && answer.statusCode === 407) throw proxyRefused(route.proxy, route.target, 407);
    const headers = [...endToEnd(answer.rawHeaders, barred), ...(barred ? WITHOUT_ORIGIN : [])];
    // An empty write sends the headers byte for byte, where `flushHeaders` would encode them as UTF-8 a second time.
    response.writeHead(answer.statusCode ?? 502, writable(headers)).write(Buffer.alloc(0));
    answer.on('error', () => response.destroy()).pipe(response);
  }

  function refuseIfBarred(url: URL): void {
    const barrier = rules.bars?.(url);
    if (barrier) throw new Blocked(barrier, describeBarrier(barrier, url));
  }

  async function tunnel(client: Duplex, head: Buffer, url: URL): Promise<void> {
    rules.admit?.(url, true);
    refuseIfBarred(url);
    const guard = rules.guard();
    const upstream = await guard.connect(await guard.routeTo(targetOf(url), true));
    if (client.destroyed) upstream.destroy();
    client.once('close', () => upstream.destroy()).write('HTTP/1.1 200 Connection Established\r\n\r\n');
    upstream.on('error', () => client.destroy());
    const [first]: [Buffer] = head.length > 0 ? [head] : ((await once(client, 'data')) as [Buffer]);
    // What is not TLS is a `ws:` connection. Chrome offers HTTP/2 for every TLS connection but a WebSocket's.
    const isTls = first[0] === TLS_HANDSHAKE;
    const real = isTls ? url : new URL(`http://${formatHostPort(targetOf(url))}`);
    if (!isTls) refuseIfBarred(real);
    if (!isTls || !first.includes(OFFER_OF_HTTP2)) rules.admitSocket?.(real, () => client.destroy());
    upstream.write(first);
    client.pipe(upstream).pipe(client);
  }

  const server = createServer({ maxHeaderSize: MAX_HEADER_BYTES, keepAliveTimeout: 0 }, (incoming, response) => {
    const url = URL.parse(incoming.url ?? '');
    if (url?.protocol !== 'http:') return void response.writeHead(400).end();
    forward(incoming, response, url).catch((error) => {
      if (!response.destroyed) rules.failed?.(url, error);
      // Any status would look like the site's own answer.
      response.destroy();
    });
  });
  server.on('connect', (incoming, client, head) => {
    tunnels.add(client.on('error', () => client.destroy()).once('close', () => tunnels.delete(client)));
    const url = URL.parse(`https://${incoming.url}`);
    if (!url) return void client.destroy();
    tunnel(client, head, url).catch((error) => {
      rules.failed?.(url, error);
      client.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    });
  });
  const address = await listen(server, { host: '127.0.0.1', port: 0 }, 'a working loopback interface');
  return {
    url: `http://${formatHostPort(address)}`,
    close() {
      for (const client of tunnels) client.destroy();
      agent.destroy();
      return closeServer(server);
    },
  };
}
