import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { closeServer, listen } from '../../src/base/http.js';
import { pairMachines } from '../support/cli.js';
import { OFFLINE_BROWSER } from '../support/homes.js';
import { need, needProgram } from '../support/needs.js';
import { loginForm, serve } from '../support/servers.js';
import { liveManager } from './live-manager.js';

const CONFIG = {
  vault: { key_store: 'file', check_minutes: 0.02 },
  browser: { args: OFFLINE_BROWSER },
  network: { allow_private: ['127.0.0.1'] },
};

async function paired(config = CONFIG) {
  const manager = await liveManager();
  const [source, sink] = [await manager.machine('laptop', config), await manager.machine('server', config)];
  return { manager, source, sink, address: await pairMachines(source, sink) };
}

const stateOf = async (machine) => (await machine.json('status')).services[0]?.state;
const install = (machine, role) => machine.run(['service', 'install', role]);
const signIn = (machine, site, ...flags) =>
  machine.run(['import', '-', '--site', site.origin, ...flags], { input: 'Cookie: sid=token-0123456789' });

it('syncs under both units, after kill -9 and after a restart of the manager', async () => {
  const { manager, source, sink } = await paired();
  const roles = Object.entries({ sink, source });
  const expectBack = async () => {
    for (const [, machine] of roles) await expect.poll(() => stateOf(machine)).toBe('running');
    await expect.poll(async () => (await sink.json('peers'))[0].connected).toBe(true);
    const site = await serve({ '*': '<h1>Members only</h1>' });
    await signIn(source, site);
    await expect.poll(async () => JSON.stringify(await sink.json('sessions'))).toContain(site.host);
  };
  for (const [role, machine] of roles) {
    expect((await machine.json('service', 'install', role)).started).toBe(true);
    expect(await machine.json('status')).toMatchObject({
      daemons: { [role]: true },
      services: [{ role, state: 'running' }],
    });
  }
  await expectBack();

  for (const [role, machine] of roles) {
    await manager.run('kill', '-9', await manager.pidOf(role));
    expect(await stateOf(machine)).toBe('crashing');
  }
  await expectBack();
  await manager.restart();
  await expectBack();

  for (const [role, machine] of roles) {
    expect((await machine.json('service', 'uninstall', role)).removed).toBe(true);
    expect(await machine.json('status')).toMatchObject({ daemons: { [role]: false }, services: [] });
  }
});

it('names a taken port, never says running meanwhile, and comes up once the port is free', async () => {
  const { manager, sink, address } = await paired();
  const squatter = createServer((_, response) => response.end());
  await listen(squatter, { host: '127.0.0.1', port: Number(address.split(':')[1]) }, '');
  onTestFinished(() => closeServer(squatter));
  for (const _ of ['install', 'reinstall'])
    expect(await install(sink, 'sink')).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining(address),
    });
  while (Number(await manager.systemctl('show', 'cookieferry-sink', '--property=NRestarts', '--value')) < 3)
    expect(await sink.json('status')).toMatchObject({ daemons: { sink: false }, services: [{ state: 'crashing' }] });
  expect((await sink.run(['doctor'])).stdout).toContain('keeps crashing');
  await closeServer(squatter);
  await expect.poll(() => stateOf(sink)).toBe('running');
  expect((await install(sink, 'sink')).code).toBe(0);
});

it('names a daemon that was started by hand, a key that does not open the vault, and an end without a word', async () => {
  const { manager, source, sink } = await paired();
  await sink.start(['sink']).waitFor(/listening on/);
  const { code, stderr } = await install(sink, 'sink');
  expect([code, await stateOf(sink)]).toEqual([1, 'crashing']);
  await manager.run('kill', /Another sink daemon, process (\d+)/.exec(stderr)[1]);
  await expect.poll(() => stateOf(sink)).toBe('running');

  await manager.write('laptop/service.env', `COOKIE_VAULT_ENCRYPTION_KEY=${'d'.repeat(64)}\n`);
  expect(await install(source, 'source')).toMatchObject({ code: 1, stderr: expect.stringMatching(/not run\. .*key/) });
  await manager.write('laptop/service.env', 'NODE_OPTIONS=--no-such-option\n');
  expect((await install(source, 'source')).stderr).toContain('exit code 9. Read its log: journalctl');
  await manager.write('laptop/service.env', '');
  expect((await install(source, 'source')).code).toBe(0);
});

