import { expect, it } from 'vitest';
import { cookiesOf } from '../support/homes.js';
import { loginForm, serve, withCookies } from '../support/servers.js';
import { laptopAndServer, sharingTrip } from '../support/sharing-trip.js';
import { installInFirefox } from './own-firefox.js';

it('shares a signed-in DokuWiki, keeps its cookies in step across a restart, and reads no other site', () =>
  sharingTrip(installInFirefox));

it("takes the tab's own container, with its storage, and writes back to no other", async () => {
  const { laptop, server, sinkVault } = await laptopAndServer();
  const site = await serve({
    '/in': ({ query }) =>
      withCookies(
        `<script>localStorage.name = '${query.get('as')}';
          indexedDB.open('cache').onupgradeneeded = ({ target }) => target.result.createObjectStore('rows').put({ day: new Date(7) }, 'row')</script>`,
        `sid=${query.get('as')}-0123456789; HttpOnly`,
      ),
    '/out': withCookies('Bye', 'sid=; Max-Age=0'),
    '*': ({ cookies }) => (cookies.sid ? `<h1>Stock of ${cookies.sid}</h1><a href="/out">Log out</a>` : loginForm()),
  });
  await laptop.json('consent', 'grant', '--yes');
  const browser = await (await installInFirefox(laptop))();
  const home = await browser.open(`${site.origin}/in?as=home`);
  const work = await browser.open(`${site.origin}/in?as=work`, 2);
  await work.go(`${site.origin}/stock`);
  await browser.openPopup();
  await browser.pressAndAnswer('Share');
  const onSink = () => cookiesOf(sinkVault, site.host);
  await expect.poll(onSink).toEqual({ sid: 'work-0123456789' });
  const { storage } = sinkVault.sessions.get(sinkVault.keyOf(site.host));
  expect(storage.map(({ value }) => value)).toEqual([
    'work',
    expect.stringContaining('["row",{"Object":[["day",{"Date":"7"}]]}]'),
  ]);

  await home.go(`${site.origin}/in?as=other`);
  expect(await browser.badge()).toBe('');
  await server.json('scrape', `${site.origin}/in?as=sink`, '--render', 'never');
  await expect.poll(() => work.go(`${site.origin}/stock`)).toContain('sink-0123456789');
  expect(await home.go(`${site.origin}/stock`)).toContain('other-0123456789');
  await work.go(`${site.origin}/out`);
  await expect.poll(() => sinkVault.sessions.entry(sinkVault.keyOf(site.host)).logins).toEqual([]);
});
