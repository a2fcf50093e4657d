import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { FerryError } from '../../../src/base/errors.js';
import { readTrail } from '../../../src/store/audit/trail.js';
import { logout } from '../../../src/store/vault/user-data.js';
import { findPeer, listPeers } from '../../../src/sync/pairing/peers.js';
import { describePeers, removePeer, rotatePeer } from '../../../src/sync/peer-admin.js';
import { syncAll } from '../../../src/sync/source/source.js';
import { retryDelay, startWatch } from '../../../src/sync/source/watch.js';
import { sealRequest } from '../../../src/sync/wire/frame.js';
import { cookie, cookiesOf, fakeClock, HOUR, openHome, rotate, signIn, writeYaml } from '../../support/homes.js';
import { deliver, linkedPair, pairHomes, runSink } from '../../support/links.js';
import { serve } from '../../support/servers.js';

async function watch(source) {
  const daemon = await startWatch(source, () => {});
  onTestFinished(() => daemon.stop());
}

const eventually = (home, site) => expect.poll(() => cookiesOf(home, site)?.sid);

function limit(source, limits) {
  writeYaml(source.directory, 'source', {
    sinks: source.files.source.read().sinks.map(({ name, url }) => ({ name, url, ...limits })),
  });
}

describe('a watching source', () => {
  it("pushes each change alone, and carries one sink's rotation to the other", async () => {
    const { source, sink } = await linkedPair();
    const { sink: second } = await linkedPair({ source, sinkName: 'second' });
    signIn(source, 'example.org');
    await watch(source);
    await eventually(second, 'example.org').toBeDefined();
    signIn(source, 'example.com', 'first');
    await eventually(sink).toBe('first');
    rotate(sink, 'example.com', 'rotated');
    await eventually(second).toBe('rotated');
    expect(cookiesOf(source).sid).toBe('rotated');
    expect(readTrail(second.directory).filter(({ site }) => site === 'example.org')).toHaveLength(1);
    expect(describePeers(sink)).toMatchObject([{ connected: true }]);
  });

  it('is not held up by a sink that hangs, and lets one that was away catch up, logouts included', async () => {
    const source = openHome();
    await pairHomes(source, openHome(), { sinkName: 'hanging', port: (await serve({ '*': () => {} })).port });
    const { sink, daemon } = await linkedPair({ source });
    await watch(source);
    signIn(source);
    await eventually(sink).toBeDefined();
    await daemon.stop();
    logout(source, 'example.com');
    signIn(source, 'example.org');
    await expect
      .poll(() => describePeers(source)[1])
      .toMatchObject({ backlog: 2, error: expect.stringContaining('Cannot reach') });
    await runSink(sink, daemon.port);
    await eventually(sink, 'example.org').toBeDefined();
    expect(cookiesOf(sink)).toBeUndefined();
  });

  it('follows new peers, limits and policy without a restart', async () => {
    const source = openHome();
    for (const home of [source, source.as({ user: 'work' })]) signIn(home);
    signIn(source, 'example.org');
    await watch(source);
    const { sink } = await linkedPair({ source });
    const held = () =>
      expect.poll(() => sink.sessions.list({ tenant: 'default' }).map(({ entry }) => `${entry.user}@${entry.site}`));
    await held().toEqual(['default@example.com', 'work@example.com', 'default@example.org']);
    limit(source, { sites: ['https://example.com/'], users: ['work'] });
    await held().toEqual(['work@example.com']);
    limit(source, { sites: null });
    await held().toEqual([]);
    limit(source, { users: ['default'] });
    await held().toEqual(['default@example.com', 'default@example.org']);
    writeYaml(source.directory, 'blocklist', { domains: [{ pattern: '%.org' }] });
    await held().toEqual(['default@example.com']);
  });

  it('refills a sink whose vault is wiped under it', async () => {
    const { source, sink, daemon } = await linkedPair();
    signIn(source);
    await watch(source);
    await eventually(sink).toBeDefined();
    for (const file of ['vault.db', 'vault.db-wal', 'vault.db-shm']) rmSync(join(sink.directory, file));
    expect((await fetch(`${daemon.url}/healthz`)).status).toBe(200);
    signIn(source, 'example.org');
    await eventually(sink, 'example.org').toBeDefined();
    await eventually(sink).toBeDefined();
  });

  it('backs off with jitter up to a ceiling', () => {
    expect([retryDelay(1, 0), retryDelay(1, 1), retryDelay(4, 1), retryDelay(5000, 1)]).toEqual([
      125, 250, 2000, 30_000,
    ]);
  });
});

it('splits a large state across envelopes', async () => {
  const { source, sink } = await linkedPair();
  source.vault.transaction(() => {
    for (let n = 0; n < 1100; n++) signIn(source, `site${n}.com`);
    for (const site of ['big1.com', 'big2.com', 'big3.com']) {
      signIn(source, site, 'a', {
        storage: [{ origin: `https://${site}`, area: 'local', key: 'k', value: 'x'.repeat(4e6) }],
      });
    }
  });
  expect(await syncAll(source)).toMatchObject([{ ok: true, stored: 1103 }]);
  expect(sink.sessions.list(sink.scope)).toHaveLength(1103);
});

