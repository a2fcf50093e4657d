import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CLI, machine, pairMachines } from '../../support/cli.js';
import { cookiesOf, homeDir, openHome, signIn } from '../../support/homes.js';
import { need } from '../../support/needs.js';
import { freePort, gatedSite } from '../../support/servers.js';
import { needNoGlobalCopy, sshServer } from '../../support/ssh.js';
import { inTerminal } from '../../support/terminal.js';

const open = ({ home }) => openHome({ home });

it('installs this build only when told to, and again over itself', async () => {
  needNoGlobalCopy();
  const [{ laptop, userHome, onServer, calls }, site] = await Promise.all([sshServer({ hasCli: false }), gatedSite()]);
  const unasked = await laptop.run(['pair', '--ssh', 'server']);
  expect([unasked.code, unasked.stderr]).toEqual([1, expect.stringContaining('pair --ssh server --install')]);
  expect(existsSync(join(userHome, '.local'))).toBe(false);

  await laptop.json('pair', '--ssh', 'server', '--install');
  // The first was refused, and the second both installed and paired.
  expect(calls()).toHaveLength(2);

  await laptop.run(['import', '-', '--site', site.origin], { input: 'Cookie: sid=token-0123456789' });
  const read = await onServer(`"$SHELL" -lic 'cookieferry scrape ${site.origin}/members'`);
  expect(read.stdout).toContain('# Members only');
  expect(readdirSync(join(userHome, '.local/lib/node_modules'))).toEqual(['cookieferry']);

  const again = await laptop.run(['pair', '--ssh', 'server', '--install']);
  expect(again.stdout).toContain('Already paired with server');
  expect(again.stderr).not.toContain('Added its folder');
  expect((await onServer(`~/.local/bin/cookieferry scrape ${site.origin}/members`)).stdout).toContain('# Members only');
});

it('calls a cookieferry without --stdio too old, and installs nothing unasked', async () => {
  needNoGlobalCopy();
  const { laptop, at } = await sshServer({ hasCli: false });
  writeFileSync(at('remote-bin/cookieferry'), '#!/bin/sh\necho "error: unknown option" >&2\nexit 2\n', { mode: 0o755 });
  const { stdout } = await laptop.run(['--json', 'pair', '--ssh', 'server']);
  expect(JSON.parse(stdout)).toMatchObject({
    reason: 'ssh_not_installed',
    message: expect.stringContaining('too old'),
  });
});

it('opens no port, puts no code on a command line and leaves the checking of host keys alone', async () => {
  const { server, pair, calls } = await sshServer();
  const { fingerprint } = await pair();
  expect(await server.json('peers')).toMatchObject([{ name: 'laptop', fingerprint }]);
  expect(readFileSync(join(server.home, 'sink.yaml'), 'utf8')).toContain('listen: off');
  const [{ words }, ...others] = calls();
  expect([words.split(' -- ')[1], others]).toEqual(['server sh -s cookieferry sink --stdio', []]);
  expect(words).not.toMatch(/HostKey|KnownHosts|CheckHostIP/i);
  const { checks } = JSON.parse((await server.run(['--json', 'doctor'])).stdout);
  expect(checks.filter(({ name, status }) => /listener|service|peer/.test(name) && status !== 'ok')).toEqual([]);
});

