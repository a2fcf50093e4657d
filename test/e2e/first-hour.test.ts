// The manual's commands for two machines, typed into real terminals. No file is edited by hand.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { machine } from '../support/cli.js';
import { contentsOf, homeDir, tempDir } from '../support/homes.js';
import { need } from '../support/needs.js';
import { startScreen } from '../support/screen.js';
import { freePort, gatedSite } from '../support/servers.js';
import { needNoGlobalCopy, sshServer } from '../support/ssh.js';
import { inTerminal, plainText } from '../support/terminal.js';

/** The commands that a page of the manual shows, each after the machine that it is for. */
function stepsOf(page, origin) {
  const text = readFileSync(new URL(`../../${page}`, import.meta.url), 'utf8');
  return [...text.matchAll(/^(laptop|server)\$ cookieferry ([^#\n]*)/gm)].map(([, where, line]) => [
    where,
    ...line.trim().replace('https://wiki.example.com', origin).split(' '),
  ]);
}

/** A machine whose service manager is a script. It starts what the unit says, as systemd would. */
function machineWithServices(env = {}) {
  const [HOME, bin] = [tempDir(), tempDir()];
  const systemctl = `#!/bin/sh
    case $2 in
      is-active) test -f ${bin}/pid ;;
      restart) eval "set -- $(sed -n 's/^ExecStart=//p' "$HOME/.config/systemd/user/$3")"; setsid "$@" >${bin}/log 2>&1 </dev/null & echo $! >${bin}/pid ;;
    esac`;
  writeFileSync(join(bin, 'systemctl'), systemctl, { mode: 0o755 });
  const stop = () => {
    try {
      process.kill(Number(readFileSync(join(bin, 'pid'), 'utf8')), 'SIGKILL');
    } catch {
      // No service was started, or it has been stopped.
    }
  };
  const made = machine(homeDir(), { HOME, PATH: `${bin}:${process.env.PATH}`, ...env });
  onTestFinished(stop);
  return Object.assign(made, { stop, log: () => readFileSync(join(bin, 'log'), 'utf8') });
}

it("reaches a first read by the README's three lines, on a server that has only Node and sshd", async () => {
  needNoGlobalCopy();
  const [site, screen] = await Promise.all([gatedSite(), startScreen()]);
  const { laptop, onServer, userHome } = await sshServer({
    hasCli: false,
    laptopEnv: { ...screen.env, CONSENT_GRANT: '' },
  });
  const steps = stepsOf('README.md', site.origin).slice(0, 3);
  expect(steps.map(([where]) => where)).toEqual(['laptop', 'laptop', 'server']);
  const [pair, login, scrape] = steps.map((words) => words.slice(1));

  const pairing = inTerminal(laptop, pair);
  await pairing.answer(/Install this build there/, '\r');
  await pairing.answer(/Install that there/, 'n');
  await pairing.answer(/watcher as a service/, 'n');
  expect(await pairing.done).toMatchObject({
    code: 0,
    output: expect.stringMatching(/Sending this build.*100%.*Paired with server/s),
  });
  const window = inTerminal(laptop, login);
  await window.answer(/Store sessions on these terms/, 'y');
  await screen.fillIn('me', 'secret');
  const { output } = await window.done;
  expect(output).toMatch(/server is up to date.*Signed in to/s);
  const read = await onServer(`"$SHELL" -lic 'cookieferry ${scrape.join(' ')}'`);
  expect(read.stdout).toContain('# Members only');
  const token = [...site.tokens].at(-1);
  expect([output, read.output, contentsOf(join(userHome, '.config')), contentsOf(laptop.home)].join()).not.toContain(
    token,
  );
}, 180_000);

it('reaches a first read over a port, and gets past a changed address and a reinstalled laptop', async () => {
  need(process.platform === 'linux', 'Linux');
  const [site, screen] = await Promise.all([gatedSite(), startScreen()]);
  const [[, ...pair]] = stepsOf('docs/pairing.md', site.origin);
  const [, login, scrape] = stepsOf('README.md', site.origin).map((words) => words.slice(1));
  const [server, port] = [machineWithServices(), await freePort()];
  const pasted = (output, pattern) => pattern.exec(plainText(output))[1].trim().split(' ');

  /** The laptop listens on nothing, so the server cannot reach it. The flags only keep the server on loopback. */
  async function pairWith(laptop, ...flags) {
    const waiting = inTerminal(server, [...pair, '--name', 'server', '--listen', '127.0.0.1:0', ...flags]);
    await waiting.waitFor(/Waiting for the source/);
    return { waiting, dialling: inTerminal(laptop, pasted(waiting.seen.stdout, /^ +cookieferry (pair .*)/m)) };
  }
  async function signIn(laptop) {
    const window = inTerminal(laptop, login);
    await window.answer(/Store sessions on these terms/, 'y');
    await screen.fillIn('me', 'secret');
    const { output } = await window.done;
    expect(output).toMatch(/server is up to date.*Signed in to/s);
    return output;
  }
  const read = async () => (await inTerminal(server, scrape).done).output;

  const laptop = machineWithServices(screen.env);
  const first = await pairWith(laptop, '--sync-listen', `127.0.0.1:${port}`);
  await Promise.all([
    first.waiting.answer(/Install and start the sink/, '\r'),
    first.dialling.answer(/Install and start the watcher/, 'n'),
  ]);
  expect(await first.waiting.done).toMatchObject({ code: 0, output: expect.stringContaining('and started it') });
  await expect.poll(server.log).toContain('listening on');
  const allow = pasted(await signIn(laptop), /on server, run there: cookieferry (.*)/);
  expect(pasted(await read(), /can run: cookieferry (.*)/)).toEqual(allow);
  await inTerminal(server, allow).done;
  expect(await read()).toContain('Members only');
  expect(await laptop.json('sessions', 'check')).toMatchObject([{ status: 'ok' }]);

  const [{ name }] = await server.json('peers');
  const moved = `127.0.0.2:${port}`;
  expect((await inTerminal(server, ['peers', 'set', name, '--listen', moved]).done).output).toContain(
    `now listens on ${moved}`,
  );
  const lost = await inTerminal(laptop, ['source', '--once']).done;
  const mend = pasted(lost.output, /has changed: cookieferry (.*)/).map((word) =>
    word.replace('HOST:PORT', `${moved}/sync`),
  );
  expect((await inTerminal(laptop, mend).done).output).toContain('answers there');
  expect((await server.json('status')).listening.address).toBe(moved);

  const reinstalled = machineWithServices(screen.env);
  const second = await pairWith(reinstalled);
  await second.dialling.waitFor(/may be asking you/);
  await second.waiting.answer(/is paired already/, 'y');
  await second.dialling.answer(/Install and start the watcher/, 'n');
  expect((await second.waiting.done).output).toContain('Erased: the 1 session');
  expect(await read()).toContain('was signed out');
  await signIn(reinstalled);
  expect(await read()).toContain('Members only');
  expect(await laptop.run(['source', '--once'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--replace'),
  });
}, 180_000);

it('offers the other direction when the laptop cannot be dialled, and asks for a missing address', async () => {
  const [server, laptop] = [machine(homeDir()), machine(homeDir())];
  const failed = await server.run([
    'pair',
    '--as',
    'sink',
    '--pair-url',
    `127.0.0.1:${await freePort()}`,
    '--code',
    'AAAA-AAAA',
  ]);
  expect(failed.stderr).toMatch(/^Waiting for http.*NAT.*: cookieferry pair --as sink\n$/s);
  for (const flags of [[], ['--replace']]) {
    const waiting = server.start(['pair', '--as', 'sink', '--listen', '127.0.0.1:0']);
    const [, address, code] = await waiting.waitFor(/http:\/\/(\S+) --code (\S+)/);
    const dialling = inTerminal(laptop, ['pair', '--as', 'source', '--code', code, ...flags]);
    await dialling.answer(/The address that/, `${address}/pair\r`);
    await dialling.answer(/Install and start/, 'n');
    expect([(await waiting.done).code, (await dialling.done).code]).toEqual([0, 0]);
  }
  expect(await laptop.json('peers')).toHaveLength(1);
});
