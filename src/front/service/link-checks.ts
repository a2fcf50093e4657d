import { formatHostPort, type HostPort, isWildcard, parseHostPort } from '../../base/address.js';
import { messageOf, orUndefined } from '../../base/errors.js';
import { duration, shellCommand } from '../../base/text.js';
import { MINUTE, SECOND } from '../../base/time.js';
import { NO_PORT } from '../../store/config/files.js';
import type { Home } from '../../store/vault/home.js';
import { lastErrorOf } from '../../store/vault/last-error.js';
import { inbound, needsPort, sinkLink } from '../../sync/pairing/links.js';
import { findPeer, type Role } from '../../sync/pairing/peers.js';
import { whereSinkListens } from '../../sync/sink/listening.js';
import { callSink } from '../../sync/wire/channel.js';
import { wakeSchema } from '../../sync/wire/messages.js';
import { post } from '../../web/net/post.js';
import { type DoctorCheck, type Finding, fail, failWith, ok, warn } from './finding.js';
import { installedService } from './state.js';

const TIMEOUT_MS = 5 * SECOND;
const MAX_SKEW_MS = 2 * MINUTE;

export const listener: DoctorCheck = async (home) => {
  const { listen: wanted, sources } = home.files.sink.read();
  if (sources.length === 0) return [];
  const running = whereSinkListens(home);
  if (running?.error) return [failWith('listener', running.error)];
  // A vault that does not open has its own check.
  const isNeeded = orUndefined(() => needsPort(home)) ?? wanted !== NO_PORT;
  if (!running?.address && !isNeeded) return [ok('listener', 'Sessions come over SSH, so no port is needed.')];
  const listen = running?.address ?? wanted;
  const { host, port } = parseHostPort(listen) as HostPort;
  const url = new URL(`http://${formatHostPort({ host: isWildcard(host) ? '127.0.0.1' : host, port })}/healthz`);
  const answer = await post(url, Buffer.alloc(0), {
    network: { allowPrivate: [], resolve: {} },
    timeoutMs: TIMEOUT_MS,
    maxBytes: 1024,
  }).catch(() => undefined);
  if (answer?.status === 200) return [ok('listener', `The sink answers on ${listen}.`)];
  if (answer)
    return [fail('listener', `${listen} answers ${answer.status}.`, "Read the sink's log, or free that port for it.")];
  return [
    fail(
      'listener',
      `Nothing answers on ${listen}.`,
      running
        ? `The sink runs, so this machine may have lost that address. To move it: ${home.command('peers', 'set', sources[0]?.name ?? '', '--listen', `0.0.0.0:${port}`)}`
        : `Run \`${home.command('sink')}\`, or for good: ${home.command('service', 'install', 'sink')}`,
    ),
  ];
};

/** A sealed round trip proves the address and the key at once, and brings back the sink's time. */
async function probeSink(home: Home, name: string): Promise<Finding[]> {
  try {
    const sink = sinkLink(home, name);
    const before = home.clock();
    const { time } = await callSink(home, sink, '/wait', { acknowledged: 0, seconds: 0 }, wakeSchema, {
      timeoutMs: TIMEOUT_MS,
    });
    const skew = Math.abs(time - (before + home.clock()) / 2);
    const clock =
      skew > MAX_SKEW_MS
        ? fail(
            `clock ${name}`,
            `The clocks differ by ${duration(skew)}, so sessions end there at the wrong time.`,
            'Turn on network time on both machines.',
          )
        : ok(`clock ${name}`, `The clocks differ by ${duration(skew)}.`);
    return [ok(`peer ${name}`, `It answers at ${sink.url}, and the key works.`), clock];
  } catch (error) {
    return [failWith(`peer ${name}`, messageOf(error))];
  }
}

function lookAtSource(home: Home, name: string): Finding {
  const peer = findPeer(home, name);
  if (!peer)
    return fail(
      `peer ${name}`,
      'It is in sink.yaml and has no key.',
      `Pair again: ${home.command('pair', '--as', 'sink')}`,
    );
  const { lastSyncAt } = inbound.get(home, peer);
  if (lastSyncAt) return ok(`peer ${name}`, `It last synced ${duration(home.clock() - lastSyncAt)} ago.`);
  return warn(`peer ${name}`, 'It has never synced, and a sink cannot dial.', `On ${name}, run: cookieferry doctor`);
}

export const peers: DoctorCheck = async (home) => [
  ...(await Promise.all(home.files.source.read().sinks.map(({ name }) => probeSink(home, name)))).flat(),
  ...home.files.sink.read().sources.map(({ name }) => lookAtSource(home, name)),
];

function lookAtService(home: Home, role: Role): Finding[] {
  const name = `service ${role}`;
  const found = installedService(home, role);
  const lastError = lastErrorOf(home.directory, role);
  const own = lastError ? [warn(name, `Its last error: ${lastError}`, 'Correct that, and start it again.')] : [];
  if (!found)
    return [
      warn(name, 'It is not installed, so it will not start at boot.', home.command('service', 'install', role)),
      ...own,
    ];
  const { path, state, missing, service } = found;
  if (missing.length > 0)
    return [
      fail(
        name,
        `${path} starts ${missing[0]}, which is gone.`,
        `Install it again: ${home.command('service', 'install', role)}`,
      ),
    ];
  if (state === 'running') return [ok(name, `${path} is running.`), ...own];
  if (state === 'starting')
    return [
      warn(
        name,
        `${path} has started, and is not up yet.`,
        `If that lasts, read its log: ${shellCommand(...service.log)}`,
      ),
      ...own,
    ];
  if (state === 'crashing')
    return [fail(name, `${path} keeps crashing.`, `Read its log: ${shellCommand(...service.log)}`), ...own];
  return [fail(name, `${path} is not running.`, shellCommand(...(service.start.at(-1) ?? []))), ...own];
}

export const services: DoctorCheck = (home) => {
  const { sources, cdp, chrome } = home.files.sink.read();
  const isNeeded = {
    source: home.files.source.read().sinks.length > 0,
    sink: sources.length > 0 && (needsPort(home) || cdp.enabled || chrome.db_path !== undefined),
  };
  const whyNone =
    sources.length > 0
      ? `Over SSH, one is needed only to keep logins alive while the source sleeps: ${home.command('service', 'install', 'sink')}`
      : 'No machine is paired, so none is needed.';
  const roles = (['source', 'sink'] as const).filter((role) => isNeeded[role] || installedService(home, role));
  return roles.length > 0 ? roles.flatMap((role) => lookAtService(home, role)) : [ok('service', whyNone)];
};
