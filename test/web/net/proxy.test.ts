import { expect, it } from 'vitest';
import { proxySettings } from '../../../src/store/config/proxies.js';
import { Guard } from '../../../src/web/net/guard.js';
import { post } from '../../../src/web/net/post.js';
import { proxyFor } from '../../../src/web/net/upstream.js';
import { companyProxy, PROXY_PASSWORD } from '../../support/company-proxy.js';
import { openHome, signIn } from '../../support/homes.js';
import { beginLogin, consentingHome } from '../../support/person.js';
import { scraping } from '../../support/scraping.js';
import { gatedSite, pinned, serve, testAuthority } from '../../support/servers.js';

const WIKI = 'wiki.example.test';
const TIERS = ['never', 'always'];
const networkOf = (env, file = {}) => ({ allowPrivate: [], resolve: {}, ...proxySettings(env, file) });

it.each(TIERS)('reads signed in through a proxy, over http and https, with render %s', async (render) => {
  const { caFile, tls } = testAuthority(WIKI);
  const [proxy, plain, secure, own] = await Promise.all([
    companyProxy(),
    gatedSite(),
    gatedSite({}, { tls }),
    serve({ '/': `<p>It says ${PROXY_PASSWORD} here.</p>` }),
  ]);
  const home = openHome({
    config: { network: { ...pinned(WIKI), ca_file: caFile } },
    env: { HTTP_PROXY: proxy.url, https_proxy: proxy.url },
  });
  const { scrape } = scraping({ home });
  for (const site of [plain, secure]) {
    const cookies = [
      { name: 'sid', value: 'token-0123456789', domain: WIKI, path: '/', secure: false, httpOnly: true },
    ];
    signIn(home, 'example.test', '', { loginUrl: `${site.at(WIKI)}/login`, cookies });
    expect((await scrape(`${site.at(WIKI)}/members`, { render })).content).toContain('Members only');
    expect(site.requests.some(({ headers }) => headers['proxy-authorization'])).toBe(false);
  }
  expect((await scrape(own.origin, { render })).content).toMatch(/^It says \S*REDACTED\S* here/);
  expect(new Set(proxy.asked)).toEqual(new Set([`${WIKI}:${plain.port}`, `${WIKI}:${secure.port}`]));
});

it.each(TIERS)("names a proxy's refusal, and does not take it for the site's, with render %s", async (render) => {
  const proxy = await companyProxy();
  const { scrape } = scraping({ network: { ...pinned(WIKI), proxy: proxy.urlWith('wrong-password') } });
  for (const scheme of ['http', 'https']) {
    const result = await scrape(`${scheme}://${WIKI}:9999/`, { render });
    expect(result).toMatchObject({ status: 'error', reason: 'proxy_auth' });
    expect(JSON.stringify(result)).not.toContain('wrong-password');
  }
});

it('starts a browser that asks the proxy for nothing but the page', async () => {
  const [proxy, site] = await Promise.all([companyProxy(), serve({ '/': 'Page' })]);
  const env = { http_proxy: proxy.url, https_proxy: proxy.url };
  const { scrape } = scraping({ home: openHome({ config: { network: pinned(WIKI) }, env }) });
  for (const _ of [1, 2, 3]) await scrape(site.at(WIKI), { render: 'always' });
  expect(new Set(proxy.heard)).toEqual(new Set([`${WIKI}:${site.port}`]));
});

it('takes the login window through the proxy', async () => {
  const [proxy, site] = await Promise.all([companyProxy(), gatedSite()]);
  const person = await beginLogin(consentingHome({ proxy: proxy.url }), `${site.at('app.example.test')}/members`);
  await person.submit({ password: 'secret' });
  expect(await person.result).toMatchObject({ site: 'example.test' });
  expect(proxy.asked).toContain(`app.example.test:${site.port}`);
});

it('reaches a peer with a public address through the proxy, and one with a private address directly', async () => {
  const [proxy, sink] = await Promise.all([companyProxy(), serve({ '/sync': ({ body }) => body })]);
  const network = { ...networkOf({ HTTP_PROXY: proxy.url }), resolve: { 'near.test': '127.0.0.1' } };
  const guard = new Guard(network, async () => ['8.8.8.8'], 'peer');
  expect((await guard.routeTo({ host: 'far.test', port: 80 }, false)).proxy).toBeDefined();
  const options = { network, timeoutMs: 9000, maxBytes: 99 };
  const answer = await post(new URL(`${sink.at('near.test')}/sync`), Buffer.from('sealed'), options);
  expect([String(answer.body), proxy.asked]).toEqual(['sealed', []]);
});

it.each([
  ['*', 'a.example.com', false],
  ['example.com', 'a.example.com', false],
  ['.example.com', 'example.com', false],
  ['other.org, *.EXAMPLE.com', 'a.example.com.', false],
  ['example.com', 'badexample.com', true],
  ['example.com:8443', 'example.com', true],
  ['example.com:443', 'example.com', false],
  ['10.0.0.0/8', '10.1.2.3', false],
  ['10.0.0.0/8', '2001:db8::1', true],
  ['2001:db8::1', '2001:db8::1', false],
  ['2.3', '10.1.2.3', true],
  ['', 'localhost', false],
])('with NO_PROXY=%s, sends %s to the proxy: %s', (NO_PROXY, host, expected) => {
  const network = networkOf({ HTTPS_PROXY: 'proxy.example:3128', NO_PROXY });
  expect(proxyFor(network, { host, port: 443 }, true) !== undefined).toBe(expected);
});

it.each([
  ['a name with one private address among public ones', 'mixed.example', ['8.8.8.8', '10.0.0.1'], 'private_address'],
  ['a name for a link-local address', 'meta.example', ['169.254.169.254'], 'forbidden_address'],
  ['a private name that does not resolve here', 'db.internal', [], 'private_address'],
  ['a public name that does not resolve here', 'www.example.com', [], undefined],
])('behind a proxy, judges %s', async (_, host, addresses, code) => {
  const guard = new Guard(networkOf({}, { proxy: 'proxy.example:3128' }), async () => addresses);
  expect((await guard.routeTo({ host, port: 443 }, true).catch((error) => error)).code).toBe(code);
});
