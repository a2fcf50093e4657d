import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { readTrail } from '../../src/store/audit/trail.js';
import { setSiteAllowed } from '../../src/store/vault/sessions/site-policy.js';
import { eraseUser, logout } from '../../src/store/vault/user-data.js';
import { findPeer } from '../../src/sync/pairing/peers.js';
import { syncAll } from '../../src/sync/source/source.js';
import { sealRequest } from '../../src/sync/wire/frame.js';
import { MAX_BODY_BYTES } from '../../src/sync/wire/limits.js';
import { post } from '../../src/web/net/post.js';
import { cookie, cookiesOf, openHome, signIn, writeYaml } from '../support/homes.js';
import { linkedPair, runSink } from '../support/links.js';

const statusOf = async (daemon, body) => (await fetch(`${daemon.url}/sync`, { method: 'POST', body })).status;

function recording() {
  const transport = async (url, request, options) => {
    const answer = await post(url, request, options);
    transport.log.push({ request, answer });
    return answer;
  };
  transport.log = [];
  return transport;
}

it('carries a session with every attribute, then its logout, and shows neither on the wire', async () => {
  const { source, sink } = await linkedPair();
  const partitionKey = { topLevelSite: 'https://example.com', hasCrossSiteAncestor: false };
  const attributes = {
    domain: '.example.com',
    secure: true,
    sameSite: 'None',
    priority: 'High',
    sourcePort: 443,
    partitionKey,
  };
  const session = signIn(source, 'example.com', '', {
    cookies: [cookie('sid', 'secret-value', attributes)],
    userAgent: 'Chrome/1',
  });
  const transport = recording();
  expect(await syncAll(source, { transport })).toMatchObject([{ ok: true, sent: 1, stored: 1 }]);
  expect(sink.sessions.get(sink.keyOf('example.com'))).toEqual({ ...session, replaced: undefined, isReceived: true });
  logout(source, 'example.com');
  expect(await syncAll(source, { transport })).toMatchObject([{ sent: 1, removed: 1 }]);
  expect(cookiesOf(sink)).toBeUndefined();
  expect(transport.log.map(({ request, answer }) => request + answer.body).join()).not.toMatch(
    /secret-value|example|stored/,
  );
});

it('erases a user on the sink too', async () => {
  const { source, sink } = await linkedPair();
  signIn(source);
  await syncAll(source);
  eraseUser(source);
  await syncAll(source);
  expect(cookiesOf(sink)).toBeUndefined();
});

