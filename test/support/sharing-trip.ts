// The whole trip of a shared site, which is the same in every browser.
import { expect } from 'vitest';
import { signInInBrowser, startWiki } from './apps.js';
import { machine, pairMachines } from './cli.js';
import { contentsOf, cookiesOf, homeDir, openHome } from './homes.js';
import { pinned, serve, withCookies } from './servers.js';

export const TRIP_HOSTS = ['wiki.example.test', 'app.example.test', 'bank.other.test'];

export async function laptopAndServer() {
  const network = pinned(...TRIP_HOSTS);
  const [laptop, server] = [machine(homeDir({ network })), machine(homeDir({ network }))];
  await pairMachines(laptop, server);
  await server.startSink();
  return { laptop, server, vault: openHome({ home: laptop.home }), sinkVault: openHome({ home: server.home }) };
}

/** @param installExtension Returns the function that starts the person's browser. */
export async function sharingTrip(installExtension) {
  const { laptop, server, vault, sinkVault } = await laptopAndServer();
  const wiki = await startWiki();
  const members = wiki.page('id=members').replace('127.0.0.1', 'wiki.example.test');
  const sibling = await serve({
    '/set': ({ query }) =>
      withCookies('Set', `shared_token=${query.get('to')}; Domain=example.test; HttpOnly; Max-Age=9000`),
  });
  const setting = (value) => `${sibling.at('app.example.test')}/set?to=${value}`;
  const bank = await serve({
    '/': withCookies('<script>localStorage.key = "bank-storage-4821"</script>Bank', 'bank=bank-cookie-7730'),
  });
  const start = await installExtension(laptop);
  let browser = await start();
  await browser.open(bank.at('bank.other.test'));
  let tab = await browser.open(members);
  await signInInBrowser(tab);

  await browser.openPopup();
  expect(await browser.popupText()).toContain('What is stored');
  await browser.press('Agree');
  await expect.poll(browser.focused).toBe('Share');
  expect(await browser.popupText()).toMatch(/example\.test.*this machine and server.*24 hours/s);
  await browser.pressAndAnswer('Share', {
    beforeAnswer: async () =>
      expect([await browser.permitted(), cookiesOf(vault, 'example.test')]).toEqual([[], undefined]),
  });
  await expect.poll(() => cookiesOf(sinkVault, 'example.test')).toBeDefined();
  expect((await server.json('scrape', members)).content).toContain('The harbour gate');
  await browser.openPopup();
  await expect
    .poll(browser.popupText)
    .toMatch(/Stored, for 24 hours.*A real read showed you signed in.*server has it/s);
  expect([await browser.badge(), await browser.permitted()]).toEqual(['on', ['*://*.example.test/*']]);

  const onSink = () => cookiesOf(sinkVault, 'example.test')?.shared_token;
  const inBrowser = async () => (await browser.cookies()).shared_token;
  await tab.go(setting('first-from-browser'));
  await expect.poll(onSink).toBe('first-from-browser');
  await server.json('scrape', setting('second-from-sink'));
  await expect.poll(inBrowser).toBe('second-from-sink');

  await browser.quit();
  await server.json('scrape', setting('third-while-closed'));
  expect((await server.json('scrape', members)).content).toContain('The harbour gate');
  browser = await start();
  await expect.poll(inBrowser).toBe('third-while-closed');
  tab = await browser.open(members);
  expect(await tab.evaluate('document.body.innerText')).toContain('The harbour gate');
  await tab.go(setting('fourth-after-restart'));
  await expect.poll(onSink).toBe('fourth-after-restart');
  const values = Object.values(cookiesOf(vault, 'example.test'));

  await browser.openPopup();
  await browser.press('Stop sharing example.test');
  await expect.poll(browser.popupText).toContain('no longer shared');
  await expect.poll(browser.permitted).toEqual([]);
  await tab.go(setting('fifth-after-the-end'));
  expect(await tab.go(members)).toContain('The harbour gate');
  expect([await laptop.json('sessions'), await server.json('sessions'), await browser.badge()]).toEqual([[], [], '']);
  const kept = await browser.keptByExtension();
  expect(kept).toMatch(/"profile":"[\w-]+".*"compared \w+":true/);
  const everything = [contentsOf(laptop.home), contentsOf(server.home), laptop.transcript, kept].join();
  expect(
    [...values, 'bank-cookie-7730', 'bank-storage-4821', 'other.test/'].filter((value) => everything.includes(value)),
  ).toEqual([]);
}
