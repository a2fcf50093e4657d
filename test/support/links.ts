import { onTestFinished } from 'vitest';
import { dialPairing } from '../../src/sync/pairing/dial.js';
import { awaitPairing } from '../../src/sync/pairing/listen.js';
import { answerEnvelope, authenticate } from '../../src/sync/sink/receive-envelope.js';
import { startSink } from '../../src/sync/sink/sink-server.js';
import { openHome } from './homes.js';

export const LOOPBACK = { host: '127.0.0.1', port: 0 };
export const CODE = 'ABCD-2345';

export async function pairHomes(source, sink, { sourceName = 'laptop', sinkName = 'server', port = 9 } = {}) {
  const { urls, paired } = await awaitPairing(source, { role: 'source', name: sourceName }, LOOPBACK, CODE);
  await Promise.all([
    paired,
    dialPairing(sink, { role: 'sink', name: sinkName, syncListen: `127.0.0.1:${port}` }, urls[0], CODE),
  ]);
}

export async function runSink(home, port = 0) {
  const logs = [];
  const daemon = await startSink(home, (level, event, fields) => logs.push({ level, event, ...fields }), {
    ...LOOPBACK,
    port,
  });
  onTestFinished(() => daemon.stop());
  return { ...daemon, logs, port: daemon.address.port, url: `http://127.0.0.1:${daemon.address.port}` };
}

/** A running sink that is paired with a source. */
export async function linkedPair({ source = openHome(), sink = openHome(), ...names } = {}) {
  const daemon = await runSink(sink);
  await pairHomes(source, sink, { ...names, port: daemon.port });
  return { source, sink, daemon };
}

/** Hands an envelope to a sink with no network between. */
export function deliver(sink, request) {
  try {
    return answerEnvelope(sink, authenticate(sink, '/sync', request));
  } catch (error) {
    if (!error.status) throw error;
    return { status: error.status, body: Buffer.alloc(0) };
  }
}
