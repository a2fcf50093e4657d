// A client's settings are written at one desktop login and used at a later one.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { desktopSettings } from '../../../src/base/os/client-desktop.js';
import { machine, runProgram } from '../../support/cli.js';
import { homeDir, tempDir } from '../../support/homes.js';
import { connectAgent } from '../../support/mcp.js';
import { need } from '../../support/needs.js';
import { startScreen } from '../../support/screen.js';
import { pinned, serve } from '../../support/servers.js';

const MODULE = new URL('../../../build/src/base/os/client-desktop.js', import.meta.url);
const REPORT = `import { withClientsBus, withClientsScreen } from '${MODULE}';
  console.log(JSON.stringify(withClientsScreen(withClientsBus(process.env), () => process.env)));`;

function file(folder, name, text = '') {
  writeFileSync(join(folder, name), text, { mode: 0o700 });
  return join(folder, name);
}

/** What a server finds whose client has `clients`, and gives it only `given`. */
async function found(clients, given) {
  const pairs = Object.entries(given).map((pair) => pair.join('='));
  const server = ['env', '-i', ...pairs, process.execPath, '--input-type=module', '-e', REPORT];
  return JSON.parse((await runProgram('sh', ['-c', '"$@"; exit', 'sh', ...server], { env: clients })).stdout);
}

it('finds the desktop of today, whatever the settings remember', async () => {
  const [{ env }, folder] = [await startScreen(), tempDir()];
  const bus = (path) => ({ DBUS_SESSION_BUS_ADDRESS: `unix:path=${path}` });
  const today = { DISPLAY: env.DISPLAY, XAUTHORITY: file(folder, 'xauth_TODAY1'), ...bus(file(folder, 'bus')) };
  const gone = { DISPLAY: ':9998', XAUTHORITY: '/gone/xauth', WAYLAND_DISPLAY: 'wayland-7', ...bus('/tmp/gone-bus') };
  const leftOver = { ...today, XAUTHORITY: file(folder, 'left-over') };
  for (const given of [gone, leftOver, desktopSettings(gone)]) {
    const variables = await found(today, given);
    expect(variables).toMatchObject(today);
    expect(variables.WAYLAND_DISPLAY).toBeUndefined();
  }
  const [none, screen] = [{ DISPLAY: ':9997' }, { DISPLAY: today.DISPLAY, XAUTHORITY: today.XAUTHORITY }];
  expect(await found(none, { ...today, ...desktopSettings(gone) })).toMatchObject(today);
  expect(await found(none, desktopSettings(today))).toMatchObject(today);
  expect(await found(none, { ...today, XAUTHORITY: join(folder, 'xauth_MONDAY') })).toMatchObject(screen);
  file(folder, 'systemctl', `#!/bin/sh\necho DISPLAY=${today.DISPLAY}; echo XAUTHORITY=${today.XAUTHORITY}`);
  expect(await found(none, { ...gone, PATH: folder })).toMatchObject(screen);
  expect((await found(today, {})).DISPLAY).toBeUndefined();
});

it("stores a bus at a fixed path without the id of today's run", () => {
  need(process.platform === 'linux', 'Linux');
  const lasting = { XDG_RUNTIME_DIR: '/run/user/7', DBUS_SESSION_BUS_ADDRESS: 'unix:path=/run/user/7/bus' };
  const env = { ...lasting, DBUS_SESSION_BUS_ADDRESS: `${lasting.DBUS_SESSION_BUS_ADDRESS},guid=0a1b` };
  expect(desktopSettings(env)).toEqual(lasting);
});

it('opens a login window for a client that passes on nothing but the settings', async () => {
  const [screen, site] = await Promise.all([
    startScreen(),
    serve({ '*': '<title>Door</title><input type="password">' }),
  ]);
  const laptop = machine(homeDir({ network: pinned() }), { CONSENT_GRANT: 'session_capture' });
  const { stdout } = await laptop.run(['mcp', 'config', 'json'], { env: screen.env });
  const { env } = JSON.parse(stdout).mcpServers.cookieferry;
  expect(env.DISPLAY).toBeUndefined();
  const call = (await connectAgent(laptop, { env })).call('site_login', { url: site.origin });
  expect(await Promise.race([call, screen.focus('^Door').then(() => 'open')])).toBe('open');
});
