import { Agent, createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { formatHostPort } from '../base/address.js';
import { closeServer, listen } from '../base/http.js';
import { Blocked, type Guard, targetOf } from './guard.js';

export interface ProxyRules {
  /** Asked for each connection, so that edited settings apply at once. */
  guard(): Guard;
  /** Throws to refuse a URL before its address is looked up. A tunnel's URL has the scheme `https:`, whatever runs in it. */
  admit?(url: URL, tunnel: boolean): void;
  /** Whether cookies must not pass to or from a URL. They cannot be taken out of a tunnel, so that is refused. */
  barsCookies?(url: URL): boolean;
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

function endToEnd(rawHeaders: string[], barsCookies = false): string[] {
  const passes = (name = '') => !HOP_BY_HOP.test(name) && !(barsCookies && /^(set-)?cookie$/i.test(name));
  return rawHeaders.filter((_, index) => passes(rawHeaders[index - (index % 2)]));
}

/** A loopback proxy through which a browser reaches only what the rules allow. TLS passes through unopened. */
export async function startProxy(rules: ProxyRules): Promise<EgressProxy> {
  const agent = new Agent({ keepAlive: true, timeout: 4000 });
  const tunnels = new Set<Duplex>();

  async function forward(incoming: IncomingMessage, response: ServerResponse, url: URL): Promise<void> {
    rules.admit?.(url, false);
    const options = await rules.guard().dialOptions(targetOf(url));
    const path = incoming.url?.replace(/^http:\/\/[^/]*/i, '');
    const outgoing = request({
      ...options,
      agent,
      path,
      method: incoming.method,
      headers: endToEnd(incoming.rawHeaders, rules.barsCookies?.(url)) as never,
    });
    response.once('close', () => response.writableFinished || outgoing.destroy());
    const answer = await new Promise<IncomingMessage>((resolve, reject) => {
      incoming.pipe(outgoing.on('error', reject).on('response', resolve));
    });
    response.writeHead(answer.statusCode ?? 502, endToEnd(answer.rawHeaders, rules.barsCookies?.(url))).flushHeaders();
    answer.on('error', () => response.destroy()).pipe(response);
  }

  async function tunnel(client: Duplex, head: Buffer, url: URL): Promise<void> {
    rules.admit?.(url, true);
    if (rules.barsCookies?.(url)) {
      throw new Blocked(
        'other_port',
        `${url.host} would be sent the cookies of another port of its host. Read it by its own URL.`,
      );
    }
    const upstream = await rules.guard().connect(targetOf(url));
    if (client.destroyed) upstream.destroy();
    client.once('close', () => upstream.destroy()).write('HTTP/1.1 200 Connection Established\r\n\r\n');
    upstream.on('error', () => client.destroy()).write(head);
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
