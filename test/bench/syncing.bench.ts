import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';
import { Alarm } from '../../build/src/base/async.js';
import { post } from '../../build/src/net/post.js';
import { syncAll } from '../../build/src/sync/source.js';
import { listenForChanges } from '../../build/src/vault/bell.js';
import { Home } from '../../build/src/vault/home.js';
import { machine, pairMachines, startProgram } from '../support/cli.js';
import { cookiesOf, homeDir, rotate, signIn, tempDir } from '../support/homes.js';
import { cpuTime, figures, interleaved, peakRss, pssOfTree, report, rss, timed } from './measure.js';

const network = { allowPrivate: [], resolve: {} };

/** Two paired machines with the sink running, and this many sessions waiting on the source. */
async function pair(sessions) {
  const [laptop, server] = [machine(homeDir()), machine(homeDir())];
  await pairMachines(laptop, server);
  const [source, sink] = [laptop, server].map(({ home }) => new Home({ home, env: {} }));
  source.vault.transaction(() => {
    for (let n = 0; n < sessions; n++) signIn(source, `site${n}.com`);
  });
  const alarm = new Alarm();
  onTestFinished(listenForChanges(sink.directory, alarm.ring));
  return {
    source,
    sink,
    daemon: await server.startSink(),
    async watch() {
      const watcher = laptop.start(['source', '--watch']);
      await watcher.waitFor(/connected/);
      return watcher;
    },
    async arrival(site, value) {
      do await alarm.sleep(1000);
      while (cookiesOf(sink, site)?.sid !== value);
    },
  };
}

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
    'within 3×',
    ms.ours <= 3 * ms.bare,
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
  const linear = large.ms <= 12 * small.ms && large.mb <= 12 * small.mb;
  report(
    'first sync of 10,000 sessions',
    figures`${large.ms} ms, sink +${large.mb} MB at peak`,
    figures`1,000: ${small.ms} ms, +${small.mb} MB`,
    'linear (12× or less)',
    linear,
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
    report(
      `${name} with 10,000 sessions`,
      figures`${ms.many} ms`,
      figures`with 100: ${ms.few} ms`,
      'within 1.5×',
      ms.many <= 1.5 * ms.few,
    );
  }
});

it('sits idle, and does not grow over 10,000 syncs', async () => {
  const { source, daemon, watch, arrival } = await pair(1);
  const pids = [daemon.child.pid, (await watch()).child.pid];
  await sleep(15_000);
  const spent = pids.map(cpuTime);
  await sleep(60_000);
  for (const [index, role] of ['sink', 'watcher'].entries()) {
    const [mb, percent] = [rss(pids[index]), (cpuTime(pids[index]) - spent[index]) / 600];
    report(
      `idle ${role}`,
      figures`${mb} MB resident, ${percent}% CPU`,
      '',
      'under 80 MB and 0.1%',
      mb < 80 && percent < 0.1,
    );
  }
  let syncs = 0;
  const after = async (more) => {
    for (const end = syncs + more; syncs < end; syncs++) {
      rotate(source, 'site0.com', `value${syncs}`);
      await arrival('site0.com', `value${syncs}`);
    }
    return pids.map(pssOfTree);
  };
  const [before, later] = [await after(3000), await after(10_000)];
  const steady = later.every((mb, index) => mb <= 1.1 * before[index]);
  report(
    'memory after 10,000 more syncs',
    figures`sink ${later[0]} MB, watcher ${later[1]} MB`,
    figures`before them ${before[0]} and ${before[1]} MB`,
    'no growth (10% or less)',
    steady,
  );
});
