import { describe, expect, it } from 'vitest';
import { startSourceService } from '../../../src/front/service/source-service.js';
import { AgentLogins } from '../../../src/signin/approval/agent-logins.js';
import { deny } from '../../../src/signin/approval/approval.js';
import { grantConsent } from '../../../src/store/vault/consent.js';
import { fileRequest } from '../../../src/sync/login-requests/on-sink.js';
import {
  describeRequest,
  knownLoginUrl,
  openRequests,
  requestSentence,
} from '../../../src/sync/login-requests/on-source.js';
import { syncAll } from '../../../src/sync/source/source.js';
import { fakeClock, HOUR, openHome, rotate, signIn, writeYaml } from '../../support/homes.js';
import { linkedPair, pairHomes } from '../../support/links.js';
import { pinned } from '../../support/servers.js';

const ADDRESS = 'https://example.com/login';

async function setUp(options = {}) {
  const network = pinned('example.com', 'xn--pple-43d.com');
  const pair = await linkedPair({ source: openHome(options), sink: openHome({ ...options, config: { network } }) });
  grantConsent(pair.source);
  const logins = new AgentLogins(1);
  return {
    ...pair,
    ask: (request = {}, home = pair.sink) => logins.request(home, { url: ADDRESS, mayOpenWindow: true, ...request }),
  };
}

it('collapses repeats, says that no source is connected, and survives restarts of both sides', async () => {
  const { source, sink, ask } = await setUp();
  for (const url of [ADDRESS, 'https://example.com/other']) {
    expect(await ask({ url })).toMatchObject({
      status: 'pending',
      reason: expect.stringContaining('No source is connected'),
    });
  }
  sink.close();
  await syncAll(source);
  source.close();
  await syncAll(source);
  expect(openRequests(source)).toMatchObject([{ sink: 'server', user: 'default', site: 'example.com', url: ADDRESS }]);
});

it('tells the agent of a denial once, and of a login made by hand', async () => {
  const { source, ask } = await setUp();
  await ask();
  await syncAll(source);
  await deny(source, openRequests(source)[0].id);
  expect([(await ask()).status, (await ask()).status]).toEqual(['denied', 'pending']);
  await syncAll(source);
  signIn(source);
  await syncAll(source);
  expect(await ask()).toMatchObject({ status: 'captured', cookieCount: 1 });
  expect(openRequests(source)).toEqual([]);
});

it('keeps the requests for two hosts of a site apart', async () => {
  const { source, sink } = await setUp();
  for (const host of ['wiki', 'tickets']) fileRequest(sink, new URL(`https://${host}.example.com/`), 'example.com');
  signIn(source, 'example.com', 'a', { loginUrl: 'https://wiki.example.com/login' });
  await syncAll(source);
  await syncAll(source);
  expect(openRequests(source)).toMatchObject([{ url: 'https://tickets.example.com/' }]);
});

it('expires on both sides', async () => {
  const clock = fakeClock();
  const { source, ask } = await setUp({ clock });
  await ask();
  await syncAll(source);
  clock.now += 8 * HOUR + 1;
  expect([openRequests(source), (await ask()).status]).toEqual([[], 'timeout']);
});

it('shows a look-alike in punycode, and a domain that differs from the URL', async () => {
  const { source, ask } = await setUp();
  await ask({ url: 'https://аpple.com/?next=a', domain: 'www.example.com' });
  await syncAll(source);
  const [request] = openRequests(source);
  expect(describeRequest(request)).toMatchObject({ url: 'https://xn--pple-43d.com/?next=a', domain: 'example.com' });
  expect(requestSentence(request)).toMatch(/xn--pple-43d\.com.*another site.*example\.com/);
});

