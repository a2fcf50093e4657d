import { createServer as createHttpServer } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { toNodeHandler } from '@modelcontextprotocol/node';
import { type AuthInfo, createMcpHandler } from '@modelcontextprotocol/server';
import { formatHostPort, isLoopback, parseHostPort } from '../../base/address.js';
import { messageOf } from '../../base/errors.js';
import { closeServer, listen, sendJson } from '../../base/http.js';
import { print } from '../../base/output.js';
import { refusalBudget } from '../../store/audit/throttle.js';
import { verbatim } from '../../store/redact/redactor.js';
import { commonLimits, parseSiteLimit, type SiteLimit } from '../../store/session/reach/site-limit.js';
import type { Home } from '../../store/vault/home.js';
import { type AccessToken, findToken } from '../../store/vault/secrets/access-tokens.js';
import { bearerToken, foreignHeader } from '../../web/net/inbound.js';
import { httpAddress } from './clients.js';
import { createServer } from './server.js';
import type { Services } from './shared-parts.js';

const REFUSALS = {
  host: [403, 'This server does not answer to that Host. The operator can add it with --allow-host.'],
  origin: [403, 'Requests from web pages of other origins are refused. Connect from an MCP client.'],
  token: [
    401,
    'A bearer token is required, and one that has expired or was revoked does not count. The operator can make one: cookieferry mcp token create',
  ],
} as const;

/** Serves Streamable HTTP at `/mcp`. `where` is `host:port`, or a port on loopback. */
export async function serveHttp(
  home: Home,
  services: Services,
  where?: string,
  names: string[] = [],
  limits?: SiteLimit[],
) {
  const at = httpAddress(where);
  const ownNames = [at.host, ...names.map((name) => parseHostPort(name)?.host ?? name)];
  home.vault.lastChange();
  const handler = createMcpHandler(({ authInfo }) => {
    const { id, tenant, user, tier, sites } = (authInfo as AuthInfo).extra as unknown as AccessToken;
    return createServer(home.as({ tenant, user, tier }), services, {
      token: id,
      sites: commonLimits(limits, sites?.map(parseSiteLimit)),
    });
  });
  const serve = toNodeHandler(handler);
  const mayRecord = refusalBudget(home.clock);
  // Node accepts one connection in each turn of its event loop. Starting one request a turn keeps turns short, so a new client is not left waiting.
  let lastStarted = Promise.resolve();
  const server = createHttpServer((request, response) => {
    try {
      home.reopenIfDisplaced();
      const foreign = foreignHeader(request.headers, ownNames, !isLoopback(at.host));
      const token = foreign ? undefined : findToken(home, bearerToken(request.headers));
      if (!token) {
        const [status, error] = REFUSALS[foreign ?? 'token'];
        if (mayRecord()) home.audit({ event: 'http', outcome: 'refused', reason: foreign ?? 'token' });
        sendJson(response, status, verbatim({ error }), foreign ? {} : { 'www-authenticate': 'Bearer' });
      } else if (!/^\/mcp\/?(\?|$)/.test(request.url ?? '')) {
        sendJson(response, 404, verbatim({ error: 'The endpoint is /mcp.' }));
      } else {
        const auth = { token: '', clientId: token.id, scopes: [], extra: { ...token } };
        lastStarted = lastStarted.then(() => setImmediate());
        void lastStarted.then(() => serve(Object.assign(request, { auth }), response));
      }
    } catch (error) {
      print('stderr', home.redactor.text(messageOf(error)));
      sendJson(
        response,
        503,
        verbatim({
          error: 'The server cannot read its vault or settings. The operator can run: cookieferry doctor',
        }),
      );
    }
  });
  const address = await listen(server, at, '--http');
  return {
    address,
    url: `http://${formatHostPort(address)}/mcp`,
    close: () => Promise.all([handler.close(), closeServer(server)]),
  };
}
