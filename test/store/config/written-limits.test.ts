import { expect, it } from 'vitest';
import { syncAll } from '../../../src/sync/source/source.js';
import { proxyFor } from '../../../src/web/net/upstream.js';
import { machine } from '../../support/cli.js';
import { cookie, openHome, signIn, writeYaml } from '../../support/homes.js';
import { linkedPair } from '../../support/links.js';

function homeWith(file, content) {
  const home = openHome();
  writeYaml(home.directory, file, content);
  return home;
}
const listing = (policy, ...patterns) =>
  homeWith('blocklist', { policy, domains: patterns.map((pattern) => ({ pattern })) });

it('gives a sink only the login and the storage of the port or the scheme that source.yaml names', async () => {
  const { source, sink } = await linkedPair();
  const origins = {
    main: 'https://example.com',
    other: 'https://example.com:8443',
    admin: 'https://admin.example.com',
  };
  for (const [name, origin] of Object.entries(origins))
    signIn(source, 'example.com', '', {
      loginUrl: origin,
      cookies: [cookie(name, '1', { domain: new URL(origin).hostname })],
      storage: [
        {
          origin: name === 'main' ? 'https://example.com:9000' : origin,
          area: 'local',
          key: `${name}_item`,
          value: '1',
        },
      ],
    });
  const { url } = source.files.source.read().sinks[0];
  for (const site of ['example.com:443', 'https://example.com']) {
    writeYaml(source.directory, 'source', { sinks: [{ name: 'server', url, sites: [site] }] });
    await syncAll(source);
    const { logins } = sink.sessions.entry(sink.keyOf('example.com'));
    expect(logins.flatMap(({ cookies, storage }) => [...cookies, ...storage])).toMatchObject([{ name: 'main' }]);
  }
});

it('refuses a second entry for a sink, whose limits would not be read', () => {
  const entry = { name: 'server', url: 'http://127.0.0.1:9' };
  const home = homeWith('source', { sinks: [entry, { ...entry, name: 'Server', sites: ['example.com'] }] });
  expect(() => home.files.source.read()).toThrow(/source\.yaml:4.*one entry for each sink/);
});

it.each([
  ['bank.com.', 'bank.com', 'bank.com'],
  ['%.bank.com.', 'bank.com', 'www.bank.com'],
  ['bank.com:443', 'bank.com', 'bank.com'],
  ['%.bank.com:8443', 'bank.com', 'www.bank.com'],
  ['::1', '[::1]:80', '[::1]'],
  ['[0:0::1]:080', '[::1]:80', '[::1]'],
  ['localhost.:08080', 'localhost:8080', 'localhost'],
])('blocks by the pattern %s', (pattern, site, host) => {
  expect(listing('blocklist', pattern).policy.allows(site, host)).toBe(false);
});

it("keeps a pattern's port where it is all that is blocked or allowed", () => {
  expect([
    listing('blocklist', 'localhost:80', '10.0.%:80').policy.allows('localhost:81', 'localhost'),
    listing('blocklist', '10.0.%:80').policy.allows('10.0.0.1:81', '10.0.0.1'),
    listing('allowlist', 'bank.com:443').policy.allows('bank.com', 'bank.com'),
  ]).toEqual([true, true, false]);
  for (const pattern of ['me@bank.com', 'bank.com,shop.com'])
    expect(() => listing('blocklist', pattern).policy).toThrow(/one host pattern/);
});

it.each([
  ['allowlist', [], [true, false]],
  ['blocklist', ['wiki.example.com', 'payroll.example.com'], [true, false]],
  ['blocklist', ['example.com', '%.example.com'], [true, true]],
])('unblocks one host alone in the %s %j, or warns that it could not', async (policy, patterns, allowed) => {
  const home = listing(policy, ...patterns);
  const { stderr } = await machine(home.directory).run(['unblock', 'wiki.example.com']);
  expect(['wiki', 'payroll'].map((name) => home.policy.allows('example.com', `${name}.example.com`))).toEqual(allowed);
  expect(stderr.includes('its other hosts are now allowed too')).toBe(allowed[1]);
});

it('refuses an origin whose path follows a backslash', () => {
  const home = openHome({ env: { BROWSER_ALLOWED_ORIGINS: 'https://example.com\\wiki' } });
  expect(() => home.settings).toThrow(/no path/);
});

it("binds a service that is named by its variable, to the origins that all of the service's keys list", () => {
  const [a, b] = ['https://a.example', 'https://b.example'];
  const credentials = { $BROWSER_CRED_SHOP_PASS: a, BROWSER_CRED_MAIL: b, 'my-app': a, my_app: [a, b] };
  expect(openHome({ config: { browser: { credentials } } }).settings.browser.credentials).toEqual({
    SHOP: [a],
    MAIL: [b],
    MY_APP: [a],
  });
});

it.each([
  ['*.example.com', 'example.com', true],
  ['*.example.com', 'www.example.com', false],
  ['192.168/16', '192.0.2.1', true],
  ['2001:DB8:0::1', '2001:db8::1', false],
])('with NO_PROXY=%s, takes the proxy for %s: %s', (NO_PROXY, host, expected) => {
  const { network } = openHome({ env: { HTTPS_PROXY: '127.0.0.1:9', NO_PROXY } }).settings;
  expect(proxyFor(network, { host, port: 443 }, true) !== undefined).toBe(expected);
});
