import { once } from 'node:events';
import { request } from 'node:http';
import { expect, it } from 'vitest';
import { foreignHeader } from '../../../src/web/net/inbound.js';
import { machine } from '../../support/cli.js';
import { contentsOf, homeDir, openHome, signIn } from '../../support/homes.js';
import { CLIENTS, connectOverHttp, startHttpServer } from '../../support/mcp.js';
import { gatedSite, pinned } from '../../support/servers.js';

it('serves each token as its own user, to every kind of client, and opens no window', async () => {
  const site = await gatedSite();
  const home = openHome({ user: 'work', config: { network: pinned() } });
  signIn(home, site.host);
  const server = machine(home.directory, { CONSENT_GRANT: 'session_capture', DISPLAY: ':9999' });
  const [work, other] = [
    await server.json('mcp', 'token', 'create', '--user', 'work'),
    await server.json('mcp', 'token', 'create'),
  ];
  const url = await startHttpServer(server);
  expect(url).toContain('127.0.0.1');
  for (const kind of Object.keys(CLIENTS)) {
    expect(
      (await (await connectOverHttp(url, work.token, kind)).call('scrape_page', { url: site.origin })).status,
    ).toBe('ok');
  }
  const agent = await connectOverHttp(url, other.token);
  expect((await agent.call('scrape_page', { url: site.origin })).status).toBe('login_required');
  expect((await agent.call('site_login', { url: site.origin })).status).toBe('http_mode_unsupported');
  expect(JSON.stringify(home.vault.table('access-token').all()) + contentsOf(home.directory)).not.toContain(work.token);
});

it('refuses a missing or revoked token, and a foreign Host or Origin', async () => {
  const server = machine(homeDir());
  const { token } = await server.json('mcp', 'token', 'create', 'ci');
  const url = await startHttpServer(server);
  const statusWith = async (headers) => {
    const common = {
      authorization: `Bearer ${token}`,
      'content-type': 'application/json',
      accept: 'application/json, text/event-stream',
    };
    const sent = request(url, { method: 'POST', headers: { ...common, ...headers } }).end(
      '{"jsonrpc":"2.0","id":1,"method":"ping"}',
    );
    return (await once(sent, 'response'))[0].resume().statusCode;
  };
  const cases = [
    {},
    { authorization: '' },
    { authorization: 'Bearer cft_0' },
    { host: 'rebound.example' },
    { origin: 'https://example.com' },
    { origin: 'null' },
  ];
  expect(await Promise.all(cases.map(statusWith))).toEqual([200, 401, 401, 403, 403, 403]);
  expect(await server.json('mcp', 'token', 'list')).toEqual([expect.not.objectContaining({ token })]);
  await server.json('mcp', 'token', 'revoke', 'ci');
  expect(await statusWith({})).toBe(401);
});

it('answers to an outside address or name only when told to', () => {
  const hosts = ['10.0.0.5:9997', 'box.example:9997', 'other.example:9997'];
  expect(hosts.map((host) => foreignHeader({ host }, []))).toEqual(['host', 'host', 'host']);
  expect(hosts.map((host) => foreignHeader({ host }, ['box.example'], true))).toEqual([undefined, undefined, 'host']);
});
