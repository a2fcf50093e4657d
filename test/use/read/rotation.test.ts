import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { logout } from '../../../src/store/vault/user-data.js';
import { checkSession } from '../../../src/use/read/check-login.js';
import { machine } from '../../support/cli.js';
import { cookie, cookiesOf, signIn } from '../../support/homes.js';
import { scraping } from '../../support/scraping.js';
import { gatedSite, redirect, serve, withCookies } from '../../support/servers.js';

it('stores a new value, a new expiry and a deletion, from redirects and error pages too', async () => {
  const site = await serve({
    '/': redirect('/missing', 'sid=second; Path=/; HttpOnly', 'gone=; Max-Age=0; Path=/'),
    '/missing': { status: 404, headers: { 'set-cookie': 'kept=same; Max-Age=600; Path=/' } },
  });
  const { home, scrape } = scraping();
  const cookies = [
    ['sid', 'first'],
    ['gone', 'x'],
    ['kept', 'same'],
  ].map(([name, value]) => cookie(name, value, { domain: '127.0.0.1' }));
  signIn(home, site.host, '', { cookies });
  await scrape(site.origin);
  expect(site.requests[1].headers.cookie).toBe('sid=second; kept=same');
  expect(home.sessions.get(home.keyOf(site.host)).cookies).toMatchObject([
    { value: 'second' },
    { name: 'kept', expiresAt: expect.any(Number) },
  ]);
});

it('takes turns with a single-use token, within a process and across processes', async () => {
  let uses = 0;
  const site = await serve({
    '/': async ({ cookies }) => {
      if (cookies.sid !== `single-use-${uses}`) return { status: 401 };
      const next = `sid=single-use-${++uses}; Path=/; HttpOnly`;
      await sleep(30);
      return withCookies('fine', next);
    },
  });
  const { home, scrape } = scraping();
  signIn(home, site.host, 'single-use-0');
  const here = () => Array.from({ length: 10 }, () => scrape(site.origin));
  const first = await Promise.all(here());
  const elsewhere = Array.from({ length: 4 }, () => machine(home.directory).json('scrape', site.origin));
  await expect.poll(() => uses).toBeGreaterThan(10);
  const results = [...first, ...(await Promise.all([...here(), ...elsewhere]))];
  expect(results.map(({ status }) => status)).toEqual(Array(24).fill('ok'));
  expect(cookiesOf(home, site.host).sid).toBe('single-use-24');
});

it('lets other pages of a session through while one hangs', async () => {
  const site = await gatedSite({ '/slow': () => {} });
  const { home, scrape } = scraping();
  signIn(home, site.host);
  const slow = scrape(`${site.origin}/slow`);
  await expect.poll(() => site.requests.length).toBe(1);
  expect((await scrape(site.origin)).status).toBe('ok');
  site.requests[0].response.end('late');
  expect((await slow).content).toBe('late');
});

it('does not bring back a session that was signed out during the request', async () => {
  const { home, scrape } = scraping();
  const site = await serve({ '/': () => logout(home, site.host) && withCookies('page', 'sid=late; Path=/') });
  signIn(home, site.host);
  await scrape(site.origin);
  expect(cookiesOf(home, site.host)).toBeUndefined();
});

it.each([
  ['ok', {}, 'token-0123456789'],
  ['login_required', {}, 'revoked'],
  ['unknown', { '/': '<h1>The same for all</h1>' }, 'token-0123456789'],
  ['login_required', { '/': '<h1>Home</h1><a href="/login">Log in</a>' }, 'revoked'],
])('checks a session and finds it %s', async (status, routes, token) => {
  const site = await gatedSite(routes);
  const { home, scraper } = scraping();
  expect(await checkSession(scraper, home, site.host, [signIn(home, site.host, token)])).toMatchObject({ status });
});
