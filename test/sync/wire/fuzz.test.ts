import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { seal } from '../../../src/base/crypto/seal.js';
import { beginHandshake } from '../../../src/sync/pairing/handshake.js';
import { PairingListener } from '../../../src/sync/pairing/listen.js';
import { findPeer, listPeers } from '../../../src/sync/pairing/peers.js';
import { syncAll } from '../../../src/sync/source/source.js';
import { openRequest } from '../../../src/sync/wire/frame.js';
import { cookiesOf, openHome, signIn } from '../../support/homes.js';
import { CODE, deliver, pairHomes } from '../../support/links.js';

const RUNS = { seed: 7, numRuns: 400 };
const ROUTE = { localHost: '127.0.0.1', remoteHost: '127.0.0.1' };
const noise = fc.uint8Array({ maxLength: 300, size: 'max' }).map((bytes) => Buffer.from(bytes));

/** Never the original: a changed byte, a cut, an addition, or noise. */
const alteration = fc.oneof(
  fc.tuple(fc.nat(), fc.integer({ min: 1, max: 255 })).map(
    ([at, mask]) =>
      (bytes) =>
        bytes.map((byte, index) => (index === at % bytes.length ? byte ^ mask : byte)),
  ),
  fc.nat().map((at) => (bytes) => bytes.subarray(0, at % bytes.length)),
  noise.map((extra) => (bytes) => Buffer.concat([bytes, extra, Buffer.of(0)])),
  noise.map((other) => () => other),
);

async function undeliveredEnvelope() {
  const [source, sink] = [openHome(), openHome()];
  await pairHomes(source, sink);
  signIn(source);
  const sent = [];
  await syncAll(source, { transport: async (_, request) => ({ status: sent.push(request), body: Buffer.alloc(0) }) });
  return { source, sink, envelope: sent[0] };
}

it('refuses every altered or random envelope', async () => {
  const { sink, envelope } = await undeliveredEnvelope();
  fc.assert(
    fc.property(alteration, (alter) => [400, 401].includes(deliver(sink, alter(envelope)).status)),
    RUNS,
  );
  expect(cookiesOf(sink)).toBeUndefined();
  expect(deliver(sink, envelope).status).toBe(200);
});

it('answers 400 to anything well sealed that is no envelope, and stores no copy that has junk in it', async () => {
  const { source, sink, envelope } = await undeliveredEnvelope();
  const { link, keys } = findPeer(source, 'server');
  const sealed = (plaintext) =>
    Buffer.concat([Buffer.from(link, 'hex'), seal(Buffer.from(keys.toSink, 'hex'), plaintext, `/sync ${link}`)]);
  const valid = openRequest(keys, '/sync', envelope).toString();
  const withJunkIn = (fields) =>
    fc
      .tuple(
        fc.constantFrom(...fields.split(' ')),
        fc.oneof(fc.constant(null), fc.dictionary(fc.string(), fc.jsonValue())),
      )
      .map(([field, junk]) => JSON.stringify(JSON.parse(valid, (key, value) => (key === field ? junk : value))));
  const wrongType = withJunkIn('version source sequence sessions');
  let sequence = 0;
  const badCopy = withJunkIn('user site generation grant logins id url deadline cookies name domain path secure');
  fc.assert(
    fc.property(badCopy, (text) => {
      const { outcome } = deliver(sink, sealed(JSON.stringify({ ...JSON.parse(text), sequence: ++sequence })));
      expect(outcome).toMatchObject({ stored: 0, unreadable: [0] });
    }),
    { seed: 7, numRuns: 60 },
  );
  const deep = fc.constant(valid.replace('{', `{"x":${'['.repeat(20)}${']'.repeat(20)},`));
  fc.assert(
    fc.property(
      fc.oneof(noise, fc.json(), wrongType, deep),
      (plaintext) => deliver(sink, sealed(plaintext)).status === 400,
    ),
    RUNS,
  );
  expect(cookiesOf(sink)).toBeUndefined();
});

it('believes no altered or random receipt', async () => {
  const { source, sink } = await undeliveredEnvelope();
  const refused = fc.asyncProperty(alteration, async (alter) => {
    const transport = async (_, request) => ({ status: 200, body: alter(deliver(sink, request).body) });
    expect(await syncAll(source, { transport })).toMatchObject([{ ok: false }]);
  });
  await fc.assert(refused, { ...RUNS, numRuns: 60 });
});

it('pairs with nobody when any message of the handshake is altered or random', async () => {
  const home = openHome();
  const attempt = async (alteredStep, alter) => {
    const listener = new PairingListener(home, { role: 'source', name: 'laptop' }, CODE);
    const sid = randomBytes(16);
    const pass = (step, bytes) => (step === alteredStep ? alter(Buffer.from(bytes)) : bytes);
    const send = (step, message) => listener.receive(`/pair/${step}`, pass(step, Buffer.concat([sid, message])), ROUTE);
    const handshake = beginHandshake('dialer', CODE, sid);
    const agreement = handshake.agree(pass('opened', (await send('open', handshake.opening)).body ?? Buffer.alloc(0)));
    const hello = agreement?.seal('hello', { name: 'server', role: 'sink', syncListen: '127.0.0.1:9' });
    const welcome =
      hello && agreement.open('welcome', pass('welcome', (await send('hello', hello)).body ?? Buffer.alloc(0)));
    return welcome && (await send('decision', agreement.seal('decision', { accepted: true }))).end;
  };
  const steps = fc.constantFrom('open', 'opened', 'hello', 'welcome', 'decision');
  await fc.assert(
    fc.asyncProperty(steps, alteration, async (step, alter) => (await attempt(step, alter)) === undefined),
    { ...RUNS, numRuns: 150 },
  );
  expect(listPeers(home)).toEqual([]);
  expect(await attempt()).toMatchObject({ peer: 'server' });
});
