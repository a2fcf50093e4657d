import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { runProgram, startProgram } from '../../support/cli.js';
import { cookiesOf, openHome, rotate, signIn } from '../../support/homes.js';
import { connectAgent } from '../../support/mcp.js';
import { gatedSite, pinned, serve } from '../../support/servers.js';
import { SimulatedSite } from '../../support/simulated-site.js';
import { sshServer } from '../../support/ssh.js';

const open = ({ home }) => openHome({ home });

it('carries changes, rotations, new keys, requests and logouts over one connection, and comes back when that is cut', async () => {
  const { laptop, server, pair, watch, calls } = await sshServer();
  await pair();
  const [source, sink] = [open(laptop), open(server)];
  const watcher = await watch();
  signIn(source);
  await expect.poll(() => cookiesOf(sink)).toEqual({ sid: 'token-0123456789' });
  rotate(sink, 'example.com', 'rotated-0123456789');
  await expect.poll(() => cookiesOf(source)).toEqual({ sid: 'rotated-0123456789' });

  const [{ keysSince, connected }] = await server.json('peers');
  expect(connected).toBe(true);
  await server.json('peers', 'rotate', 'laptop');
  await expect.poll(async () => (await server.json('peers'))[0].keysSince).not.toBe(keysSince);

  const asking = (await connectAgent(server)).call('site_login', { url: 'https://other.example/' });
  await expect.poll(() => laptop.json('requests', 'list')).toHaveLength(1);
  expect(calls()).toHaveLength(2);
  await laptop.json('requests', 'deny', (await laptop.json('requests', 'list'))[0].id);
  expect((await asking).status).toBe('denied');

  process.kill(calls()[1].pid, 'SIGKILL');
  rotate(sink, 'example.com', 'meanwhile-0123456789');
  await expect.poll(() => cookiesOf(source)).toEqual({ sid: 'meanwhile-0123456789' });
  await laptop.json('logout', 'example.com');
  expect(cookiesOf(sink)).toBeUndefined();

  await watcher.stop();
  await expect.poll(() => server.json('peers')).toMatchObject([{ connected: false }]);
  expect(await laptop.json('peers', 'remove', 'server')).toMatchObject({ erased: true });
  expect(await server.json('peers')).toEqual([]);
});

it('checks a kept login on the laptop, and on the server while its service runs', async () => {
  const settings = { vault: { check_minutes: 0.005 }, network: pinned() };
  const [{ laptop, server, pair, watch }, site] = await Promise.all([sshServer({ settings }), gatedSite()]);
  await pair();
  const kept = await laptop.run(['import', '-', '--site', site.origin, '--keep', '30d'], {
    input: 'Cookie: sid=token-0123456789',
  });
  expect(kept.stderr).toContain('service install sink');
  const checker = async () => (await laptop.json('status')).sessions[0].checkedBy;
  const moreChecks = () => expect.poll(() => site.requests.length).toBeGreaterThan(site.requests.length + 2);
  const watcher = await watch();
  await moreChecks();
  expect(await checker()).toBeUndefined();
  await watcher.stop();

  const service = server.start(['sink']);
  await service.waitFor(/no port open/);
  await laptop.json('source', '--once');
  expect(await checker()).toBe('server');
  await moreChecks();
  await service.stop();
  await laptop.json('source', '--once');
  expect(await checker()).toBeUndefined();
});

