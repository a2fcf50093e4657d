import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { type HostPort, isWildcard, parseHostPort } from '../../../base/address.js';
import { FerryError, usageError } from '../../../base/errors.js';
import { closeServer, listen } from '../../../base/http.js';
import { SECOND } from '../../../base/time.js';
import { hostPort } from '../../../store/config/files.js';
import { checked } from '../../../store/config/settings.js';
import { setAt } from '../../../store/config/yaml-file.js';
import { parsePeerUrl, SYNC_PORT } from '../../../sync/pairing/address.js';
import { sinkLink } from '../../../sync/pairing/links.js';
import { type Peer, requirePeer, sameName } from '../../../sync/pairing/peers.js';
import { whereSinkListens } from '../../../sync/sink/listening.js';
import { syncSink } from '../../../sync/source/source.js';
import type { Terminal } from '../terminal/terminal.js';

const PATIENCE_MS = 5 * SECOND;

async function setUrl(terminal: Terminal, { name }: Peer, text: string): Promise<void> {
  const { home } = terminal;
  const portBefore = Number(new URL(sinkLink(home, name).url).port) || SYNC_PORT;
  const url = parsePeerUrl('--url', text, portBefore);
  home.files.source.edit((document, { sinks }) =>
    setAt(document, ['sinks', sinks.findIndex((sink) => sameName(sink.name, name)), 'url'], url),
  );
  home.audit({ event: 'peer_set', outcome: 'ok', peer: name });
  const { ok, error } = await terminal.waitingFor(
    `${name} at ${url}`,
    syncSink(home, name, { timeoutMs: PATIENCE_MS }),
  );
  if (!ok) terminal.warn(`The address is saved, but nothing could be synced yet. ${error}`);
  const { hostname, port } = new URL(url);
  if (!ok && Number(port) !== portBefore)
    terminal.say(
      `The port changed too. If the sink still listens on ${portBefore}: ${home.command('peers', 'set', name, '--url', `${hostname}:${portBefore}`)}`,
    );
  terminal.result(
    { status: 'ok', peer: name, url, reached: ok },
    `Sessions now go to ${url}.${ok ? ` ${name} answers there, and is up to date.` : ''}`,
  );
}

async function setListen(terminal: Terminal, { name }: Peer, text: string): Promise<void> {
  const { home } = terminal;
  const address = checked('--listen', hostPort, text);
  const { host, port } = parseHostPort(address) as HostPort;
  // The port may be the running sink's own, so only the host is tried.
  const trial = createServer();
  await listen(trial, { host, port: 0 }, `--listen, such as 0.0.0.0:${port} for every interface`);
  await closeServer(trial);
  const before = home.files.sink.read().listen;
  const write = (listen: string) => home.files.sink.edit((document) => setAt(document, ['listen'], listen));
  write(address);
  const isBehind = () => ![undefined, address].includes(whereSinkListens(home)?.wanted);
  for (const until = performance.now() + PATIENCE_MS; isBehind() && performance.now() < until; ) await sleep(50);
  const now = whereSinkListens(home);
  if (now?.error && now.wanted === address) {
    write(before);
    throw new FerryError('cannot_listen', `Nothing was changed. ${now.error}`);
  }
  home.audit({ event: 'peer_set', outcome: 'ok', peer: name });
  const hasMoved = now?.wanted === address;
  terminal.result(
    { status: 'ok', peer: name, listen: address, listening: hasMoved },
    `The sink ${hasMoved ? 'now listens' : 'will listen'} on ${address}.`,
  );
  if (!hasMoved)
    terminal.say(
      now
        ? `The one that runs keeps its address until you start it again, without --listen.`
        : `Start it: ${home.command('sink')}`,
    );
  const sources = home.files.sink.read().sources.map((source) => source.name);
  terminal.say(
    `If that changes how this machine is reached, run this on ${sources.join(' and ')}, with its name for this machine: cookieferry peers set NAME --url ${isWildcard(host) ? `HOST:${port}` : address}`,
  );
}

export async function set(
  terminal: Terminal,
  { url, listen }: { url?: string; listen?: string },
  name: string,
): Promise<void> {
  const peer = requirePeer(terminal.home, name);
  if (peer.role === 'sink' && url) return setUrl(terminal, peer, url);
  if (peer.role === 'source' && listen) return setListen(terminal, peer, listen);
  const { home } = terminal;
  throw usageError(
    peer.role === 'sink'
      ? `${peer.name} is a sink, which this machine dials. To change its address: ${home.command('peers', 'set', peer.name, '--url', 'HOST:PORT')}`
      : `${peer.name} is a source, which dials this machine. To listen elsewhere: ${home.command('peers', 'set', peer.name, '--listen', 'HOST:PORT')}`,
  );
}
