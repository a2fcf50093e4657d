import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { randomHex, sameSecret } from '../../base/crypto/derive.js';
import { FerryError, messageOf } from '../../base/errors.js';
import { closeServer, listen, readAll, sendJson } from '../../base/http.js';
import { parseJson } from '../../base/text.js';
import type { Home } from '../../store/vault/home.js';
import { bearerToken, foreignHeader } from '../../web/net/inbound.js';
import { ACTIONS } from './actions.js';
import { streamEvents } from './events.js';
import { CONTENT_POLICY, PAGE } from './page.js';

const MAX_BODY_BYTES = 256 * 1024;
const HEADERS = {
  'content-security-policy': CONTENT_POLICY,
  'cache-control': 'no-store',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cross-origin-resource-policy': 'same-origin',
};

/**
 * Serves the page on loopback. The token is never a cookie, which every other port of this machine would be sent.
 * `singleUseUrl` is for a browser's command line, where other users can read it.
 */
export async function startDashboard(home: Home, port: number, signal: AbortSignal) {
  home.vault.lastChange();
  const token = randomHex(24);
  let ticket: string | undefined = randomHex(24);

  async function serve(call: Home, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const say = (status: number, message: string) => sendJson(response, status, call.redactor.json({ message }));
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    const { pathname, searchParams } = new URL(request.url ?? '', 'http://dashboard');
    const reading = request.method === 'GET';
    if (foreignHeader(request.headers, []))
      return say(403, 'Requests from other sites are refused. Use the printed address.');
    if (ticket && sameSecret(searchParams.get('ticket') ?? '', ticket)) {
      ticket = undefined;
      return void response.writeHead(303, { location: `/?token=${token}` }).end();
    }
    if (!sameSecret(bearerToken(request.headers) || (reading && searchParams.get('token')) || '', token)) {
      return say(401, 'The token is missing or old. Use the address that `cookieferry dashboard` printed.');
    }
    if (reading && pathname === '/')
      return void response.writeHead(200, { 'content-type': 'text/html; charset=utf-8' }).end(PAGE);
    if (reading && pathname === '/events') return streamEvents(home, response);
    const action = request.method === 'POST' && ACTIONS.get(pathname);
    if (!action) return say(404, 'There is no such page.');
    const body = parseJson(String(await readAll(request, MAX_BODY_BYTES)));
    say(200, await action(call, { ...(body as object) }, signal));
  }

  const server = createServer((request, response) => {
    const call = home.forCall();
    serve(call, request, response).catch((error) =>
      sendJson(response, error instanceof FerryError ? 400 : 500, call.redactor.json({ message: messageOf(error) })),
    );
  });
  const origin = `http://127.0.0.1:${(await listen(server, { host: '127.0.0.1', port }, '--port')).port}`;
  return {
    url: `${origin}/?token=${token}`,
    singleUseUrl: `${origin}/?ticket=${ticket}`,
    close: () => closeServer(server),
  };
}