it("lets the later login win between two sources, and neither's resend nor logout undo the other's", async () => {
  const { source, sink, daemon } = await linkedPair();
  const desktop = openHome({ clock: () => Date.now() - 5 * HOUR });
  await pairHomes(desktop, sink, { sourceName: 'desktop', port: daemon.port });
  signIn(source, 'example.com', 'from-laptop');
  await syncAll(source);
  signIn(desktop, 'example.com', 'from-desktop');
  await syncAll(desktop);
  rotate(source, 'example.com', 'from-laptop-again');
  await syncAll(source);
  expect([cookiesOf(sink).sid, cookiesOf(source).sid]).toEqual(['from-desktop', 'from-laptop-again']);
  logout(source, 'example.com');
  await syncAll(source);
  expect(cookiesOf(sink).sid).toBe('from-desktop');
});

describe('a sink', () => {
  it('stays signed out after its own logout until the next login, and leaves the source signed in', async () => {
    const { source, sink } = await linkedPair();
    signIn(source);
    await syncAll(source);
    logout(sink, 'example.com');
    rotate(source, 'example.com', 'resent');
    await syncAll(source);
    expect([cookiesOf(sink), cookiesOf(source)]).toEqual([undefined, { sid: 'resent' }]);
    signIn(source, 'example.com', 'anew');
    await syncAll(source);
    expect(cookiesOf(sink).sid).toBe('anew');
  });

  it('can neither create a session on the source nor lengthen one', async () => {
    const { source, sink } = await linkedPair();
    const { expiresAt } = signIn(source);
    await syncAll(source);
    const given = sink.sessions.entry(sink.keyOf('example.com'));
    const [login] = given.logins;
    const longer = {
      ...login,
      deadline: login.deadline + HOUR,
      url: 'https://example.net/',
      cookies: [cookie('sid', 'changed', { revision: 5 })],
    };
    sink.sessions.update(given, () => ({
      ...given,
      logins: [longer, { ...login, id: 'extra', cookies: [cookie('planted', 'x')] }],
    }));
    const invented = sink.as({ user: 'other' }).keyOf('example.com');
    sink.sessions.update(invented, () => ({ ...given, ...invented }));
    await syncAll(source);
    expect(source.sessions.list({ tenant: 'default' })).toMatchObject([
      { session: { expiresAt, loginUrl: login.url } },
    ]);
    expect(cookiesOf(source)).toEqual({ sid: 'changed' });
  });
});

describe('removing a peer', () => {
  it('erases what this source gave, and nothing else', async () => {
    const { source, sink } = await linkedPair();
    signIn(source);
    signIn(sink, 'example.org');
    await syncAll(source);
    expect(await removePeer(source, 'server')).toMatchObject({ erased: true, sessions: 1 });
    expect([cookiesOf(sink), cookiesOf(sink, 'example.org')]).toEqual([undefined, expect.anything()]);
    expect([source, sink].flatMap(listPeers)).toEqual([]);
    expect([source.files.source.read().sinks, sink.files.sink.read().sources]).toEqual([[], []]);
  });

  it('says so when the sink could not be told, and the sink can then do it alone', async () => {
    const { source, sink, daemon } = await linkedPair();
    signIn(source);
    await syncAll(source);
    await daemon.stop();
    expect(await removePeer(source, 'server')).toMatchObject({
      erased: false,
      error: expect.stringContaining('Cannot reach'),
    });
    expect(await removePeer(sink, 'laptop')).toMatchObject({ erased: true, sessions: 1 });
    expect(cookiesOf(sink)).toBeUndefined();
  });
});

describe('rotating the keys', () => {
  it.each(['by the source', 'at the request of the sink', 'after a day'])('%s retires the old ones', async (how) => {
    const clock = fakeClock(Date.now());
    const { source, sink } = await linkedPair({ source: openHome({ clock }) });
    const old = findPeer(source, 'server');
    if (how === 'after a day') clock.now += 25 * HOUR;
    else await (how === 'by the source' ? rotatePeer(source, 'server') : rotatePeer(sink, 'laptop'));
    await syncAll(source);
    expect(findPeer(source, 'server').keys).not.toEqual(old.keys);
    expect(findPeer(sink, 'laptop').keys).toEqual(findPeer(source, 'server').keys);
    expect(deliver(sink, sealRequest(old.link, old.keys, '/sync', {})).status).toBe(401);
  });

  it.each([0, 1, 2, 3])('leaves a working pair when it stops at message %i', async (stopAt) => {
    const { source, sink } = await linkedPair();
    let messages = 0;
    const crossWire = () => {
      if (messages++ === stopAt) throw new FerryError('unreachable', 'Crashed.');
    };
    const transport = async (_, request) => {
      crossWire();
      const answer = deliver(sink, request);
      crossWire();
      return answer;
    };
    expect(await syncAll(source, { transport, rekey: true })).toMatchObject([{ ok: false }]);
    signIn(source);
    expect(await syncAll(source, { rekey: true })).toMatchObject([{ ok: true, stored: 1, rekeyed: true }]);
  });
});
