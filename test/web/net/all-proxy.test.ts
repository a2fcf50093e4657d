import { expect, it } from 'vitest';
import { login } from '../../../src/signin/window/login.js';
import { proxySettings } from '../../../src/store/config/proxies.js';
import { carriedSettings } from '../../../src/store/config/service-variables.js';
import { Guard } from '../../../src/web/net/guard.js';
import { companyProxy } from '../../support/company-proxy.js';
import { openHome } from '../../support/homes.js';
import { consentingHome } from '../../support/person.js';
import { scraping } from '../../support/scraping.js';
import { pinned, serve } from '../../support/servers.js';

const WIKI = 'wiki.example.test';
const SOCKS = 'socks5h://127.0.0.1:9';
const scraperWith = (env) => scraping({ home: openHome({ config: { network: pinned(WIKI) }, env }) }).scrape;

it.each([
  [{ ALL_PROXY: 'a' }, undefined, 'ALL_PROXY ALL_PROXY'],
  [{ ALL_PROXY: 'a', all_proxy: 'b' }, 'c', 'all_proxy all_proxy'],
  [{ ALL_PROXY: 'a', all_proxy: '', http_proxy: '' }, undefined, 'ALL_PROXY ALL_PROXY'],
  [{ all_proxy: 'a', HTTPS_PROXY: 'b' }, undefined, 'all_proxy HTTPS_PROXY'],
  [{ ALL_PROXY: SOCKS, http_proxy: 'b' }, 'c', 'http_proxy network.proxy'],
])('with %j and network.proxy %s, http and https go by %s', (env, proxy, expected) => {
  const { http, https } = proxySettings(env, { proxy }).proxies;
  expect(`${http.setting} ${https.setting}`).toBe(expected);
});

it.each(['never', 'always'])(
  'reads through ALL_PROXY, and never around a SOCKS one, with render %s',
  async (render) => {
    const [proxy, site] = await Promise.all([companyProxy(), serve({ '/': 'Page' })]);
    const refused = await scraperWith({ ALL_PROXY: SOCKS })(site.at(WIKI), { render });
    expect([refused.message, site.requests]).toEqual([expect.stringContaining('ALL_PROXY names a SOCKS proxy'), []]);
    await scraperWith({ ALL_PROXY: proxy.url })(site.at(WIKI), { render });
    expect(proxy.asked).toContain(`${WIKI}:${site.port}`);
  },
);

it('reaches an exempt site and a private peer in spite of a SOCKS proxy, but no public peer', async () => {
  const site = await serve({ '/': 'Page' });
  expect((await scraperWith({ ALL_PROXY: SOCKS, no_proxy: WIKI })(site.at(WIKI))).content).toContain('Page');
  const network = { allowPrivate: [], resolve: {}, ...proxySettings({ ALL_PROXY: SOCKS }, {}) };
  const routeTo = (host) => new Guard(network, undefined, 'peer').routeTo({ host, port: 9999 }, false);
  expect((await routeTo('192.168.1.2')).proxy).toBeUndefined();
  await expect(routeTo('8.8.8.8')).rejects.toThrow(/SOCKS/);
});

it('opens no login window that a SOCKS proxy would leave blank', async () => {
  const launcher = () => Promise.reject(new Error('launched'));
  await expect(
    login(consentingHome({ proxy: SOCKS }), { url: new URL(`https://${WIKI}/`), launcher, drive: async () => {} }),
  ).rejects.toThrow(/SOCKS/);
});

it('passes ALL_PROXY on to a service, unless it has a password or would stand in for a proxy that has', () => {
  const [open, secret] = ['http://proxy.example:3128', 'http://ann:secret@proxy.example:3128'];
  expect(carriedSettings({ ALL_PROXY: open, all_proxy: open }).env).toEqual({ ALL_PROXY: open, all_proxy: open });
  for (const env of [{ all_proxy: secret }, { ALL_PROXY: open, HTTPS_PROXY: secret }])
    expect(carriedSettings(env)).toEqual({ env: {}, notes: [expect.stringContaining('holds a password')] });
});