it('checks with the token that the server got while the watcher was away, and not with its own', async () => {
  const settings = { vault: { check_minutes: 0.005 }, network: pinned() };
  const simulated = new SimulatedSite('site', Date.now, { singleUse: true });
  const site = await serve({
    '*': ({ path, headers }) => {
      const answer = simulated.answer(path, headers.cookie);
      return { ...answer, headers: { 'set-cookie': answer.headers['set-cookie'] ?? [] } };
    },
  });
  const { laptop, server, pair, watch, startUpWith } = await sshServer({ settings });
  await pair();
  await laptop.run(['import', '-', '--site', site.origin, '--keep', '30d'], {
    input: `Cookie: sid=${simulated.issue()}`,
  });
  expect((await server.json('scrape', site.origin)).status).toBe('ok');
  // The check is due at once, and the connection is slower than it.
  startUpWith('sleep 1');
  const { requests } = simulated;
  await watch();
  await expect.poll(() => simulated.requests).toBeGreaterThan(requests + 1);
  expect(simulated.refusals).toBe(0);
});

it('gives a changed, an unknown host key, a refused key and a host that is away each its own message', async () => {
  const { laptop, server, pair, knowAs, makeKey, hostKey, at, stop } = await sshServer();
  await pair();
  signIn(open(laptop));
  async function expectTrouble(reason, words) {
    expect(JSON.parse((await laptop.run(['--json', 'source', '--once'])).stdout).sinks).toMatchObject([{ reason }]);
    for (const { stdout } of await Promise.all([laptop.run(['status']), laptop.run(['doctor'])]))
      expect(stdout.replace(/\s+/g, ' ')).toContain(words);
  }
  const other = makeKey('other');
  knowAs(other);
  await expectTrouble('ssh_host_key_changed', 'has changed, so nothing was sent');
  knowAs('');
  await expectTrouble('ssh_host_unknown', 'does not know the host key');
  expect(readFileSync(at('known_hosts'), 'utf8')).toBe('');
  knowAs(hostKey);
  writeFileSync(at('authorized_keys'), other);
  await expectTrouble('ssh_refused', 'ssh-copy-id server');
  await stop();
  await expectTrouble('unreachable', 'Connection refused');
  expect(cookiesOf(open(server))).toBeUndefined();
});

it('connects by itself when a connection that shells share has stopped answering', async () => {
  const { laptop, pair, configure, at, calls } = await sshServer();
  await pair();
  configure(`ControlPath ${at('shared')}`);
  const master = startProgram(at('bin/ssh'), ['-M', 'server', 'echo "sshd is $PPID."; cat']);
  const frozen = Number((await master.waitFor(/sshd is (\d+)\./))[1]);
  process.kill(frozen, 'SIGSTOP');
  const { code } = await laptop.run(['source', '--once']).finally(() => process.kill(frozen, 'SIGCONT'));
  expect([code, calls().at(-1).words]).toEqual([0, expect.stringContaining('ControlPath=none')]);
});

it("never asks for a locked key's passphrase, and as a service finds the agent that a shell has used", async () => {
  const { laptop, server, pair, watch, at } = await sshServer();
  const SSH_AUTH_SOCK = at('agent');
  await startProgram('ssh-agent', ['-D', '-a', SSH_AUTH_SOCK]).waitFor(/Agent pid/);
  await pair();
  await laptop.run(['source', '--once'], { env: { SSH_AUTH_SOCK } });
  execFileSync('ssh-keygen', ['-q', '-p', '-N', 'passphrase', '-f', at('key')]);
  writeFileSync(at('ask'), `#!/bin/sh\ntouch ${at('asked')}\necho passphrase\n`, { mode: 0o755 });
  const asks = { SSH_ASKPASS: at('ask'), SSH_ASKPASS_REQUIRE: 'force', DISPLAY: ':77' };

  signIn(open(laptop));
  await watch({ ...asks, INVOCATION_ID: 'service' });
  expect((await laptop.json('peers'))[0].error).toContain(`the key is locked`);
  expect((await laptop.json('peers'))[0].error).toContain(`ssh-add ${at('key')}`);
  expect(existsSync(at('asked'))).toBe(false);
  await runProgram('ssh-add', [at('key')], { env: { ...asks, SSH_AUTH_SOCK } });
  const sink = open(server);
  await expect.poll(() => cookiesOf(sink)).toEqual({ sid: 'token-0123456789' });
});
