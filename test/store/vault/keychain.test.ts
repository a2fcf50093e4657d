import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { machine, pairMachines, startProgram } from '../../support/cli.js';
import { cookiesOf, homeDir, openHome, signIn, tempDir } from '../../support/homes.js';
import { need, needProgram } from '../../support/needs.js';

const storeOf = ({ home }) => JSON.parse(readFileSync(join(home, 'vault.key'), 'utf8')).store;

/** The variables of a desktop session with a real, unlocked gnome-keyring. */
async function desktop() {
  need(process.platform === 'linux', 'Linux');
  needProgram('gnome-keyring-daemon');
  const env = { HOME: tempDir(), XDG_RUNTIME_DIR: tempDir() };
  const script = `printf secret | gnome-keyring-daemon --unlock --components=secrets >/dev/null
    dbus-send --session --print-reply --dest=org.freedesktop.secrets /org/freedesktop/secrets org.freedesktop.DBus.Peer.Ping >&2
    echo "bus $DBUS_SESSION_BUS_ADDRESS"; cat`;
  const session = startProgram('dbus-run-session', ['--', 'sh', '-c', script], { env });
  onTestFinished(() => session.child.stdin.end() && session.done);
  return { HOME: env.HOME, DBUS_SESSION_BUS_ADDRESS: (await session.waitFor(/^bus (\S+)\n/m))[1] };
}

it('moves a key into a real keyring and out again, and says when a service or a client would not reach it', async () => {
  const home = homeDir();
  signIn(openHome({ home }));
  const session = await desktop();
  const [atDesk, overSsh] = [machine(home, session), machine(home, { HOME: session.HOME })];
  await atDesk.json('vault', 'rotate-key', '--store', 'keychain');
  expect([storeOf(atDesk), (await atDesk.json('sessions')).length]).toEqual(['keychain', 1]);
  for (const result of [
    await overSsh.run(['sessions']),
    await overSsh.run(['mcp', 'config', 'json']),
    await atDesk.run(['service', 'install', 'sink']),
  ])
    expect(result.stderr).toContain('rotate-key --store file');
  const { env } = JSON.parse((await atDesk.run(['mcp', 'config', 'json'])).stdout).mcpServers.cookieferry;
  expect(await machine(home, env).json('sessions')).toHaveLength(1);
  await atDesk.json('vault', 'rotate-key', '--store', 'file');
  expect([storeOf(atDesk), cookiesOf(openHome({ home }))]).toEqual(['file', { sid: 'token-0123456789' }]);
});

it("keeps a new sink's key in the file, and a new source's in the keyring", async () => {
  const session = await desktop();
  const [laptop, server] = [machine(tempDir(), session), machine(tempDir(), session)];
  await pairMachines(laptop, server);
  expect([storeOf(laptop), storeOf(server)]).toEqual(['keychain', 'file']);
});

it('ends at a signal, or by itself, when the keyring never answers', async () => {
  const laptop = machine(homeDir(), await desktop());
  signIn(openHome({ home: laptop.home }));
  await laptop.json('vault', 'rotate-key', '--store', 'keychain');
  const path = join(tempDir(), 'bus');
  let callers = 0;
  const silent = createServer((socket) => socket.on('error', () => {}).resume() && callers++).listen(path);
  onTestFinished(() => void silent.close());
  const env = { DBUS_SESSION_BUS_ADDRESS: `unix:path=${path}` };
  const [stopped, left] = [laptop.start(['sink'], { env }), laptop.run(['sessions'], { env })];
  await expect.poll(() => callers).toBe(2);
  expect(await stopped.stop('SIGTERM')).toMatchObject({ signal: 'SIGTERM' });
  expect((await left).stderr).toContain('does not answer');
});
