import { expect, it } from 'vitest';
import * as z from 'zod';
import { TOOLS } from '../../../src/front/mcp/server.js';
import { commonLimits, nameOfLimit, parseSiteLimit } from '../../../src/store/session/reach/site-limit.js';
import { createToken, findToken, listTokens } from '../../../src/store/vault/secrets/access-tokens.js';
import { Guard } from '../../../src/web/net/guard.js';
import { uidIn } from '../../support/acting.js';
import { machine } from '../../support/cli.js';
import { cookie, cookiesOf, fakeClock, HOUR, openHome, signIn, tempDir } from '../../support/homes.js';
import { connectAgent, connectOverHttp, startHttpServer } from '../../support/mcp.js';
import { gatedSite, pinned, redirect, serve } from '../../support/servers.js';

it('sends nothing to a second server by any tool, and shows nothing of its session', async () => {
  const other = await gatedSite();
  const site = await serve({
    '/away': redirect(other.origin),
    '/refresh': `<meta http-equiv="refresh" content="0; url=${other.origin}">`,
    '*': `<h1>Own</h1><link rel="stylesheet" href="${other.origin}/s.css"><script src="${other.origin}/s.js"></script><iframe src="${other.origin}"></iframe>
      <a href="${other.origin}">Away</a><script>fetch('${other.origin}'); navigator.sendBeacon('${other.origin}'); new WebSocket('ws://${other.host}')</script>`,
  });
  const home = openHome({ config: { network: pinned() } });
  for (const { host } of [site, other]) signIn(home, host);
  home.secrets.set({ name: 'COOKIES' }, 'a=0123456789', false);
  const env = {
    BROWSER_ALLOWED_ORIGINS: `${site.origin},${other.origin}`,
    BROWSER_CRED_APP_PASS: 'pass-0123456789',
    COOKIEFERRY_FILES: tempDir(),
    CONSENT_GRANT: 'session_capture',
  };
  const agent = await connectAgent(machine(home.directory, env), { args: ['--tier', '2', '--site', site.host] });
  const { page, changes } = await agent.call('new_page', { url: site.origin, session: true });
  expect((await agent.call('click', { page, uid: uidIn(changes, /Away/) })).status).toBe('blocked');
  const statuses = new Set();
  for (const tool of TOOLS.filter(({ input }) => Object.keys(input.shape).some((name) => /url|domain/i.test(name)))) {
    const optional = { scrape_page: [{}, { render: 'always' }], http_request: [{}, { method: 'POST' }] }[tool.name] ?? [
      {},
    ];
    const takesOwn = !/^site_/.test(tool.name);
    for (const url of [other.origin, ...(takesOwn ? [`${site.origin}/away`] : [])]) {
      const values = { url, page, loginUrl: url, targetUrl: url, domain: url, service: 'app', secret: 'COOKIES' };
      const { required = [] } = z.toJSONSchema(tool.input, { io: 'input' });
      const input = {
        ...Object.fromEntries(required.map((name) => [name, values[name]])),
        ...('url' in tool.input.shape && { url }),
      };
      for (const rest of optional) statuses.add((await agent.call(tool.name, { ...input, ...rest })).status);
    }
  }
  expect([...statuses].sort()).toEqual(['blocked', 'denied', 'unavailable']);
  expect((await agent.call('site_login', { url: site.origin, domain: other.host })).status).toBe('denied');
  expect((await agent.call('scrape_page', { url: `${site.origin}/refresh` })).reason).toBe('site_not_allowed');
  expect((await agent.call('scrape_page', { url: site.origin, render: 'always' })).content).toContain('Own');
  expect((await agent.call('list_sessions')).sessions.map((one) => one.site)).toEqual([site.host]);
  expect([
    other.connections,
    cookiesOf(home, other.host).sid,
    JSON.stringify(agent.tools).includes(other.host),
  ]).toEqual([0, 'token-0123456789', false]);
});

