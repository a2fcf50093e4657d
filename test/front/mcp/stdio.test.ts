import { expect, it } from 'vitest';
import { AgentLogins } from '../../../src/signin/approval/agent-logins.js';
import { machine } from '../../support/cli.js';
import { homeDir, openHome, signIn, tempDir } from '../../support/homes.js';
import { CLIENTS, connectAgent } from '../../support/mcp.js';
import { startScreen } from '../../support/screen.js';
import { gatedSite, pinned } from '../../support/servers.js';

const CONSENT = { CONSENT_GRANT: 'session_capture' };

it.each(Object.keys(CLIENTS))('serves the session tools to %s', async (kind) => {
  const site = await gatedSite();
  const home = openHome({ config: { network: pinned() } });
  signIn(home, site.host);
  const agent = await connectAgent(machine(home.directory), { kind });
  expect(agent.tools.map(({ name }) => name)).toEqual([
    'scrape_page',
    'site_login',
    'site_logout',
    'list_sessions',
    'http_request',
  ]);
  expect(JSON.stringify(agent.tools).length).toBeLessThan(8000);
  expect(await agent.call('new_page', { url: site.origin })).toMatchObject({
    status: 'blocked',
    reason: 'origin_not_allowed',
  });
  for (const { outputSchema, annotations } of agent.tools)
    expect([outputSchema.required[0], typeof annotations.readOnlyHint]).toEqual(['status', 'boolean']);
  expect(agent.tools[1].description).toMatch(/terms of service/);

  expect(await agent.call('list_sessions')).toMatchObject({
    status: 'ok',
    sessions: [{ site: site.host, cookieCount: 1 }],
  });
  expect(await agent.call('scrape_page', { url: site.origin, user: 'other' })).toMatchObject({
    content: '# Members only',
  });
  expect(await agent.call('site_login', { url: site.origin })).toMatchObject({
    status: 'no_consent',
    trust: 'user-asserted-content',
  });
  for (const status of ['ok', 'not_found'])
    expect(await agent.call('site_logout', { domain: site.origin })).toMatchObject({ status });
  expect(await agent.call('site_logout', { domain: '* *' })).toMatchObject({ status: 'not_found' });
  expect(await agent.call('scrape_page', { url: site.origin })).toMatchObject({
    status: 'login_required',
    message: expect.stringContaining('site_login'),
  });
});

it('offers only anonymous scraping with the vault off', async () => {
  const site = await gatedSite();
  const home = openHome({ config: { network: pinned() } });
  signIn(home, site.host);
  const agent = await connectAgent(machine(home.directory, { COOKIE_VAULT_ENABLED: 'false' }));
  expect(agent.tools.map(({ name }) => name)).toEqual(['scrape_page', 'http_request']);
  expect((await agent.call('scrape_page', { url: site.origin })).status).toBe('login_required');
});

it('reports a wrong key as an error and not as an empty vault', async () => {
  const home = openHome();
  signIn(home);
  const agent = await connectAgent(machine(home.directory, { COOKIE_VAULT_ENCRYPTION_KEY: 'c'.repeat(64) }));
  await expect(agent.call('list_sessions')).rejects.toThrow(/does not open/);
  expect((await agent.call('site_logout', { domain: 'example.com' })).status).toBe('unavailable');
});

it('says why site_login cannot open a window', async () => {
  const site = await gatedSite();
  const ask = async (env) =>
    (await connectAgent(machine(homeDir(), { ...CONSENT, ...env }))).call('site_login', { url: site.origin });
  expect(await ask({ COOKIEFERRY_ALLOW_PRIVATE: site.host })).toMatchObject({
    status: 'unavailable',
    reason: expect.stringContaining('no display'),
  });
  expect(await ask({ DISPLAY: ':9999' })).toMatchObject({
    status: 'denied',
    reason: expect.stringContaining('private address'),
  });
  expect(site.connections).toBe(0);
});

it('answers pending with the window still open, and the same call joins that login', async () => {
  const [site, screen] = await Promise.all([gatedSite(), startScreen()]);
  const home = openHome({ config: { network: pinned() }, env: { ...screen.env, ...CONSENT } });
  const logins = new AgentLogins(100);
  const ask = () => logins.request(home, { url: `${site.origin}/login`, mayOpenWindow: true });
  expect([(await ask()).status, (await ask()).status]).toEqual(['pending', 'pending']);
  await screen.fillIn('me', 'secret');
  await expect.poll(ask).toMatchObject({ status: 'captured', domain: site.host, cookieCount: 1 });
  expect(site.requests.filter(({ headers }) => headers['sec-fetch-site'] === 'none')).toHaveLength(1);
});

it('lists what the settings let work, and tells the origins and the names of credentials', async () => {
  const env = {
    BROWSER_ALLOWED_ORIGINS: 'http://127.0.0.1:9',
    BROWSER_CRED_APP_PASS: 'never-listed',
    COOKIEFERRY_FILES: tempDir(),
  };
  const [reader, actor] = await Promise.all(
    ['1', '2'].map((tier) => connectAgent(machine(homeDir(), env), { args: ['--tier', tier] })),
  );
  const names = ({ tools }) => tools.map(({ name }) => name);
  expect(names(reader)).toEqual(expect.arrayContaining(['download_file', 'new_page', 'hover', 'scroll']));
  expect(names(actor).filter((name) => !names(reader).includes(name))).toEqual([
    'click',
    'fill',
    'fill_form',
    'press_key',
    'upload_file',
    'login_then_capture',
  ]);
  expect(JSON.stringify(actor.tools)).toMatch(/http:\/\/127.0.0.1:9.*set: \$BROWSER_CRED_APP_PASS/);
  expect(JSON.stringify(actor.tools)).not.toContain('never-listed');
  expect(await reader.call('click', { page: 'any', uid: 1 })).toMatchObject({ status: 'denied', reason: 'tier' });
});
