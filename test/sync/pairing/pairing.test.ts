import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { closeServer, listen } from '../../../src/base/http.js';
import { newCode, readCode } from '../../../src/sync/pairing/code.js';
import { dialPairing } from '../../../src/sync/pairing/dial.js';
import { awaitPairing } from '../../../src/sync/pairing/listen.js';
import { findPeer, listPeers } from '../../../src/sync/pairing/peers.js';
import { openHome } from '../../support/homes.js';
import { CODE, LOOPBACK, pairHomes } from '../../support/links.js';

const SOURCE = { role: 'source', name: 'laptop' };
const SINK = { role: 'sink', name: 'server' };

async function attempt(listener, listening, dialer, dialing) {
  const { urls, paired } = await awaitPairing(listener, listening, LOOPBACK, CODE);
  return (await Promise.allSettled([paired, dialPairing(dialer, dialing, urls[0], CODE)])).map(
    ({ value, reason }) => value ?? reason.message,
  );
}

it('reads a code however it is typed', () => {
  expect(newCode()).toMatch(/^[\dA-Z]{4}-[\dA-Z]{4}$/);
  expect(['ab01 cd23', 'AB01CD23', ' a-b-o-l–CD23 '].map(readCode)).toEqual(Array(3).fill('AB01-CD23'));
  expect(() => readCode('AB01')).toThrow(/XXXX-XXXX/);
});

it.each(['source', 'sink'])('pairs with the %s listening, and writes both sides ready to sync', async (role) => {
  const [source, sink] = [openHome(), openHome({ tenant: 'acme' })];
  const results = await (role === 'source' ? attempt(source, SOURCE, sink, SINK) : attempt(sink, SINK, source, SOURCE));
  expect(results[0].fingerprint).toBe(results[1].fingerprint);
  expect(source.files.source.read().sinks).toEqual([
    { name: 'server', url: 'http://127.0.0.1:9999', tenant: 'default' },
  ]);
  expect(sink.files.sink.read()).toMatchObject({
    listen: '127.0.0.1:9999',
    sources: [{ name: 'laptop', tenant: 'acme' }],
  });
  const { keys } = findPeer(source, 'server');
  expect(findPeer(sink, 'laptop').keys).toEqual(keys);
  expect(keys.toSink).not.toBe(keys.toSource);
});

it.each([
  [{ syncListen: '0.0.0.0:7000' }, 'http://127.0.0.1:7000'],
  [{ syncListen: '127.0.0.1:7000', syncUrl: 'http://localhost:7001' }, 'http://localhost:7001'],
])('tells the source how to reach a sink with %j', async (flags, url) => {
  const [paired] = await attempt(openHome(), SOURCE, openHome(), { ...SINK, ...flags });
  expect(paired.address).toBe(url);
});

it('shows a listener on the path neither the code nor the names', async () => {
  const { urls, paired } = await awaitPairing(openHome(), SOURCE, LOOPBACK, CODE);
  let wire = '';
  const relay = createServer(async (request, response) => {
    const body = await buffer(request);
    const answer = await fetch(urls[0] + request.url, { method: 'POST', body });
    const reply = Buffer.from(await answer.arrayBuffer());
    wire += JSON.stringify(request.headers) + request.url + body + reply;
    response.writeHead(answer.status).end(reply);
  });
  const { port } = await listen(relay, LOOPBACK, '');
  await Promise.all([paired, dialPairing(openHome(), SINK, `http://127.0.0.1:${port}`, CODE)]);
  await closeServer(relay);
  expect(wire).toContain('/pair/decision');
  expect(wire).not.toMatch(/ABCD|laptop|server/);
});

it('allows four wrong codes and ends at the fifth', async () => {
  for (const wrongTries of [4, 5]) {
    const [source, sink] = [openHome(), openHome()];
    const { urls, paired } = await awaitPairing(source, SOURCE, LOOPBACK, CODE);
    const outcome = paired.then(
      () => 'paired',
      (error) => error.message,
    );
    for (let n = 0; n < wrongTries; n++)
      await expect(dialPairing(sink, SINK, urls[0], 'ABCD-2346')).rejects.toThrow(/code is wrong/);
    await dialPairing(sink, SINK, urls[0], CODE).catch(() => {});
    expect(await outcome).toMatch(wrongTries === 4 ? 'paired' : /5 wrong codes/);
    expect([listPeers(source).length, listPeers(sink).length]).toEqual(wrongTries === 4 ? [1, 1] : [0, 0]);
  }
});

it('gives up when nobody comes', async () => {
  const { paired } = await awaitPairing(openHome(), SOURCE, LOOPBACK, CODE, 10);
  await expect(paired).rejects.toThrow(/No machine connected in time/);
});

it.each([
  ['the same role', SOURCE, /Both machines ran/],
  ['an unexpected name', { ...SINK, peer: 'desktop' }, /expected a machine named "desktop"/],
])('stores nothing on either side given %s', async (_, dialing, message) => {
  const homes = [openHome(), openHome()];
  expect(await attempt(homes[0], SOURCE, homes[1], dialing)).toEqual([
    expect.stringMatching(message),
    expect.stringMatching(message),
  ]);
  expect(homes.flatMap(listPeers)).toEqual([]);
});

it('never replaces a peer with another of the same name', async () => {
  const [source, second] = [openHome(), openHome()];
  await pairHomes(source, openHome());
  const first = findPeer(source, 'server');
  expect((await attempt(source, SOURCE, second, { ...SINK, name: 'Server' }))[1]).toMatch(/already has a peer named/);
  expect([listPeers(source), listPeers(second)]).toEqual([[first], []]);
});

it.each(['../../evil', '.hidden', 'a: b\\# $(x)', '笔记本', 'null'])('treats the name %j as text', async (sinkName) => {
  const source = openHome();
  await pairHomes(source, openHome(), { sinkName });
  expect(readdirSync(join(source.directory, 'keys'))).toEqual([expect.stringMatching(/^[\w+]+\.json$/)]);
  expect([listPeers(source)[0].name, source.files.source.read().sinks[0].name]).toEqual([sinkName, sinkName]);
});