it("installs the sink's service there when the person agrees, and passes on what came of it", async () => {
  need(process.platform === 'linux', 'Linux');
  const { laptop, at, userHome } = await sshServer();
  writeFileSync(at('remote-bin/systemctl'), '#!/bin/sh\necho "no manager here" >&2\nexit 1\n', { mode: 0o755 });
  const pairing = inTerminal(laptop, ['pair', '--ssh', 'server']);
  await pairing.answer(/Install that there/, 'y');
  await pairing.answer(/watcher as a service/, 'n');
  expect((await pairing.done).output).toMatch(/server: Wrote .*server: It was not started \(no manager here/s);
  expect(readFileSync(join(userHome, '.config/systemd/user/cookieferry-sink.service'), 'utf8')).toMatch(
    /^ExecStart=.*"sink"/m,
  );
});

it('gives ssh, and so its ProxyCommand and SendEnv, no secret from the environment', async () => {
  const { at, pair } = await sshServer({ laptopEnv: { BROWSER_CRED_WIKI_PASS: 'password-0123456789' } });
  writeFileSync(at('bin/ssh'), readFileSync(at('bin/ssh'), 'utf8').replace('\nexec', `\nenv > ${at('env')}\nexec`));
  await pair();
  expect(readFileSync(at('env'), 'utf8').match(/^(PATH|BROWSER_CRED_\w+)=/gm)).toEqual(['PATH=']);
});

it('survives start-up files that print, read a line and go on printing, and names one that takes over', async () => {
  const { laptop, server, pair, startUpWith } = await sshServer();
  startUpWith(
    `printf 'Welcome\\n\\377\\0 no line end'; read name; (for n in 1 2 3 4 5 6; do sleep 0.3; printf late; done) &`,
  );
  await pair();
  signIn(open(laptop));
  await laptop.json('source', '--once');
  expect(cookiesOf(open(server))).toEqual({ sid: 'token-0123456789' });

  startUpWith('echo "open terminal failed: not a terminal" >&2; exit 1');
  const { sinks } = JSON.parse((await laptop.run(['--json', 'source', '--once'])).stdout);
  expect(sinks).toMatchObject([
    { reason: 'ssh_no_sink', error: expect.stringMatching(/not a terminal.*start-up file/) },
  ]);
});

it('syncs with a key that is limited to our command, which then cannot pair', async () => {
  const { laptop, server, pair, authorise } = await sshServer();
  await pair();
  authorise(`restrict,command="${CLI} sink --stdio --sync-only"`);
  signIn(open(laptop));
  await laptop.json('source', '--once');
  await expect(pair('--replace')).rejects.toThrow('only to sync');
  expect(cookiesOf(open(server))).toEqual({ sid: 'token-0123456789' });
});

it('replaces the pairing of a reinstalled laptop only when told to', async () => {
  const { laptop, server, pair } = await sshServer();
  await pair();
  signIn(open(laptop));
  await laptop.json('source', '--once');
  const anew = machine(homeDir(), { PATH: laptop.env.PATH });
  const words = ['pair', '--ssh', 'server', '--name', 'laptop'];
  await expect(anew.json(...words)).rejects.toThrow('pair --ssh server --replace');
  expect(cookiesOf(open(server))).toBeDefined();
  await anew.json(...words, '--replace');
  expect(cookiesOf(open(server))).toBeUndefined();
  expect((await laptop.run(['source', '--once'])).stderr).toContain('pair --ssh server --peer server --replace');
});

it('knows a pairing again under any names, keeps its address, and replaces no other', async () => {
  const { laptop, server } = await sshServer();
  const other = machine(homeDir(), { PATH: laptop.env.PATH });
  await other.json('pair', '--ssh', 'server');
  const first = await laptop.json('pair', '--ssh', 'limited', '--name', 'work', '--peer', 'box');
  expect(await laptop.json('pair', '--ssh', 'server')).toEqual(first);
  const anew = await laptop.json('pair', '--ssh', 'server', '--replace');
  expect([anew.peer, anew.fingerprint === first.fingerprint]).toEqual(['box', false]);
  expect(await server.json('peers')).toHaveLength(2);
  expect((await other.json('source', '--once')).status).toBe('ok');
});

it('does not wait for ever on a login shell that does', async () => {
  needNoGlobalCopy();
  const { laptop, at, startUpWith } = await sshServer({ hasCli: false });
  writeFileSync(at('shell'), `#!/bin/sh\necho $$ > ${at('pid')}\nprintf 'Choose: '\nwhile :; do sleep 1; done\n`, {
    mode: 0o755,
  });
  startUpWith(`export SHELL=${at('shell')}`);
  await expect(laptop.json('pair', '--ssh', 'server')).rejects.toThrow('not installed');
  expect(() => process.kill(Number(readFileSync(at('pid'), 'utf8')), 0)).toThrow('ESRCH');
});

it("tells what is wrong with the server's own settings", async () => {
  const { laptop, server, pair } = await sshServer();
  await pair();
  writeFileSync(join(server.home, 'sink.yaml'), 'listen: [');
  expect((await laptop.run(['source', '--once'])).stderr).toMatch(/On server: .*sink\.yaml/);
});

it('moves a pairing from TCP to SSH and back, with the same keys', async () => {
  const { laptop, server } = await sshServer();
  await pairMachines(laptop, server);
  const [{ fingerprint }] = await laptop.json('peers');
  signIn(open(laptop));
  expect(await laptop.json('peers', 'set', 'server', '--ssh', 'server')).toMatchObject({
    url: 'ssh://server',
    reached: true,
  });
  expect((await server.run(['peers', 'set', 'laptop', '--listen', 'off'])).stderr).toBe('');
  await server.start(['sink']).waitFor(/no port open/);

  const address = `127.0.0.1:${await freePort()}`;
  signIn(open(laptop), 'example.com', 'second-0123456789');
  expect((await laptop.run(['peers', 'set', 'server', '--url', address])).stderr).toContain('--listen 0.0.0.0:');
  expect(await server.json('peers', 'set', 'laptop', '--listen', address)).toMatchObject({ listening: true });
  await laptop.json('source', '--once');
  expect(cookiesOf(open(server))).toEqual({ sid: 'second-0123456789' });
  expect(await laptop.json('peers')).toMatchObject([{ fingerprint, url: `http://${address}` }]);
});
