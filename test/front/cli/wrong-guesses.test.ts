// Where a command must choose between two readings of what it was given, it does not silently take the wrong one.
import { expect, it } from 'vitest';
import { nearSites } from '../../../src/store/session/reach/near-sites.js';
import { machine } from '../../support/cli.js';
import { cookiesOf, homeDir, openHome } from '../../support/homes.js';

const laptop = () => machine(homeDir(), { CONSENT_GRANT: 'session_capture' });
const take = (on, input) => on.run(['import', '-'], { input });

it('exports the header of the host that is named, and says when a host to sign out of has no login', async () => {
  const on = laptop();
  for (const name of ['wiki', 'mail'])
    await take(on, `curl 'https://${name}.example.com/' -H 'Cookie: sid=${name}-0123456789'`);
  expect((await on.run(['export', 'wiki.example.com', '--format', 'header'])).stdout).toContain('sid=wiki-');
  expect((await on.run(['logout', 'wki.example.com'])).stderr).toContain('no login to wki.example.com itself');
});

it("separates joined cookies that a HAR's own list has left joined", async () => {
  const on = laptop();
  const entry = {
    startedDateTime: new Date().toISOString(),
    request: { url: 'https://example.com/', headers: [{ name: 'Cookie', value: 'sid=stale' }] },
    response: {
      headers: [{ name: 'Set-Cookie', value: 'a=1, sid=fresh; Path=/' }],
      cookies: [{ name: 'a', value: '1, sid=fresh' }],
    },
  };
  await take(on, JSON.stringify({ log: { entries: [entry] } }));
  expect(cookiesOf(openHome({ home: on.home }))).toEqual({ a: '1', sid: 'fresh' });
});

it("leaves out a CSV row that a comma has shifted, and reads a spreadsheet's number for a date", async () => {
  const on = laptop();
  const days = Math.floor(Date.now() / 86_400_000) + 25_569 + 10;
  const rows = [
    'name,value,domain,path,expires,secure',
    'a,1,example.com,/,Wed, 21 Oct 2099 07:28:00 GMT,true',
    `b,2,example.com,/,${days},true`,
  ];
  expect((await take(on, rows.join('\n'))).stderr).toContain('Line 2');
  const home = openHome({ home: on.home });
  const { cookies } = home.requireSession('example.com');
  expect(cookies.map(({ name, expiresAt }) => [name, Math.floor(expiresAt / 86_400_000) + 25_569])).toEqual([
    ['b', days + 1],
  ]);
});

it('takes no other short name for a typo, just because it ends alike', () => {
  const held = ['corp.test', 'shops.test'].map((site) => ({ site, hosts: [] }));
  expect(nearSites('shop.test', held)).toEqual(['shops.test']);
});

it('has doctor warn of a proxy that cannot be used', async () => {
  const { stdout } = await laptop().run(['--json', 'doctor'], { env: { ALL_PROXY: 'socks5://127.0.0.1:1' } });
  expect(JSON.parse(stdout).checks).toContainEqual(expect.objectContaining({ name: 'proxy', status: 'warn' }));
});
