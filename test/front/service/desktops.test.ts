// macOS and the Linux desktop, against stand-ins for osascript and systemctl.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { lastingPath } from '../../../src/base/own-command.js';
import { withDesktop } from '../../../src/web/chrome/process/display.js';
import { machine, pairMachines, runProgram } from '../../support/cli.js';
import { homeDir, tempDir } from '../../support/homes.js';
import { connectAgent } from '../../support/mcp.js';
import { need } from '../../support/needs.js';
import { pinned, serve } from '../../support/servers.js';

const AS_MACOS = `--require "${fileURLToPath(new URL('../../support/as-macos.cjs', import.meta.url))}"`;

function standIns(scripts) {
  const bin = tempDir();
  for (const [name, script] of Object.entries(scripts))
    writeFileSync(join(bin, name), `#!/bin/sh\ncd "${bin}"\n${script}\n`, { mode: 0o755 });
  return { bin, PATH: `${bin}:${process.env.PATH}` };
}

function mac(scripts, env = {}) {
  const { bin, PATH } = standIns(scripts);
  return Object.assign(machine(homeDir(), { PATH, HOME: tempDir(), NODE_OPTIONS: AS_MACOS, ...env }), { bin });
}

it("writes a LaunchDaemon that runs as the home's owner", async () => {
  const { stdout } = await mac({}).run(['service', 'print', 'sink', '--system']);
  const parse = 'import plistlib, sys; print(plistlib.loads(sys.stdin.buffer.read())["UserName"])';
  expect((await runProgram('python3', ['-c', parse], { input: stdout })).stdout).toBe(
    (await runProgram('id', ['-un'])).stdout,
  );
});

it('puts a login request in a dialog on macOS, with the site as an argument, and takes its answer', async () => {
  const laptop = mac({ osascript: 'printf "%s\\n" "$@" > shown; echo Deny' }, { CONSENT_GRANT: 'session_capture' });
  const server = machine(homeDir({ network: pinned() }));
  await pairMachines(machine(laptop.home), server);
  const [site] = await Promise.all([serve({ '*': { status: 401 } }), server.startSink()]);
  await laptop.start(['source', '--watch']).waitFor(/"connected"/);
  const agent = await connectAgent(server);
  expect((await agent.call('site_login', { url: `${site.origin}/in` })).status).toBe('denied');
  const shown = readFileSync(join(laptop.bin, 'shown'), 'utf8').trimEnd().split('\n');
  expect(shown.filter((word) => word.includes(site.host))).toEqual([shown.at(-1)]);
  expect(shown.join()).toContain('{"Deny", "Approve"}');
});

it('names Node by a path that outlasts a Homebrew upgrade', () => {
  const prefix = tempDir();
  const installed = join(prefix, 'Cellar/node@22/22.1.0');
  mkdirSync(join(installed, 'bin'), { recursive: true });
  writeFileSync(join(installed, 'bin/node'), '');
  expect(lastingPath(join(installed, 'bin/node'))).toBe(join(installed, 'bin/node'));
  mkdirSync(join(prefix, 'opt'));
  symlinkSync(installed, join(prefix, 'opt/node@22'));
  expect(lastingPath(join(installed, 'bin/node'))).toBe(join(prefix, 'opt/node@22/bin/node'));
});

it("has doctor name a client's Node that is gone, and a policy that stops the browser", async () => {
  const { bin } = standIns({
    chrome: `case "$*" in --version) echo Chromium 150.0.0.0;; *) echo 'DevTools remote debugging is disallowed by the system admin.' >&2; exec sleep 60;; esac`,
  });
  const laptop = machine(homeDir(), { HOME: tempDir(), CHROME_PATH: join(bin, 'chrome') });
  const settings = (await laptop.run(['mcp', 'config', 'claude-code'])).stdout;
  writeFileSync(join(laptop.env.HOME, '.claude.json'), settings.replace(process.execPath, '/gone/node'));
  const { code, output } = await laptop.run(['doctor']);
  expect(code).toBe(1);
  expect(output).toMatch(/\/gone\/node, which is gone/);
  expect(output).toContain('RemoteDebuggingAllowed');
});

it("gives a service the desktop's display as it is now", () => {
  need(process.platform === 'linux', 'Linux');
  const { PATH } = standIns({ systemctl: 'echo WAYLAND_DISPLAY=wayland-1; echo TOKEN=other' });
  const service = { PATH, INVOCATION_ID: '1', DISPLAY: ':0' };
  expect(withDesktop(service)).toEqual({ PATH, INVOCATION_ID: '1', WAYLAND_DISPLAY: 'wayland-1' });
});
