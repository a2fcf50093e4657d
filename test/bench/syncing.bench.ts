import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { Home } from '../../build/src/store/vault/home.js';
import { syncAll } from '../../build/src/sync/source/source.js';
import { post } from '../../build/src/web/net/post.js';
import { machine, pairMachines, startProgram } from '../support/cli.js';
import { cookiesOf, homeDir, signIn, tempDir } from '../support/homes.js';
import { sshServer } from '../support/ssh.js';
import { cpuTime, figures, interleaved, peakRss, report, rss, timed } from './measure.js';
import { pair } from './pair.js';

const network = { allowPrivate: [], resolve: {} };

it('carries a change from a watching source', async () => {
  const { source, watch, arrival } = await pair(0);
  await watch();
  const bare = startProgram(process.execPath, [
    fileURLToPath(new URL('bare-sink.mjs', import.meta.url)),
    join(tempDir(), 'bare.db'),
  ]);
  const url = new URL(`http://127.0.0.1:${(await bare.waitFor(/port (\d+)/))[1]}/`);
  const contenders = {
    bare: () =>
      sleep(20).then(() =>
        timed(async () =>
          expect((await post(url, Buffer.alloc(1000), { network, timeoutMs: 5000, maxBytes: 1 })).status).toBe(200),
        ),
      ),
    async ours(round) {
      await sleep(20);
      signIn(source, `site${round}x.com`, 'value');
      return timed(() => arrival(`site${round}x.com`, 'value'));
    },
  };
  const ms = await interleaved(200, contenders, 200);
  report(
    'stored on the source to readable on the sink',
    figures`${ms.ours} ms`,
    figures`bare POST and commit ${ms.bare} ms`,
  );
});

it('makes a first sync, and then one change or lookup, with many sessions', async () => {
  const pairs = {};
  const first = {};
  for (const sessions of [100, 1000, 10_000]) {
    pairs[sessions] = await pair(sessions);
    const { source, daemon } = pairs[sessions];
    const before = peakRss(daemon.child.pid);
    const ms = await timed(async () => expect(await syncAll(source)).toMatchObject([{ stored: sessions }]));
    first[sessions] = { ms, mb: peakRss(daemon.child.pid) - before };
  }
  const [small, large] = [first[1000], first[10_000]];
  report(
    'first sync of 10,000 sessions',
    figures`${large.ms} ms, sink +${large.mb} MB at peak`,
    figures`1,000: ${small.ms} ms, +${small.mb} MB`,
  );

  const siteFor = (sessions, round) => `site${Math.abs(round * 7919) % sessions}.com`;
  const change = (sessions) => (round) =>
    timed(async () => {
      signIn(pairs[sessions].source, siteFor(sessions, round), `value${round}`);
      expect(await syncAll(pairs[sessions].source)).toMatchObject([{ stored: 1 }]);
    });
  const lookUp = (sessions) => (round) =>
    timed(() => expect(cookiesOf(pairs[sessions].sink, siteFor(sessions, round))).toBeDefined());
  for (const [name, measure, rounds] of [
    ['one change, stored and synced,', change, 200],
    ['one lookup', lookUp, 5000],
  ]) {
    const ms = await interleaved(rounds, { few: measure(100), many: measure(10_000) }, 200);
    report(`${name} with 10,000 sessions`, figures`${ms.many} ms`, figures`with 100: ${ms.few} ms`);
  }
});

it('carries one change to many sinks', async () => {
  const sourceOf = async (sinks) => {
    const laptop = machine(homeDir());
    for (let n = 0; n < sinks; n++) {
      const server = machine(homeDir());
      await pairMachines(laptop, server, `server${n}`);
      await server.startSink();
    }
    const source = new Home({ home: laptop.home, env: {} });
    return (round) =>
      timed(async () => {
        signIn(source, 'example.com', `value${round}`);
        expect((await syncAll(source)).filter(({ stored }) => stored === 1)).toHaveLength(sinks);
      });
  };
  const ms = await interleaved(20, { one: await sourceOf(1), five: await sourceOf(5), fifty: await sourceOf(50) }, 20);
  report(
    'one change, stored and synced to 50 sinks',
    figures`${ms.fifty} ms`,
    figures`to 5: ${ms.five} ms; to 1: ${ms.one} ms`,
  );
});

it('sits idle', async () => {
  const { daemon, watch } = await pair(1);
  const pids = [daemon.child.pid, (await watch()).child.pid];
  await sleep(15_000);
  const spent = pids.map(cpuTime);
  await sleep(60_000);
  for (const [index, role] of ['sink', 'watcher'].entries()) {
    const [mb, percent] = [rss(pids[index]), (cpuTime(pids[index]) - spent[index]) / 600];
    report(`idle ${role}`, figures`${mb} MB resident, ${percent}% CPU`);
  }
});

it('syncs over SSH', async () => {
  const { laptop, pair, onServer, calls } = await sshServer();
  await pair();
  const source = new Home({ home: laptop.home, env: laptop.env });
  const change = (sync) => (round) => {
    signIn(source, 'example.com', `value${round}-${performance.now()}`);
    return timed(async () => expect(await sync()).toMatchObject([{ stored: 1 }]));
  };
  const contenders = {
    bare: () => timed(async () => expect((await onServer('true')).code).toBe(0)),
    first: change(async () => (await laptop.json('source', '--once')).sinks),
    warm: change(() => syncAll(source)),
  };
  await syncAll(source);
  const { pid } = calls().at(-1);
  const ms = await interleaved(15, contenders, 3).finally(() => process.kill(pid));
  report(
    'a first sync over SSH, as a whole `source --once`',
    figures`${ms.first} ms`,
    figures`ssh true: ${ms.bare} ms`,
  );
  report('one change, synced over an open SSH connection', figures`${ms.warm} ms`, figures`ssh true: ${ms.bare} ms`);
});
