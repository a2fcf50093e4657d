import { expect, it } from 'vitest';
import { grantConsent } from '../../../src/store/vault/consent.js';
import { fileRequest } from '../../../src/sync/login-requests/on-sink.js';
import { openRequests } from '../../../src/sync/login-requests/on-source.js';
import { syncAll } from '../../../src/sync/source/source.js';
import { cookie, cookiesOf, signIn, writeYaml } from '../../support/homes.js';
import { linkedPair } from '../../support/links.js';

/** A source with a login to each host. A login has a cookie and a storage item of its host, and a cookie of the whole domain. */
async function setUp(...hosts) {
  const { source, sink, daemon } = await linkedPair();
  for (const name of hosts) {
    const [domain, origin] = [`${name}.example.com`, `https://${name}.example.com`];
    signIn(source, 'example.com', '', {
      loginUrl: `${origin}/?ticket=${name}`,
      cookies: [cookie(name, '1', { domain }), cookie(`${name}_wide`, '1', { domain: '.example.com' })],
      storage: [{ origin, area: 'local', key: `${name}_item`, value: '1' }],
    });
  }
  async function heldUnder(...sites) {
    writeYaml(source.directory, 'source', {
      sinks: [{ name: 'server', url: source.files.source.read().sinks[0].url, sites }],
    });
    await syncAll(source);
    const { logins } = sink.sessions.entry(sink.keyOf('example.com'));
    return logins
      .flatMap(({ cookies, storage }) => [...cookies.map(({ name }) => name), ...storage.map(({ key }) => key)])
      .sort();
  }
  return { source, sink, daemon, heldUnder };
}

const of = (name) => [name, `${name}_item`, `${name}_wide`];

it('sends a host only its own login, takes the others back, and sends them again for the whole domain', async () => {
  const { heldUnder } = await setUp('payroll', 'wiki');
  const both = [...of('payroll'), ...of('wiki')];
  expect(await heldUnder('example.com')).toEqual(both);
  expect(await heldUnder('https://Wiki.example.com/start')).toEqual(of('wiki'));
  expect(await heldUnder('wiki.example.com:8443')).toEqual(['payroll_wide']);
  expect(await heldUnder('wiki.example.com', 'example.com')).toEqual(both);
});

it("gives a host with no login of its own just the cookies that reach it, and takes no other host's from the sink", async () => {
  const { source, sink, heldUnder } = await setUp('sso');
  await heldUnder('example.com');
  expect(await heldUnder('wiki.example.com')).toEqual(['sso_wide']);
  const cookies = [
    cookie('own', '2', { domain: 'wiki.example.com' }),
    cookie('sso', '2', { domain: 'sso.example.com' }),
  ];
  sink.lease(new URL('https://wiki.example.com/')).store({ cookies });
  await syncAll(source);
  expect(cookiesOf(source)).toEqual({ sso: '1', sso_wide: '1', own: '2' });
});

it('shows the person no login request for another host', async () => {
  const { source, sink, heldUnder } = await setUp();
  grantConsent(source);
  for (const host of ['wiki', 'payroll']) fileRequest(sink, new URL(`https://${host}.example.com/`), 'example.com');
  await heldUnder('wiki.example.com');
  expect(openRequests(source).map(({ url }) => url)).toEqual(['https://wiki.example.com/']);
});

it('has the sink warn when a session comes in by a gap in its own blocklist', async () => {
  const { sink, daemon, heldUnder } = await setUp('www');
  writeYaml(sink.directory, 'blocklist', { domains: [{ pattern: 'example.com' }] });
  expect(await heldUnder('example.com')).toEqual(['www', 'www_item']);
  expect(daemon.logs).toContainEqual({
    level: 'warn',
    event: 'site_policy',
    warning: expect.stringContaining('"%.example.com"'),
  });
});
