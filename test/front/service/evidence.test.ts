// What `service install`, `status` and `doctor` say of a service. test/systemd has the same under a live manager.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { runState } from '../../../src/front/service/run-state.js';
import { machine } from '../../support/cli.js';
import { homeDir, writeYaml } from '../../support/homes.js';
import { freePort, serve } from '../../support/servers.js';
import { standInManager } from '../../support/service-managers.js';

const AS_MACOS = `--require "${fileURLToPath(new URL('../../support/as-macos.cjs', import.meta.url))}"`;
const stateOf = async (server) => (await server.json('status')).services[0]?.state;

async function managed(name, listen = undefined) {
  const manager = standInManager(name);
  const server = machine(homeDir(), { ...manager.env, ...(name === 'launchctl' && { NODE_OPTIONS: AS_MACOS }) });
  writeYaml(server.home, 'sink', { listen: listen ?? `127.0.0.1:${await freePort()}` });
  return { manager, server, install: (role, env = {}) => server.run(['service', 'install', role], { env }) };
}

describe.each(process.platform === 'linux' ? ['systemctl', 'launchctl'] : ['launchctl'])('under %s', (name) => {
  it('says started once the daemon is up, at a reinstall too, and crashing when it has been killed', async () => {
    const { manager, server } = await managed(name);
    for (const _ of ['install', 'reinstall'])
      expect((await server.json('service', 'install', 'sink')).started).toBe(true);
    expect(await server.json('status')).toMatchObject({ daemons: { sink: true }, services: [{ state: 'running' }] });
    expect(
      await stateOf(machine(homeDir(), { ...manager.env, NODE_OPTIONS: server.env.NODE_OPTIONS })),
    ).toBeUndefined();
    manager.kill();
    await expect.poll(() => stateOf(server)).toBe('crashing');
  });

  it("fails with the daemon's own error, or else with how it ended", async () => {
    const { host } = await serve({});
    const { server, install } = await managed(name, host);
    const taken = await install('sink');
    expect(taken).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining(host) });
    expect([taken.stderr.includes('service uninstall sink'), await stateOf(server)]).toEqual([true, 'crashing']);
    expect((await install('sink', { WRAPPER: 'false' })).stderr).toContain('It ended with exit code 1. Read its log');
  });
});

describe.runIf(process.platform === 'linux')('a user unit', () => {
  it('is installed and uninstalled, and only written where no manager runs', async () => {
    const { manager, server, install } = await managed('systemctl');
    const { path } = await server.json('service', 'install', 'source');
    expect(path).toBe(join(server.env.HOME, '.config/systemd/user/cookieferry-source.service'));
    expect(await install('source', { FAILS: 'restart' })).toMatchObject({ code: 1 });
    expect(await install('source', { FAILS: 'daemon-reload' })).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('not started'),
    });
    await server.json('service', 'uninstall', 'source');
    expect(existsSync(path)).toBe(false);
    expect(manager.calls()).toMatch(/--user enable cookieferry-source.*--user restart.*--user disable --now/s);
  });

  it('does not pass for a daemon that was started by hand', async () => {
    const { server, install } = await managed('systemctl');
    const { child } = await server.startSink();
    expect(await install('sink')).toMatchObject({ code: 1, stderr: expect.stringContaining(`process ${child.pid}`) });
  });

  it('names bad settings, and says how to give it a key that only this shell has', async () => {
    const { server, install } = await managed('systemctl');
    const env = { COOKIE_VAULT_ENCRYPTION_KEY: 'd'.repeat(64) };
    await server.run(['sessions'], { env });
    expect(await install('source', env)).toMatchObject({ code: 1, stderr: expect.stringContaining('service.env') });
    writeFileSync(join(server.home, 'source.yaml'), 'sinks: [');
    expect(await install('source', env)).toMatchObject({ code: 1, stderr: expect.stringContaining('source.yaml') });
  });
});

it('does not list as running a daemon that keeps dying soon after its start', async () => {
  const { server } = await managed('systemctl');
  const listed = [];
  for (const signal of ['SIGKILL', 'SIGKILL', 'SIGTERM', 'SIGTERM']) {
    const sink = await server.startSink();
    listed.push((await server.json('status')).daemons.sink);
    await sink.stop(signal);
  }
  expect(listed).toEqual([true, true, false, true]);
});

it.each([
  ['is up', {}, {}, 'running'],
  ['is up again after one crash', { wasRestarted: true }, { crashes: 1 }, 'running'],
  ['is up between two crashes', { wasRestarted: true }, { crashes: 2 }, 'crashing'],
  ['has outlived a crash loop', { wasRestarted: true }, { crashes: 9, startedAt: 0 }, 'running'],
  ['has not come up yet', {}, { phase: 'starting' }, 'starting'],
  ['is being tried again', { wasRestarted: true }, { phase: 'starting' }, 'crashing'],
  ['is another process', { wasRestarted: true }, { pid: 8 }, 'crashing'],
  ["is not the manager's", { state: 'stopped' }, {}, 'stopped'],
])('judges a service whose daemon %s', (_, job, daemon, expected) => {
  expect(
    runState({
      job: { state: 'running', pid: 7, wasRestarted: false, ...job },
      daemon: { pid: 7, startedAt: Date.now(), phase: 'ready', crashes: 0, ...daemon },
    }),
  ).toBe(expected);
});

it("gives the watcher this shell's lasting PATH, and the usual folders", async () => {
  const laptop = machine(homeDir(), { PATH: '/opt/homebrew/bin:.::/app/node_modules/.bin:/usr/bin' });
  for (const platform of ['systemd', 'launchd'])
    expect((await laptop.json('service', 'print', 'source', '--platform', platform)).text).toMatch(
      /[=>]\/opt\/homebrew\/bin:\/usr\/bin:\/usr\/local\/bin:\/bin:/,
    );
});
