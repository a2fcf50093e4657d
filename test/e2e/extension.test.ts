import { expect, it } from 'vitest';
import { cookiesOf } from '../support/homes.js';
import { installExtension } from '../support/own-browser.js';
import { loginForm, serve, withCookies } from '../support/servers.js';
import { laptopAndServer, sharingTrip } from '../support/sharing-trip.js';

it(
  'shares a signed-in DokuWiki, keeps its cookies in step across a restart, and reads no other site',
  { timeout: 180_000 },
  () => sharingTrip(installExtension),
);

it('takes storage and partitioned cookies after a warning, answers a request, and ends with a real logout', {
  timeout: 180_000,
}, async () => {
  const { laptop, server, vault, sinkVault } = await laptopAndServer();
  const site = await serve({
    '/in': withCookies(
      `<script>localStorage.auth = '{"refresh_token":"v1Mr5t3e9Zq2"}'; sessionStorage.step = 'two';
        indexedDB.open('cache').onupgradeneeded = ({ target }) => target.result.createObjectStore('rows').put(new Date(7), 'day')</script>`,
      'sid=member-0123456789; HttpOnly',
      'chip=chip-0123456789; Secure; SameSite=None; Partitioned',
    ),
    '/out': withCookies('Bye', 'sid=; Max-Age=0', 'chip=; Max-Age=0; Secure; Partitioned'),
    '*': ({ cookies }) => (cookies.sid ? '<h1>Stock</h1><a href="/out">Log out</a>' : loginForm()),
  });
  await laptop.json('consent', 'grant', '--yes');
  const browser = await (await installExtension(laptop))();
  await browser.open(`${site.origin}/in`);
  const asked = `${site.origin}/stock?note=<img/src=x>`;
  const waiting = server.start(['login', asked, '--remote', '--json']);
  await expect.poll(browser.badge).toBe('1');

  const blank = await browser.open('about:blank');
  await browser.openPopup();
  expect(await browser.popupText()).toContain(`server asks you to sign in to ${site.host}`);
  await browser.press(`Open ${site.host}`);
  await expect.poll(() => site.requests.map(({ path }) => path)).toContain('/stock');
  const tab = await browser.open(`${site.origin}/in`);
  await tab.go(`${site.origin}/stock`);

  await browser.openPopup();
  await browser.pressAndAnswer('Share', { allows: false });
  await browser.openPopup();
  expect([await browser.permitted(), await browser.popupText()]).toEqual([
    [],
    expect.stringContaining('This answers a request'),
  ]);
  await browser.pressAndAnswer('Share');
  await expect.poll(browser.popupText).toMatch(/may sign you out.*refresh token.*cookieferry login/s);
  expect([await browser.focused(), cookiesOf(vault, site.host)]).toEqual(['Open a login window', undefined]);
  await browser.press('Share anyway');
  expect(JSON.parse((await waiting.done).stdout)).toMatchObject({ status: 'captured' });
  const { cookies, storage, userAgent } = sinkVault.sessions.get(sinkVault.keyOf(site.host));
  expect(cookies).toMatchObject([
    { name: 'sid', httpOnly: true },
    { name: 'chip', partitionKey: { topLevelSite: 'http://127.0.0.1' } },
  ]);
  expect(storage.map(({ area, key }) => `${area} ${key}`).sort()).toEqual([
    'indexeddb cache',
    'local auth',
    'session step',
  ]);
  expect(userAgent).toBe(await blank.evaluate('navigator.userAgent'));

  const lease = sinkVault.lease(new URL(site.origin));
  const overHttps = { topLevelSite: 'https://127.0.0.1', hasCrossSiteAncestor: false };
  lease.store({
    cookies: [
      { ...cookies[1], value: 'chip-from-the-sink' },
      { ...cookies[1], name: 'other_scheme', value: 'on', partitionKey: overHttps },
    ],
  });
  lease.record('signed_in');
  await expect
    .poll(async () => (await browser.cdp.send('Storage.getCookies')).cookies.filter(({ name }) => name === 'chip'))
    .toMatchObject([{ value: 'chip-from-the-sink', partitionKey: {} }]);
  await expect.poll(browser.cookies).toHaveProperty('other_scheme');

  await tab.evaluate('localStorage.clear(), sessionStorage.clear(), indexedDB.deleteDatabase("cache"), 1');
  await browser.openPopup();
  await browser.press('Share again');
  await expect.poll(browser.popupText).toContain('A real read showed you signed in');
  await tab.go(`${site.origin}/out`);
  await expect.poll(() => sinkVault.sessions.entry(sinkVault.keyOf(site.host)).logins).toEqual([]);
  await expect.poll(browser.badge).toBe('');
});
