import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { syncAll } from '../../src/sync/source/source.js';
import { machine, pairMachines, startProgram } from '../support/cli.js';
import { cookiesOf, homeDir, openHome } from '../support/homes.js';

const ROUNDS = Number(process.env.CRASH_ROUNDS ?? 20);
const WRITER = fileURLToPath(new URL('../support/writer.mjs', import.meta.url));
const SITES = [0, 1, 2, 3, 4].map((n) => `site${n}.com`);
const plan = fc.record({
  runFor: fc.integer({ min: 0, max: 400 }),
  gap: fc.integer({ min: 0, max: 30 }),
  sinkFirst: fc.boolean(),
});

it(`loses no acknowledged change and accepts no replay through ${ROUNDS} rounds of kill -9`, {
  timeout: ROUNDS * 15_000,
}, async () => {
  const [laptop, server] = [machine(homeDir()), machine(homeDir())];
  const address = await pairMachines(laptop, server);
  const [source, sink] = [openHome({ home: laptop.home }), openHome({ home: server.home })];
  const held = (home, site) => cookiesOf(home, site)?.sid ?? null;
  let daemon = await server.startSink();

  for (const [round, { runFor, gap, sinkFirst }] of fc
    .sample(plan, { seed: 3, numRuns: ROUNDS, unbiased: true })
    .entries()) {
    // What each side may hold: its last acknowledged value, or one that was on its way.
    const possible = Object.fromEntries(
      SITES.map((site) => [site, { source: [held(source, site)], sink: [held(sink, site)] }]),
    );
    source.close();
    sink.close();
    const writer = startProgram(process.execPath, [WRITER, `round${round}`], { env: laptop.env });
    await writer.waitFor(/accepted/);
    await sleep(runFor);
    for (const victim of sinkFirst ? [daemon, writer] : [writer, daemon]) {
      expect(await victim.stop('SIGKILL')).toMatchObject({ signal: 'SIGKILL' });
      await sleep(gap);
    }

    const reports = writer.seen.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
    for (const { site, attempted, stored, delivered } of reports) {
      if (attempted !== undefined) for (const side of Object.values(possible[site])) side.push(attempted);
      if (stored !== undefined) possible[site].source = [stored];
      if (delivered !== undefined) possible[site].sink = [delivered];
    }
    for (const site of SITES) {
      expect(possible[site].source, `round ${round}, source`).toContain(held(source, site));
      expect(possible[site].sink, `round ${round}, sink`).toContain(held(sink, site));
    }

    daemon = await server.startSink();
    for (const { accepted } of reports.filter((report) => report.accepted).slice(-3)) {
      const { status } = await fetch(`http://${address}/sync`, {
        method: 'POST',
        body: Buffer.from(accepted, 'base64'),
        headers: { connection: 'close' },
      });
      // Under keys that have since been retired it no longer even opens.
      expect([401, 409]).toContain(status);
    }
    expect(await syncAll(source)).toMatchObject([{ ok: true }]);
    expect(SITES.map((site) => held(sink, site))).toEqual(SITES.map((site) => held(source, site)));
  }
});
