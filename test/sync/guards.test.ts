// Each rule that keeps a session from the wrong machine, or an old message from undoing a new one, by itself.
import { describe, expect, it } from 'vitest';
import { emptyEntry } from '../../src/store/session/entry.js';
import { termsOf } from '../../src/store/session/login.js';
import { acceptFromSink, acceptFromSource } from '../../src/store/session/replica.js';
import { inbound, sinkLink, sourceLinks } from '../../src/sync/pairing/links.js';
import { findPeer, grantKey } from '../../src/sync/pairing/peers.js';
import { copyForSink, takeFromSink } from '../../src/sync/source/sharing.js';
import { syncAll } from '../../src/sync/source/source.js';
import { post } from '../../src/web/net/post.js';
import { cookie, cookiesOf, NOW, rotate, signIn, writeYaml } from '../support/homes.js';
import { deliver, linkedPair } from '../support/links.js';

const limit = (source, limits) =>
  writeYaml(source.directory, 'source', {
    sinks: [{ name: 'server', url: sinkLink(source, 'server').url, ...limits }],
  });

it.each([
  [{}, ['default', 'work']],
  [{ users: ['work'] }, ['work']],
  [{ users: [] }, []],
  [{ sites: [] }, []],
])('gives a sink with the limits %j the sessions of %j', async (limits, expected) => {
  const { source, sink } = await linkedPair();
  limit(source, limits);
  for (const user of ['default', 'work']) signIn(source.as({ user }));
  await syncAll(source);
  expect(sink.sessions.list({ tenant: 'default' }).map(({ entry }) => entry.user)).toEqual(expected);
});

it('passes on no session that it has itself received', async () => {
  const { source, sink: middle } = await linkedPair();
  const { sink: last } = await linkedPair({ source: middle, sinkName: 'third' });
  signIn(source);
  signIn(middle, 'example.org');
  await syncAll(source);
  await syncAll(middle);
  expect(last.sessions.list({ tenant: 'default' }).map(({ entry }) => entry.site)).toEqual(['example.org']);
});

it('takes no sink for a source, even if sink.yaml names it', async () => {
  const { source } = await linkedPair();
  writeYaml(source.directory, 'sink', { listen: '127.0.0.1:9', sources: [{ name: 'server' }] });
  expect(sourceLinks(source)).toEqual([]);
});

it('returns nothing of a tenant that the source is no longer bound to', async () => {
  const { source, sink } = await linkedPair();
  signIn(source);
  await syncAll(source);
  writeYaml(sink.directory, 'sink', { listen: '127.0.0.1:9', sources: [{ name: 'laptop', tenant: 'other' }] });
  rotate(sink, 'example.com', 'of-the-old-tenant');
  await syncAll(source);
  expect(cookiesOf(source)).toEqual({ sid: 'token-0123456789' });
});

it('deletes at the next sync what a policy that was edited by hand forbids', async () => {
  const { source, sink } = await linkedPair();
  signIn(source);
  await syncAll(source);
  writeYaml(sink.directory, 'blocklist', { version: 1, policy: 'blocklist', domains: [{ pattern: 'example.com' }] });
  // The source now has nothing to send that would replace the session.
  source.sessions.table.delete(['default', 'default', 'example.com']);
  await syncAll(source);
  expect(sink.sessions.entry(sink.keyOf('example.com')).logins).toEqual([]);
});

it('sends everything again to a sink that was restored from a backup', async () => {
  const { source, sink } = await linkedPair();
  await syncAll(source);
  const peer = findPeer(sink, 'laptop');
  const backedUp = inbound.get(sink, peer);
  signIn(source);
  await syncAll(source);
  inbound.change(sink, peer, backedUp);
  sink.sessions.table.delete(['default', 'default', 'example.com']);
  await syncAll(source);
  expect(cookiesOf(sink)).toEqual({ sid: 'token-0123456789' });
});

it('refuses a replayed offer of new keys, even after it has lost its sequence number', async () => {
  const { source, sink } = await linkedPair();
  let offer;
  const offerOnly = async (url, request, options) => {
    if (offer) throw Object.assign(new Error('cut off'), { code: 'unreachable' });
    offer = request;
    return post(url, request, options);
  };
  await syncAll(source, { rekey: true, transport: offerOnly });
  inbound.delete(sink, findPeer(sink, 'laptop'));
  expect(deliver(sink, offer).status).toBe(409);
});

it.each([
  [{}, true],
  [{ user: 'work' }, false],
  [{ site: 'example.org' }, false],
  [{ generation: 2 ** 50 }, false],
])('takes a copy that comes back changed by %j: %s', async (change, isTaken) => {
  const { source } = await linkedPair();
  signIn(source);
  const link = sinkLink(source, 'server');
  const key = grantKey(source, link.peer);
  const copy = copyForSink(source, link, source.sessions.entry(source.keyOf('example.com')), key, expect.unreachable);
  const cookies = [cookie('sid', 'from-the-sink', { revision: 1, domain: change.site ?? 'example.com' })];
  const back = { ...copy, ...change, logins: [{ ...copy.logins[0], cookies }] };
  expect(takeFromSink(source, link, back, key)).toBe(isTaken);
});

describe('a copy', () => {
  const KEY = { tenant: 'default', user: 'default', site: 'example.com' };
  const login = (id, host, rest = {}) => ({
    id,
    url: `https://${host}/login`,
    landingUrl: `https://${host}/`,
    capturedAt: NOW,
    deadline: NOW + 1000,
    cookies: [cookie('sid', id, { domain: host })],
    storage: [],
    ...rest,
  });
  const [wiki, mail] = [login('wiki', 'wiki.example.com'), login('mail', 'mail.example.com')];
  const copy = (generation, ...logins) => ({ generation, grant: '', logins });
  const idsIn = ({ logins }) => logins.map(({ id }) => id);
  const held = acceptFromSource(emptyEntry(KEY), 'first', copy(5, wiki), NOW);

  it('of an earlier generation changes nothing on a sink', () => {
    const changed = { ...wiki, cookies: [{ ...wiki.cookies[0], value: 'other', revision: 9 }] };
    expect(acceptFromSource(held, 'first', copy(4, changed, mail), NOW)).toEqual(held);
  });

  it("ends no other source's login", () => {
    expect(idsIn(acceptFromSource(held, 'second', copy(9, mail), NOW))).toEqual(['wiki', 'mail']);
  });

  it('does not bring back a login that was ended on the sink', () => {
    const ended = { ...held, logins: [], retired: ['wiki'] };
    expect(idsIn(acceptFromSource(ended, 'first', copy(5, wiki), NOW))).toEqual([]);
  });

  it('from a sink does not undo a logout, and restores a forgotten login only on the terms of its grant', () => {
    const longer = { ...wiki, deadline: NOW + 9e9 };
    const after = (generation) =>
      acceptFromSink({ ...emptyEntry(KEY), generation }, copy(5, longer), [termsOf(wiki)], NOW).logins;
    expect([after(6), after(4)]).toMatchObject([[], [{ id: 'wiki', deadline: wiki.deadline }]]);
  });
});
