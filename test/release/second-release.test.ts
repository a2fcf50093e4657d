// 93b81aa/ holds a source and a sink that the build of that commit paired, signed in and synced, an hour before `NOW`.
// They are never made again, and their keys and tokens guard nothing else. The source ran, in this order:
//
//   login notes.test --keep 30d
//   login router.test --http-auth
//   login wiki.test --also idp.test --keep 90d
//   login tickets.test, and then builds.test, each with --also shared-idp.test --keep 60d
//   login gone.test --also orphan-idp.test --keep 90d
//   login left.test --also own-idp.test --keep 90d, and then login own-idp.test
//   login brief.test --also brief-idp.test
//   sessions keep builds.test off, logout gone.test, logout left.test
//
// token.txt is what the sink printed for: mcp token create ci --site wiki.test --expires 30d
import { cpSync, readFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { serveHttp } from '../../src/front/mcp/http.js';
import { Services } from '../../src/front/mcp/shared-parts.js';
import { findToken } from '../../src/store/vault/secrets/access-tokens.js';
import { listSessions } from '../../src/store/vault/sessions/summary.js';
import { logout } from '../../src/store/vault/user-data.js';
import { syncAll } from '../../src/sync/source/source.js';
import { Keeper } from '../../src/use/keep/keeper.js';
import { cookiesOf, fakeClock, HOUR, openHome, tempDir } from '../support/homes.js';
import { deliver } from '../support/links.js';
import { connectOverHttp } from '../support/mcp.js';
import { scraping } from '../support/scraping.js';
import { loginForm, redirect, serve } from '../support/servers.js';

const DAY = 24 * HOUR;
const MEMBERS = '<title>Members</title><h1>Members only</h1><a href="/logout">Log out</a>';
const SIGNED_IN = { status: 'ok', content: expect.stringContaining('Members only') };

/** One server plays every site. It is the homes' proxy, so that the stored addresses need no port. */
function serveSites() {
  return serve({
    '*': ({ headers: { host, authorization }, path, cookies }) => {
      if (host === 'router.test')
        return authorization === `Basic ${btoa('ann:fixture-password')}`
          ? MEMBERS
          : { status: 401, headers: { 'www-authenticate': 'Basic realm="router"' } };
      if (host === 'wiki.test') {
        if (path === '/callback') return redirect('/home', 'sid=renewed-by-the-provider; Path=/; HttpOnly');
        if (cookies.sid === 'renewed-by-the-provider') return MEMBERS;
        return redirect('http://idp.test/authorize?client_id=a&response_type=code');
      }
      if (cookies.sid !== `first-token-of-${host}`) return loginForm();
      return path === '/authorize' ? redirect('http://wiki.test/callback') : MEMBERS;
    },
  });
}

async function openFixtures() {
  const [clock, sites] = [fakeClock(), await serveSites()];
  const [source, sink] = ['source', 'sink'].map((name) => {
    const home = tempDir();
    cpSync(new URL(`93b81aa/${name}`, import.meta.url), home, { recursive: true });
    return openHome({ home, clock, env: { HTTP_PROXY: sites.origin } });
  });
  const sync = async () => {
    source.sessions.purge();
    expect(await syncAll(source, { transport: async (_, request) => deliver(sink, request) })).toMatchObject([
      { ok: true },
    ]);
  };
  return { clock, sites, source, sink, sync };
}

const read = (home, site) => scraping({ home }).scrape(`http://${site}/home`, { render: 'never' });

function daysLeft(home) {
  const days = ({ keptUntil, expiresAt }) => Math.round((Date.parse(keptUntil ?? expiresAt) - home.clock()) / DAY);
  return Object.fromEntries(listSessions(home).map((session) => [session.site, days(session)]));
}

it('opens both homes whole, and gives each provider the lifetime of its sites', async () => {
  const { source, sink, sync } = await openFixtures();
  const sites = {
    'notes.test': 30,
    'router.test': 1,
    'wiki.test': 90,
    'tickets.test': 60,
    'builds.test': 1,
    'brief.test': 1,
  };
  const held = { ...sites, 'idp.test': 90, 'brief-idp.test': 1 };
  expect(daysLeft(sink)).toEqual({ ...held, 'shared-idp.test': 1, 'orphan-idp.test': 90, 'own-idp.test': 90 });
  await sync();
  for (const home of [source, sink]) {
    home.vault.verify();
    expect(daysLeft(home)).toEqual({ ...held, 'shared-idp.test': 60, 'own-idp.test': 1 });
    for (const site of Object.keys(daysLeft(home)).filter((name) => name !== 'router.test'))
      expect(cookiesOf(home, site)).toEqual({ sid: `first-token-of-${site}` });
  }
});

it('goes on renewing and checking a kept login until its end', async () => {
  const { clock, sites, source, sink, sync } = await openFixtures();
  clock.now += 29 * DAY;
  await sync();
  const { scraper } = scraping({ home: sink });
  for (const site of ['wiki.test', 'tickets.test']) logout(sink, site);
  const keeper = new Keeper(sink, () => {}, { scraper: async () => scraper, role: 'sink' });
  await keeper.runOnce();
  await sync();
  expect(sites.requests.map(({ cookies }) => cookies.sid)).toContain('first-token-of-notes.test');
  expect(source.requireSession('notes.test').lastCheck).toMatchObject({ status: 'ok' });
  clock.now += DAY;
  expect([cookiesOf(source, 'notes.test'), cookiesOf(sink, 'notes.test')]).toEqual([undefined, undefined]);
});

it('answers an HTTP challenge with the stored password on both machines', async () => {
  const { source, sink } = await openFixtures();
  expect([await read(source, 'router.test'), await read(sink, 'router.test')]).toMatchObject([SIGNED_IN, SIGNED_IN]);
});

it('renews a session through its linked provider, and ends the provider with its site', async () => {
  const { source, sink, sync } = await openFixtures();
  expect(await read(sink, 'wiki.test')).toMatchObject(SIGNED_IN);
  await sync();
  expect(cookiesOf(source, 'wiki.test')).toEqual({ sid: 'renewed-by-the-provider' });
  for (const site of ['wiki.test', 'brief.test']) logout(source, site);
  await sync();
  for (const home of [source, sink])
    expect([cookiesOf(home, 'idp.test'), cookiesOf(home, 'brief-idp.test')]).toEqual([undefined, undefined]);
});

it('keeps a limited token to its site and its time', async () => {
  const { clock, sink } = await openFixtures();
  const token = readFileSync(new URL('93b81aa/token.txt', import.meta.url), 'utf8').trim();
  const services = new Services();
  const server = await serveHttp(sink, services, '127.0.0.1:0', []);
  onTestFinished(() => server.close().then(() => services.close()));
  const agent = await connectOverHttp(server.url, token);
  const scrape = (site) => agent.call('scrape_page', { url: `http://${site}/home`, render: 'never' });
  expect([await scrape('wiki.test'), await scrape('notes.test')]).toMatchObject([SIGNED_IN, { status: 'blocked' }]);
  clock.now += 30 * DAY;
  expect(findToken(sink, token)).toBeUndefined();
});
