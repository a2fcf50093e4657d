import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { findPeer } from '../../../src/sync/pairing/peers.js';
import { syncAll } from '../../../src/sync/source/source.js';
import { MAX_BODY_BYTES, MAX_CONNECTIONS } from '../../../src/sync/wire/limits.js';
import { cookie, openHome, signIn } from '../../support/homes.js';
import { linkedPair } from '../../support/links.js';

async function open(port, ...data) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  for (const part of data) socket.write(part);
  return socket;
}

const head = (header) => `POST /sync HTTP/1.1\r\nHost: sink\r\n${header}\r\n\r\n`;

it('answers 413 before an oversized body is sent, or as soon as an unsized one passes the limit', async () => {
  const { daemon } = await linkedPair();
  const declared = await open(daemon.port, head(`Content-Length: ${10 * MAX_BODY_BYTES}`));
  expect(String(await once(declared, 'data'))).toContain('413');
  const chunked = await open(
    daemon.port,
    head('Transfer-Encoding: chunked'),
    'ffffffff\r\n',
    Buffer.alloc(MAX_BODY_BYTES + 1),
  );
  expect(String(await once(chunked, 'data'))).toContain('413');
});

it('drops the oldest idle connections and stalled uploads, and still serves its source', async () => {
  const { source, daemon } = await linkedPair();
  const link = Buffer.from(findPeer(source, 'server').link, 'hex');
  const [idle, stalled] = [[], []];
  for (let n = 0; n < MAX_CONNECTIONS + 10; n++) idle.push((await open(daemon.port)).resume());
  for (let n = 0; n < 6; n++) {
    stalled.push(
      (
        await open(daemon.port, head(`Content-Length: ${MAX_BODY_BYTES}`), link, Buffer.alloc(MAX_BODY_BYTES - 100))
      ).resume(),
    );
  }
  await expect.poll(() => stalled.filter((socket) => socket.destroyed).length).toBeGreaterThanOrEqual(2);
  expect(idle[0].destroyed).toBe(true);
  signIn(source);
  expect(await syncAll(source)).toMatchObject([{ ok: true, stored: 1 }]);
});

it('refuses to store a session that no envelope could carry', () => {
  const cookies = Array.from({ length: 1001 }, (_, n) => cookie(`c${n}`, 'v'));
  const storage = [{ origin: 'https://example.com', area: 'local', key: 'k', value: 'x'.repeat(7e6) }];
  expect(() => signIn(openHome(), 'example.com', '', { cookies })).toThrow(/more than 1000 cookies/);
  expect(() => signIn(openHome(), 'example.com', 'a', { storage })).toThrow(/more than 6 MiB/);
});
