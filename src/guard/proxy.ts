import { once } from 'node:events';
import { Agent, createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { formatHostPort } from '../base/address.js';
import { closeServer, listen } from '../base/http.js';
import { type Bounds, describeBarrier } from '../session/bounds.js';
import { Blocked, type Guard, targetOf } from './guard.js';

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

/** A loopback proxy through which a browser reaches only what the rules allow. TLS passes through unopened. */
export async function startProxy(rules: ProxyRules): Promise<EgressProxy> {
  const agent = new Agent({ keepAlive: true, timeout: 4000 });
  const tunnels = new Set<Duplex>();

  async function forward(incoming: IncomingMessage, response: ServerResponse, url: URL): Promise<void> {
    rules.admit?.(url, false);
    const options = await rules.guard().dialOptions(targetOf(url));
    const barred = rules.bars?.(url) !== undefined;
    const path = incoming.url?.replace(/^http:\/\/[^/]*/i, '');
    const outgoing = request({
      ...options,
      agent,
      path,
      method: incoming.method,
      headers: endToEnd(incoming.rawHeaders, barred) as never,
    });
    response.once('close', () => response.writableFinished || outgoing.destroy());
    const answer = await new Promise<IncomingMessage>((resolve, reject) => {
      incoming.pipe(outgoing.on('error', reject).on('response', resolve));
    });
    const headers = [...endToEnd(answer.rawHeaders, barred), ...(barred ? WITHOUT_ORIGIN : [])];
    response.writeHead(answer.statusCode ?? 502, headers).flushHeaders();
    answer.on('error', () => response.destroy()).pipe(response);
  }

  function refuseIfBarred(url: URL): void {
    const barrier = rules.bars?.(url);
    if (barrier) throw new Blocked(barrier, describeBarrier(barrier, url));
  }

  async function tunnel(client: Duplex, head: Buffer, url: URL): Promise<void> {
    rules.admit?.(url, true);
    refuseIfBarred(url);
    const upstream = await rules.guard().connect(targetOf(url));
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

  const server = createServer({ maxHeaderSize: 256 * 1024, keepAliveTimeout: 0 }, (incoming, response) => {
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