it('keeps a token to its host and the linked provider, beside a token with no limit', async () => {
  const site = await serve({ '*': '<h1>Page</h1>' });
  const hosts = ['wiki.example.com', 'mail.example.com', 'sso.example.org', 'www.example.net'];
  const home = openHome({ config: { network: pinned(...hosts) } });
  for (const host of hosts) {
    const own = { loginUrl: site.at(host), cookies: [cookie('sid', `${host}-0123456789`, { domain: host })] };
    signIn(home, host.replace(/^\w+\./, ''), '', {
      ...own,
      linked: { 'wiki.example.com': ['example.org'], 'mail.example.com': ['example.net'] }[host],
    });
  }
  const server = machine(home.directory);
  const limited = await server.json('mcp', 'token', 'create', 'ci', '--site', 'wiki.example.com', '--expires', '90m');
  expect(Date.parse(limited.expiresAt) - Date.parse(limited.createdAt)).toBeCloseTo(1.5 * HOUR, -3);
  expect((await server.run(['mcp', 'token', 'create', '--site', 'https://wiki.example.com/only/this'])).code).toBe(2);
  const url = await startHttpServer(server);
  const [narrow, wide] = [
    await connectOverHttp(url, limited.token),
    await connectOverHttp(url, (await server.json('mcp', 'token', 'create')).token),
  ];
  const reads = (agent, offset) =>
    Promise.all(hosts.map(async (host) => (await agent.call('scrape_page', { url: site.at(host), offset })).status));
  expect(await reads(wide, 0)).toEqual(['ok', 'ok', 'ok', 'ok']);
  expect(await reads(narrow, 1)).toEqual(['ok', 'blocked', 'ok', 'blocked']);
  expect((await narrow.call('list_sessions')).sessions.map((one) => one.site)).toEqual(['example.com', 'example.org']);
  for (const domain of ['mail.example.com', 'example.org'])
    expect((await narrow.call('site_logout', { domain })).status).toBe('unavailable');
  expect((await narrow.call('site_logout', { domain: 'example.com' })).status).toBe('ok');
  expect(home.sessions.get(home.keyOf('example.com')).hosts).toEqual([`mail.example.com:${site.port}`]);
});

it("does not sign out of another port's login under a limit to the default port", async () => {
  const home = openHome();
  signIn(home, 'example.com', 'token-0123456789', { loginUrl: 'https://example.com:8443/login' });
  const agent = await connectAgent(machine(home.directory), { args: ['--site', 'example.com:443'] });
  await agent.call('site_logout', { domain: 'example.com' });
  expect(cookiesOf(home)).toEqual({ sid: 'token-0123456789' });
});

it('ends a token when its time is up, and frees its name', () => {
  const clock = fakeClock();
  const home = openHome({ clock });
  const { token } = createToken(home, 'ci', { lifetimeMs: HOUR });
  clock.now += HOUR - 1;
  expect(findToken(home, token).name).toBe('ci');
  clock.now += 1;
  expect([findToken(home, token), listTokens(home), createToken(home, 'ci').name]).toEqual([undefined, [], 'ci']);
});

it("gives a token only what the server's limit allows too, and looks up no name outside that", async () => {
  const common = (a, b) => commonLimits(a.map(parseSiteLimit), b.map(parseSiteLimit));
  expect(
    common(['example.com', 'a.example.org'], ['wiki.example.com', 'example.org', 'example.net']).map(nameOfLimit),
  ).toEqual(['a.example.org', 'wiki.example.com']);
  const lookedUp = [];
  const guard = new Guard(
    { allowPrivate: [], resolve: {}, sites: common(['a.example.com'], ['b.example.com']) },
    async (host) => [lookedUp.push(host)],
  );
  await expect(guard.vet(new URL('https://a.example.com/'))).rejects.toThrow(/no site at all/);
  expect(lookedUp).toEqual([]);
});