describe('is refused without troubling the person', () => {
  const limits = (source, limit) =>
    writeYaml(source.directory, 'source', { sinks: [{ ...source.files.source.read().sinks[0], ...limit }] });

  it.each([
    [
      "by the source's policy",
      'default',
      'denied',
      (source) => writeYaml(source.directory, 'blocklist', { policy: 'allowlist' }),
    ],
    ["by the sink's limit of sites", 'default', 'denied', (source) => limits(source, { sites: ['example.org'] })],
    ["by the sink's limit of users", 'default', 'denied', (source) => limits(source, { users: ['work'] })],
    ['for a user with no consent', 'other', 'no_consent', () => {}],
  ])('%s', async (_, user, status, restrict) => {
    const { source, sink, ask } = await setUp();
    restrict(source);
    await ask({}, sink.as({ user }));
    await syncAll(source);
    expect([openRequests(source), (await ask({}, sink.as({ user }))).status]).toEqual([[], status]);
  });

  it('when it is not http, on the sink and on the source alike', async () => {
    const { source, sink, ask } = await setUp();
    expect((await ask({ url: 'file:///nowhere' })).status).toBe('denied');
    expect(() => fileRequest(sink, new URL('file:///nowhere'), 'example.com')).toThrow(/http/);
    const filed = fileRequest(sink, new URL(ADDRESS), 'example.com');
    sink.vault.table('ask').put([filed.id], { ...filed, url: 'file:///nowhere' });
    expect(await syncAll(source)).toMatchObject([{ ok: true, warnings: [expect.stringContaining('not valid')] }]);
    expect(openRequests(source)).toEqual([]);
  });

  it('past the rate limit, which the source keeps even if the sink does not', async () => {
    const { source, sink, ask } = await setUp();
    const askMany = async (from) => {
      for (let n = from; n < from + 10; n++) await ask({ domain: `site${n}.com` });
    };
    await askMany(0);
    expect(await ask()).toMatchObject({ status: 'denied', reason: expect.stringContaining('Too many') });
    await syncAll(source);
    for (const { id } of sink.vault.table('ask').all()) sink.vault.table('ask').delete([id]);
    await askMany(10);
    await syncAll(source);
    expect(openRequests(source)).toEqual([]);
  });
});

it("leaves a request open for a second source when the first one's rules refuse it", async () => {
  const { source, sink, daemon, ask } = await setUp();
  const desktop = openHome();
  await pairHomes(desktop, sink, { sourceName: 'desktop', port: daemon.port });
  await ask();
  await syncAll(desktop);
  await syncAll(source);
  expect([(await ask()).status, openRequests(source).length]).toEqual(['pending', 1]);
});

it('counts a site as known only for the sink that held it, and gives the stored URL even after expiry', async () => {
  const clock = fakeClock();
  const { source, ask } = await setUp({ clock });
  signIn(source, 'example.com', 'a', { loginUrl: 'https://example.com/stored' });
  await syncAll(source);
  clock.now += 25 * HOUR;
  const { sink: newcomer } = await linkedPair({ source, sink: openHome({ clock }), sinkName: 'newcomer' });
  await ask();
  fileRequest(newcomer, new URL(ADDRESS), 'example.com');
  await syncAll(source);
  const known = Object.fromEntries(
    openRequests(source).map((request) => [request.sink, knownLoginUrl(source, request)]),
  );
  expect(known).toEqual({ server: 'https://example.com/stored', newcomer: undefined });
});

it('warns once, across restarts, before a session that a sink has used expires', async () => {
  const clock = fakeClock();
  const { source, sink } = await setUp({ clock, env: { PATH: '' } });
  for (const site of ['example.com', 'unused.org']) signIn(source, site);
  await syncAll(source);
  rotate(sink, 'example.com', 'used-0123456789');
  await syncAll(source);
  const warnings = [];
  for (const hours of [23, 0.75, 0.1]) {
    clock.now += hours * HOUR;
    await (
      await startSourceService(source, (_, event, fields) => event === 'session_expiring' && warnings.push(fields), {
        approve: 'ask',
      })
    ).stop();
  }
  expect(warnings).toMatchObject([{ site: 'example.com', left: '15 minutes' }]);
});
