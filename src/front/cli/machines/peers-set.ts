import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { type HostPort, isWildcard, parseHostPort } from '../../../base/address.js';
import { FerryError, usageError } from '../../../base/errors.js';
import { closeServer, listen } from '../../../base/http.js';
import { sshAddressIn, sshUrl } from '../../../base/ssh-address.js';
import { SECOND } from '../../../base/time.js';
import { hostPort, NO_PORT } from '../../../store/config/files.js';
import { checked } from '../../../store/config/settings.js';
import { setAt } from '../../../store/config/yaml-file.js';
import { parsePeerUrl, parseSshFlag, SYNC_PORT } from '../../../sync/pairing/address.js';
import { inbound, sinkLink, sourceLinks } from '../../../sync/pairing/links.js';
import { type Peer, requirePeer, setSinkUrl } from '../../../sync/pairing/peers.js';
import { whereSinkListens } from '../../../sync/sink/listening.js';
import { syncSink } from '../../../sync/source/source.js';
import type { Terminal } from '../terminal/terminal.js';

const PATIENCE_MS = 5 * SECOND;

async function setUrl(terminal: Terminal, peer: Peer, flags: { url?: string; ssh?: string }): Promise<void> {
  const { home } = terminal;
  const { name } = peer;
  const before = sinkLink(home, name).url;
  const wasSsh = sshAddressIn(before) !== undefined;
  const portBefore = (!wasSsh && Number(new URL(before).port)) || SYNC_PORT;
  const overSsh = flags.ssh ?? (flags.url?.startsWith('ssh://') ? flags.url : undefined);
  const url =
    overSsh === undefined ? parsePeerUrl('--url', flags.url ?? '', portBefore) : sshUrl(parseSshFlag(overSsh));
  setSinkUrl(home, peer, url);
  const { ok, error } = await terminal.waitingForSinks(
    `${name} at ${url}`,
    syncSink(home, name, { timeoutMs: PATIENCE_MS, show: terminal.showFromSsh }),
  );
  if (!ok) terminal.warn(`The address is saved, but nothing could be synced yet. ${error}`);
  const there = (listen: string) =>
    `run there, with its name for this machine: cookieferry peers set NAME --listen ${listen}`;
  if (overSsh !== undefined) {
    if (ok && !wasSsh)
      terminal.say(`If no other source needs the port of ${name}, close it. For that, ${there(NO_PORT)}`);
  } else if (!ok) {
    const { hostname, port } = new URL(url);
    if (wasSsh) terminal.say(`Over SSH, ${name} needed no port. To open one, ${there(`0.0.0.0:${port || SYNC_PORT}`)}`);
    else if (Number(port) !== portBefore)
      terminal.say(
        `The port changed too. If the sink still listens on ${portBefore}: ${home.command('peers', 'set', name, '--url', `${hostname}:${portBefore}`)}`,
      );
  }
  terminal.result(
    { status: 'ok', peer: name, url, reached: ok },
    `Sessions now go to ${url}.${ok ? ` ${name} answers there, and is up to date.` : ''}`,
  );
}

function closePort(terminal: Terminal, { name }: Peer): void {
  const { home } = terminal;
  home.files.sink.edit((document) => setAt(document, ['listen'], NO_PORT));
  home.audit({ event: 'peer_set', outcome: 'ok', peer: name });
  terminal.result({ status: 'ok', peer: name, listen: NO_PORT, listening: false }, 'The sink now opens no port.');
  const running = whereSinkListens(home);
  if (running && running.wanted === undefined)
    terminal.say('The one that runs keeps its address until you start it again, without --listen.');
  for (const { peer } of sourceLinks(home))
    if (!inbound.get(home, peer).overSsh)
      terminal.warn(
        `${peer.name} has not come over SSH yet. Run this there, with its name for this machine: cookieferry peers set NAME --ssh HOST`,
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
  { url, ssh, listen }: { url?: string; ssh?: string; listen?: string },
  name: string,
): Promise<void> {
  const peer = requirePeer(terminal.home, name);
  if (peer.role === 'sink' && (url || ssh !== undefined)) return setUrl(terminal, peer, { url, ssh });
  if (peer.role === 'source' && listen === NO_PORT) return closePort(terminal, peer);
  if (peer.role === 'source' && listen) return setListen(terminal, peer, listen);
  const { home } = terminal;
  throw usageError(
    peer.role === 'sink'
      ? `${peer.name} is a sink, which this machine dials. To change its address: ${home.command('peers', 'set', peer.name, '--url', 'HOST:PORT')}, or --ssh HOST`
      : `${peer.name} is a source, which dials this machine. To listen elsewhere: ${home.command('peers', 'set', peer.name, '--listen', 'HOST:PORT')}`,
  );
}
