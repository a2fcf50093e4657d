// transcript.json holds messages that the released commit 0e50ba6 made, in answer to the fixed secrets below. A change that
// both of today's sides would agree on, such as leaving the channel or the session id out of CPace, fails here.
import { createPrivateKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { startExchange } from '../../../src/base/crypto/exchange.js';
import { beginHandshake } from '../../../src/sync/pairing/handshake.js';
import { nextKeys, openReply, openRequest } from '../../../src/sync/wire/frame.js';

const known = JSON.parse(readFileSync(new URL('transcript.json', import.meta.url), 'utf8'));
const bytes = (hex) => Buffer.from(hex, 'hex');
const X25519_KEY = bytes(`302e020100300506032b656e04220420${'03'.repeat(32)}`);
const KEYS = { toSink: '11'.repeat(32), toSource: '22'.repeat(32) };

it.each(['dialer', 'listener'])('repeats a recorded pairing as the %s', (side) => {
  const { ourOpening, theirOpening, step, sealed, key } = known[side];
  const exchange = startExchange(createPrivateKey({ key: X25519_KEY, format: 'der', type: 'pkcs8' }));
  const handshake = beginHandshake(side, '7K3M-Q9XD', Buffer.alloc(16, 1), Buffer.alloc(32, 2), exchange);
  const agreement = handshake.agree(bytes(theirOpening));
  expect([handshake.opening, agreement.key('source to sink'), agreement.open(step, bytes(sealed))]).toEqual([
    bytes(ourOpening),
    bytes(key),
    { name: 'laptop', role: 'source' },
  ]);
  expect(handshake.agree(bytes(`02${theirOpening.slice(2)}`))).toBeUndefined();
});

it('makes new secrets for each pairing', () => {
  const [first, second] = [1, 2].map(() => beginHandshake('dialer', '7K3M-Q9XD', Buffer.alloc(16, 1)).opening);
  const halves = [first, second].flatMap((opening) => [opening.toString('hex', 1, 33), opening.toString('hex', 33)]);
  expect(new Set(halves).size).toBe(4);
});

it('opens a recorded request and its reply, and derives the recorded next keys', () => {
  const request = bytes(known.request);
  expect([
    JSON.parse(openRequest(KEYS, '/wait', request)),
    JSON.parse(openReply(KEYS, request, 200, bytes(known.reply))),
    nextKeys(KEYS, Buffer.alloc(32, 4), '55'.repeat(32), '66'.repeat(32)),
  ]).toEqual([{ version: 1, acknowledged: 1, seconds: 2 }, { version: 1, time: 3 }, known.nextKeys]);
});
