// The listening side of a pairing, driven one message at a time.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { newCode } from '../../../src/sync/pairing/code.js';
import { dialPairing } from '../../../src/sync/pairing/dial.js';
import { beginHandshake } from '../../../src/sync/pairing/handshake.js';
import { awaitPairing, PairingListener } from '../../../src/sync/pairing/listen.js';
import { findPeer, listPeers } from '../../../src/sync/pairing/peers.js';
import { openHome } from '../../support/homes.js';
import { CODE, LOOPBACK, pairHomes } from '../../support/links.js';

const SOURCE = { role: 'source', name: 'laptop' };
const SINK = { role: 'sink', name: 'server', syncListen: '127.0.0.1:9' };
const ENDS = { localHost: '127.0.0.1', remoteHost: '127.0.0.1' };

async function dialer(listener, code = CODE, sid = randomBytes(16)) {
  const send = (step, body) => listener.receive(`/pair/${step}`, Buffer.concat([sid, body]), ENDS);
  const handshake = beginHandshake('dialer', code, sid);
  const opened = await send('open', handshake.opening);
  const agreement = opened.body && handshake.agree(opened.body);
  return {
    sid,
    opened,
    send,
    hello: () => send('hello', agreement.seal('hello', SINK)),
    decide: () => send('decision', agreement.seal('decision', { accepted: true })),
  };
}

const listening = (home = openHome()) => new PairingListener(home, SOURCE, CODE);

it('draws each letter of a code from all 32', () => {
  expect(new Set(Array.from({ length: 200 }, newCode).join('').replaceAll('-', '')).size).toBe(32);
});

it('takes no guess after the fifth wrong one, not even one that was begun before', async () => {
  const listener = listening();
  const right = await dialer(listener);
  for (let n = 0; n < 5; n++) await (await dialer(listener, 'AAAA-AAAA')).hello();
  expect(await right.hello()).toEqual({ status: 410 });
});

it('allows one hello for each opening', async () => {
  const { send, hello } = await dialer(listening());
  expect([await send('hello', randomBytes(60)), await hello()]).toEqual([{ status: 401 }, { status: 400 }]);
});

it('lets no stranger displace or end a handshake that has proved the code', async () => {
  const listener = listening();
  const honest = await dialer(listener);
  await honest.hello();
  expect((await dialer(listener, 'AAAA-AAAA', honest.sid)).opened).toEqual({ status: 400 });
  expect(await honest.send('decision', randomBytes(60))).toEqual({ status: 400 });
  const { opening } = beginHandshake('dialer', 'AAAA-AAAA', randomBytes(16));
  for (let n = 0; n < 65; n++) await listener.receive('/pair/open', Buffer.concat([randomBytes(16), opening]), ENDS);
  expect((await honest.decide()).end).toMatchObject({ peer: 'server' });
});

it('refuses an opening whose X25519 key is of small order', () => {
  const sid = randomBytes(16);
  const opening = beginHandshake('dialer', CODE, sid).opening.fill(0, 33);
  expect(beginHandshake('listener', CODE, sid).agree(opening)).toBeUndefined();
});

it('keeps a peer of the same name that was paired while the handshake was under way', async () => {
  const home = openHome();
  const late = await dialer(listening(home));
  await late.hello();
  await pairHomes(home, openHome());
  const { keys } = findPeer(home, 'server');
  expect([(await late.decide()).end.message, findPeer(home, 'server').keys]).toEqual([
    expect.stringContaining('already has a peer'),
    keys,
  ]);
});

it('stores nothing on the dialer when the listener could not store its side', async () => {
  const [source, sink] = [openHome(), openHome()];
  const { urls, paired } = await awaitPairing(source, SOURCE, LOOPBACK, CODE);
  writeFileSync(source.files.source.path, 'sinks: [');
  const outcomes = await Promise.allSettled([paired, dialPairing(sink, SINK, urls[0], CODE)]);
  expect([outcomes.map(({ status }) => status), listPeers(sink)]).toEqual([['rejected', 'rejected'], []]);
});
