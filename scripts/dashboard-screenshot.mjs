// Takes docs/dashboard.png from a real dashboard on throwaway homes. Usage: node scripts/dashboard-screenshot.mjs [dark] [FILE] [WIDTH]
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { makeScratch } from '../build/src/base/scratch.js';
import { startDashboard } from '../build/src/front/dashboard/server.js';
import { Home } from '../build/src/store/vault/home.js';
import { fileRequest } from '../build/src/sync/asking.js';
import { dialPairing } from '../build/src/sync/pairing/dial.js';
import { awaitPairing } from '../build/src/sync/pairing/listen.js';
import { startSink } from '../build/src/sync/sink/sink-server.js';
import { syncAll } from '../build/src/sync/source/source.js';
import { findBrowser } from '../build/src/web/chrome/process/find.js';

const [colorScheme = 'light', path = 'docs/dashboard.png', width = '1000'] = process.argv.slice(2);
const loopback = { host: '127.0.0.1', port: 0 };
const scratch = makeScratch('demo').path;
const env = { COOKIE_VAULT_ENCRYPTION_KEY: '0'.repeat(64), CONSENT_GRANT: 'session_capture' };
const [laptop, server] = ['laptop', 'server'].map((name) => new Home({ home: join(scratch, name), env }));

const { address } = await startSink(server, () => {}, loopback);
const { urls, paired } = await awaitPairing(laptop, { role: 'source', name: 'laptop' }, loopback, 'AAAA-AAAA');
await Promise.all([
  paired,
  dialPairing(
    server,
    { role: 'sink', name: 'build-server', syncListen: `127.0.0.1:${address.port}` },
    urls[0],
    'AAAA-AAAA',
  ),
]);
for (const [site, user, minutes] of [
  ['example.com', 'default', 1290],
  ['example.net', 'work', 42],
]) {
  const cookies = [
    {
      name: 'sid',
      value: 'x',
      domain: site,
      path: '/',
      secure: true,
      httpOnly: true,
      expiresAt: Date.now() + minutes * 60_000,
    },
  ];
  laptop.sessions.save({ tenant: 'default', user, site }, { loginUrl: `https://${site}/`, cookies, storage: [] });
}
fileRequest(server, new URL('https://tickets.example.org/login'), 'example.org');
await syncAll(laptop);

const { url } = await startDashboard(laptop, 0, new AbortController().signal);
const browser = await chromium.launch({
  executablePath: findBrowser(process.env.CHROME_PATH),
  args: ['--host-resolver-rules=MAP * ~NOTFOUND,EXCLUDE 127.0.0.1'],
});
const page = await browser.newPage({ colorScheme, viewport: { width: Number(width), height: 700 } });
await page.goto(url);
await page.waitForSelector('#audit table');
await page.screenshot({ path, fullPage: true });
await browser.close();
process.exit(0);
