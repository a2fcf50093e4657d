import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { machine, pairMachines } from '../../support/cli.js';
import { tempDir, writeYaml } from '../../support/homes.js';
import { serve } from '../../support/servers.js';
import { SimulatedSite } from '../../support/simulated-site.js';

it('keeps a single-use session alive from a sink while no watcher runs, and tells the owner once when it ends', async () => {
  const simulated = new SimulatedSite('site', Date.now, { singleUse: true });
  const site = await serve({
    '*': ({ path, headers }) => {
      const answer = simulated.answer(path, headers.cookie);
      return { ...answer, headers: { 'set-cookie': answer.headers['set-cookie'] ?? [] } };
    },
  });
  const events = join(tempDir(), 'events');
  const [source, sink] = [tempDir(), tempDir()].map((home, at) => {
    // The sink's command never ends, which must hold up nothing.
    const command = at ? ['sleep', '20'] : ['tee', '-a', events];
    writeYaml(home, 'config', {
      vault: { key_store: 'file', check_minutes: 0.005 },
      network: { allow_private: ['127.0.0.1'] },
      notify: { command },
    });
    return machine(home, { CONSENT_GRANT: 'session_capture' });
  });
  await pairMachines(source, sink);
  const daemon = await sink.startSink();
  const imported = await source.run(['import', '-', '--site', site.origin, '--keep', '30d'], {
    input: `Cookie: sid=${simulated.issue()}`,
  });
  expect(imported.stdout).toContain('kept for 30 days');
  expect((await source.run(['sessions', 'keep', site.origin, '400d'])).code).toBe(2);

  const reads = await Promise.all([1, 2].map(() => sink.json('scrape', site.origin)));
  await expect.poll(() => simulated.requests).toBeGreaterThan(10);
  expect([reads.map(({ status }) => status), simulated.refusals]).toEqual([['ok', 'ok'], 0]);

  const watcher = source.start(['source', '--watch']);
  await watcher.waitFor(/connected/);
  expect((await source.json('status')).sessions).toMatchObject([
    { lastCheck: { status: 'ok' }, checkedBy: 'server', uses: [{ peer: 'server', count: 2 }] },
  ]);
  simulated.token = undefined;
  const told = () =>
    existsSync(events)
      ? readFileSync(events, 'utf8')
          .trim()
          .split('\n')
          .map((line) => JSON.parse(line))
      : [];
  await expect.poll(() => told().length).toBe(2);
  await daemon.stop();
  await expect.poll(() => told().length).toBe(3);
  expect(told().sort((a, b) => a.event.localeCompare(b.event))).toMatchObject([
    { event: 'login_request', site: site.host, peer: 'server', message: expect.stringContaining('requests approve') },
    { event: 'login_required', site: site.host, user: 'default' },
    { event: 'peer_unreachable', peer: 'server' },
  ]);
  expect(JSON.stringify(told())).not.toContain('token-');
  expect((await source.run(['sessions'])).stdout).toContain('the site no longer accepts it');
});
