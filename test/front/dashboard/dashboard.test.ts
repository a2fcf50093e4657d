import { once } from 'node:events';
import { request } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { startDashboard } from '../../../src/front/dashboard/server.js';
import { grantConsent } from '../../../src/store/vault/consent.js';
import { fileRequest } from '../../../src/sync/login-requests/on-sink.js';
import { syncAll } from '../../../src/sync/source/source.js';
import { machine } from '../../support/cli.js';
import { cookiesOf, homeDir, openHome, signIn, writeYaml } from '../../support/homes.js';
import { linkedPair } from '../../support/links.js';
import { newPlaywrightPage } from '../../support/playwright.js';
import { startScreen } from '../../support/screen.js';
import { freePort, gatedSite } from '../../support/servers.js';

const MARKUP = '<img src=x onerror=alert(1)>';

async function open(laptop, ...flags) {
  const [url] = await laptop.start(['dashboard', '--no-open', ...flags]).waitFor(/http:\S+/);
  const page = await newPlaywrightPage();
  const seen = { errors: [], origins: new Set() };
  page
    .on('console', (message) => seen.errors.push(message.text()))
    .on('pageerror', (error) => seen.errors.push(error.message));
  page.on('request', (sent) => seen.origins.add(new URL(sent.url()).origin));
  await page.goto(url);
  return { page, seen, shows: (id) => expect.poll(() => page.locator(`#${id}`).innerText()) };
}

it('says what to do in each empty section', async () => {
  const { shows } = await open(machine(homeDir()));
  await shows('requests').toContain('cookieferry source --watch');
  await shows('sessions').toContain('cookieferry consent grant');
  await shows('peers').toContain('cookieferry pair');
  await shows('audit').toContain('Nothing yet');
});

it('shows names as text and no values, updates live, and denies, approves, signs out and in by keyboard', async () => {
  const [site, screen] = await Promise.all([gatedSite(), startScreen()]);
  const { source, sink } = await linkedPair({ sinkName: MARKUP });
  grantConsent(source);
  const { page, seen, shows } = await open(machine(source.directory, screen.env));
  const press = (name) => page.getByRole('button', { name }).press('Enter');

  signIn(source, 'example.com', 'value-that-stays-in');
  await shows('sessions').toContain(`${MARKUP} (queued)`);
  await shows('peers').toContain('1 queued');
  fileRequest(sink, new URL(`https://example.org/${MARKUP}`), 'example.net');
  fileRequest(sink, new URL(site.origin), site.host);
  await syncAll(source);
  await shows('requests').toMatch(/example\.net.*another site/s);
  await shows('audit').toMatch(/^(?!.*sync: sent).*pair: ok/s);
  await page.getByLabel('Show routine').check();
  await shows('audit').toContain('sync: sent');

  await press(/^Deny: example\.net/);
  await shows('requests').not.toContain('example.net');
  await press(/^Approve/);
  await screen.fillIn('me', 'secret');
  await expect.poll(() => cookiesOf(sink, site.host)).toBeDefined();
  await press(`Sign out: ${site.host}`);
  await expect.poll(() => cookiesOf(sink, site.host)).toBeUndefined();
  await page.getByLabel('Site address').fill(site.origin);
  await page.keyboard.press('Enter');
  await screen.fillIn('me', 'secret');
  await shows('message').toBe(`Signed in to ${site.host}.`);

  expect(await page.content()).not.toMatch(/value-that-stays-in|issued-|<img src=x/);
  expect([seen.errors, seen.origins.size]).toEqual([[], 1]);
});

it('keeps every button on the screen of a phone, and shows a sink that is down as down', async () => {
  const { source, sink } = await linkedPair();
  grantConsent(source);
  signIn(source, 'example.com');
  fileRequest(sink, new URL(`https://tickets.example.org/${'long'.repeat(40)}`), 'example.org');
  await syncAll(source);
  writeYaml(source.directory, 'source', {
    sinks: [{ ...source.files.source.read().sinks[0], url: `http://127.0.0.1:${await freePort()}` }],
  });
  await syncAll(source);
  const { page, shows } = await open(machine(source.directory));
  await page.setViewportSize({ width: 390, height: 800 });
  await shows('peers').toMatch(/^(?!.*(up to date|`)).*not syncing.*Cannot reach.*cookieferry peers set/s);
  for (const name of [/^Approve/, /^Deny/, /^Sign out/, /^Sign in/]) {
    const { x, width } = await page.getByRole('button', { name }).boundingBox();
    expect([x >= 0, x + width <= 390], String(name)).toEqual([true, true]);
  }
});

it("asks for a server's secrets by their labels, and never shows them again", async () => {
  const laptop = machine(homeDir());
  writeYaml(laptop.home, 'manifest', { id: 'tides', secrets: [{ name: 'TIDE_KEY', label: 'Tide API key' }] });
  const { page, shows } = await open(laptop, '--manifest', `${laptop.home}/manifest.yaml`);
  await page.getByText('Configure tides').click();
  await page.getByLabel('Tide API key').fill('key-1234');
  await page.keyboard.press('Enter');
  await shows('servers').toContain('ready');
  expect(openHome({ home: laptop.home }).secrets.get({ name: 'TIDE_KEY', server: 'tides' })).toBe('key-1234');
  expect(await page.content()).not.toContain('key-1234');
});

it('needs its token, its own Host and its own Origin, and takes the launch ticket once', async () => {
  const home = openHome();
  signIn(home);
  const { url, singleUseUrl, close } = await startDashboard(home, 0, new AbortController().signal);
  onTestFinished(close);
  const { origin, search, searchParams } = new URL(url);
  const authorization = `Bearer ${searchParams.get('token')}`;
  const ask = async (address, options = {}) =>
    (await once(request(address, options).end(options.method && '{"site":"example.com"}'), 'response'))[0].resume();
  const cases = [
    [401, origin],
    [401, `${origin}/events?token=0`],
    [401, `${origin}/logout${search}`, { method: 'POST' }],
    [403, url, { headers: { host: 'rebound.example' } }],
    [403, `${origin}/logout`, { method: 'POST', headers: { authorization, origin: 'http://127.0.0.1:1' } }],
    [303, singleUseUrl],
    [401, singleUseUrl],
  ];
  for (const [status, ...rest] of cases) expect((await ask(...rest)).statusCode, rest[0]).toBe(status);
  expect(cookiesOf(home)).toBeDefined();
  expect((await ask(url)).headers['content-security-policy']).toMatch(/^default-src 'none'(?!.*unsafe)/);
});