describe('the sink', () => {
  const forge = (source, change, keys) => {
    const peer = findPeer(source, 'server');
    return sealRequest(peer.link, keys ?? peer.keys, '/sync', {
      source: peer.link,
      sequence: 1,
      acknowledged: 0,
      sessions: [],
      ...change,
    });
  };
  const copyOf = (cookies, change = {}) => {
    const times = { capturedAt: Date.now(), deadline: Date.now() + 1e6 };
    const login = {
      id: '1',
      url: 'https://example.com/',
      landingUrl: 'https://example.com/',
      ...times,
      cookies,
      storage: [],
      ...change,
    };
    return { user: 'default', site: 'example.com', generation: 1, grant: '', logins: [login] };
  };

  it('answers 401, 400 and 413, audits each, and stores nothing', async () => {
    const { source, sink, daemon } = await linkedPair();
    const good = copyOf([cookie('sid', 'a')]);
    const altered = forge(source, { sessions: [good] });
    altered[40] ^= 1;
    const requests = [
      [401, forge(source, {}, { toSink: 'a'.repeat(64) })],
      [401, altered],
      [400, forge(source, { version: 2 })],
      [400, forge(source, { sessions: 'all' })],
      [400, forge(source, { source: 'another' })],
      [413, Buffer.alloc(MAX_BODY_BYTES + 1)],
    ];
    for (const [status, body] of requests) expect(await statusOf(daemon, body)).toBe(status);
    expect(cookiesOf(sink)).toBeUndefined();
    expect(readTrail(sink.directory).filter(({ outcome }) => outcome === 'refused')).toHaveLength(requests.length);
    expect(await statusOf(daemon, forge(source, { sessions: [good] }))).toBe(200);
  });

  it('drops a bad copy alone, and stores the one beside it', async () => {
    const { source, sink, daemon } = await linkedPair();
    const bad = [
      copyOf([cookie('sid', 'b', { domain: 'bank.org' })]),
      copyOf([cookie('sid', 'b\r\nX: y')]),
      copyOf([cookie('sid', 'b', { former: [{ value: 'b\r\nX: y' }], revision: 9 })]),
      copyOf([cookie('sid', 'b', { revision: 9 })], { deadline: Date.now() + 1e10 }),
    ];
    expect(await statusOf(daemon, forge(source, { sessions: [copyOf([cookie('sid', 'a')]), ...bad] }))).toBe(200);
    expect([cookiesOf(sink), readTrail(sink.directory).at(-1)]).toMatchObject([
      { sid: 'a' },
      { reason: 'unreadable', count: 4 },
    ]);
  });

  it('refuses a replayed envelope, also after it restarts', async () => {
    const { source, sink, daemon } = await linkedPair();
    const transport = recording();
    signIn(source);
    await syncAll(source, { transport });
    expect(await statusOf(daemon, transport.log[0].request)).toBe(409);
    await daemon.stop();
    sink.close();
    expect(await statusOf(await runSink(openHome({ home: sink.directory })), transport.log[0].request)).toBe(409);
  });

  it('writes only to the tenant that it bound the source to', async () => {
    const { source, sink, daemon } = await linkedPair({ sink: openHome({ tenant: 'acme' }) });
    await statusOf(
      daemon,
      forge(source, { tenant: 'default', sessions: [{ ...copyOf([cookie('sid', 'a')]), tenant: 'default' }] }),
    );
    expect([cookiesOf(sink), cookiesOf(sink.as({ tenant: 'default' }))]).toEqual([{ sid: 'a' }, undefined]);
  });

  it('applies its own blocklist, reports what it dropped, and refills when unblocked', async () => {
    const { source, sink } = await linkedPair();
    writeYaml(sink.directory, 'blocklist', { domains: [{ pattern: 'ADMIN.%' }] });
    signIn(source, 'example.com', '', {
      cookies: [cookie('sid', 'a'), cookie('root', 'b', { domain: 'admin.example.com' })],
    });
    expect((await syncAll(source))[0].dropped).toMatchObject([{ site: 'example.com', count: 1, reason: 'policy' }]);
    expect(cookiesOf(sink)).toEqual({ sid: 'a' });
    expect(setSiteAllowed(sink, 'example.com', false)).toBe(1);
    await syncAll(source);
    expect(sink.sessions.table.all()[0].logins).toEqual([]);
    setSiteAllowed(sink, 'example.com', true);
    await syncAll(source);
    expect([cookiesOf(sink), cookiesOf(source)]).toEqual([{ sid: 'a' }, { sid: 'a', root: 'b' }]);
  });

  it('halts while its policy is unreadable, and the change stays queued', async () => {
    const { source, sink } = await linkedPair();
    signIn(source);
    writeFileSync(sink.files.blocklist.path, 'policy: everything');
    expect(await syncAll(source)).toMatchObject([{ ok: false, error: expect.stringContaining('blocklist.yaml:1') }]);
    writeFileSync(sink.files.blocklist.path, '');
    expect(await syncAll(source)).toMatchObject([{ ok: true, stored: 1 }]);
  });
});

describe('the source', () => {
  it("sends only its own tenant's sessions that its policy allows", async () => {
    const { source, sink } = await linkedPair();
    signIn(source, 'example.com');
    signIn(source, 'bank.org');
    signIn(source.as({ tenant: 'acme' }), 'example.net');
    writeYaml(source.directory, 'blocklist', { domains: [{ pattern: 'bank.org' }] });
    await syncAll(source);
    expect(sink.sessions.table.all().map(({ site }) => site)).toEqual(['example.com']);
  });

  it('takes neither an old receipt nor an unsealed 200 as delivery', async () => {
    const { source, sink } = await linkedPair();
    const transport = recording();
    await syncAll(source, { transport });
    signIn(source);
    for (const answer of [transport.log[0].answer, { status: 200, body: Buffer.from('{}') }]) {
      expect(await syncAll(source, { transport: async () => answer })).toMatchObject([
        { ok: false, reason: 'not_a_sink' },
      ]);
    }
    await syncAll(source);
    expect(cookiesOf(sink)).toBeDefined();
    expect(readFileSync(`${source.directory}/audit.ndjson`, 'utf8')).toContain('"outcome":"sent"');
  });
});