it.each([
  ['user namespaces', []],
  // As on a machine that forbids user namespaces. A snap's launcher gains its privileges in the same way.
  ['a setuid helper', ['--disable-namespace-sandbox']],
])("checks a kept login under the sink's unit, in a browser whose sandbox uses %s", async (_, flags) => {
  need(flags.length === 0 || existsSync('/usr/lib/chromium/chrome-sandbox'), "Debian's chromium-sandbox");
  const { source, sink } = await paired({ ...CONFIG, browser: { args: [...OFFLINE_BROWSER, ...flags] } });
  const site = await serve({
    '/': '<title>App</title><div id="root"></div><script src="/app.js"></script>',
    '/app.js': {
      headers: { 'content-type': 'text/javascript' },
      body: "fetch('/drawn').then((answer) => answer.text()).then((html) => { root.innerHTML = html; })",
    },
    '/drawn': ({ cookies }) => (cookies.sid ? '<h1>Members only</h1><a href="/logout">Sign out</a>' : loginForm()),
  });
  await sink.json('service', 'install', 'sink');
  expect((await signIn(source, site, '--keep', '30d')).code).toBe(0);
  // No other process is left that could ask the site.
  site.requests.length = 0;
  await expect.poll(() => site.requests.some(({ path, cookies }) => path === '/drawn' && cookies.sid)).toBe(true);
  await expect.poll(async () => (await sink.json('status')).sessions[0].lastCheck?.status).toBe('ok');
});

it("lets the watcher's unit run ssh with the agent, a ProxyCommand from the person's PATH, and known_hosts", async () => {
  for (const program of ['ssh', 'ssh-agent', '/usr/sbin/sshd']) needProgram(program);
  const { manager, source } = await paired();
  const { HOME } = manager;
  await manager.write('bin/jump', `#!/bin/sh\nexec /usr/sbin/sshd -i -f ${HOME}/sshd_config\n`, 0o700);
  await manager.write(
    'sshd_config',
    `HostKey ${HOME}/host\nAuthorizedKeysFile ${HOME}/id.pub\nUsePAM no\nStrictModes no\n`,
  );
  await manager.write(
    '.ssh/config',
    'Host server\nProxyCommand jump\nStrictHostKeyChecking accept-new\nBatchMode yes\n',
  );
  for (const key of ['host', 'id']) await manager.run('ssh-keygen', '-t', 'ed25519', '-N', '', '-f', join(HOME, key));
  // The commands of a drop-in have the unit's own environment and confinement.
  await manager.write(
    '.config/systemd/user/cookieferry-source.service.d/ssh.conf',
    `[Service]\nExecStartPre=/bin/sh -c 'ssh server echo reached > ${HOME}/answer 2>&1'\n`,
  );
  for (const socket of ['/tmp/ssh-', '$XDG_RUNTIME_DIR/ssh-']) {
    const agent = `export SSH_AUTH_SOCK=$(mktemp -d ${socket}XXXXXX)/agent; ssh-agent -a $SSH_AUTH_SOCK >/dev/null; ssh-add ~/id`;
    const made = await manager.run(
      'sh',
      '-c',
      `${agent}; systemctl --user import-environment SSH_AUTH_SOCK; dirname $SSH_AUTH_SOCK`,
    );
    await source.json('service', 'install', 'source');
    await manager.run('rm', '-r', made.stdout.trim());
    expect(readFileSync(join(HOME, 'answer'), 'utf8')).toMatch(/^reached$/m);
  }
  expect(readFileSync(join(HOME, '.ssh/known_hosts'), 'utf8')).toContain('ssh-ed25519');
});
