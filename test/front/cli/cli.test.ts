import { existsSync, readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { machine, pairMachines, runProgram } from '../../support/cli.js';
import { homeDir, openHome, signIn, tempDir } from '../../support/homes.js';

const URL = 'http://127.0.0.1:9/';

it('runs the demo by itself where there is no display, and leaves nothing behind', async () => {
  const [home, TMPDIR] = [tempDir(), tempDir()];
  const { code, stdout } = await machine(home, { TMPDIR }).run(['demo']);
  expect(code).toBe(0);
  expect(stdout).toMatch(/refused: login_required.*\| 12:40 \| Lighthouse \| 1 \|/s);
  expect([readdirSync(home), readdirSync(TMPDIR)]).toEqual([[], []]);
});

it('grants consent only when told to, for one user, and can take it back', async () => {
  const laptop = machine(homeDir());
  expect(await laptop.run(['login', URL])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('cookieferry consent grant'),
  });
  const unasked = await laptop.run(['consent', 'grant'], { input: 'y\n' });
  expect(unasked).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/terms may forbid.*suspend.*your own accounts.*--yes/s),
  });
  expect((await laptop.json('consent', 'show')).granted).toBe(false);
  await laptop.json('consent', 'grant', '--yes');
  expect((await laptop.json('consent', 'show', '--user', 'other')).granted).toBe(false);
  expect(await laptop.run(['login', URL])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/no display.*cookieferry pair/),
  });
  expect((await laptop.json('consent', 'revoke')).granted).toBe(false);
});

it.each([
  [['nonsense']],
  [['login']],
  [['login', 'ftp://example.com/']],
  [['login', URL, '--timeout', '601']],
  [['scrape', URL, '--offset', '-1']],
  [['pair', '--as', 'sink', '--pair-url', URL]],
  [['sessions', '--user', '']],
  [['allow-private', '169.254.0.0/16']],
  [['source']],
])('exits 2 without a stack trace for %j', async (args) => {
  const { code, stdout, stderr } = await machine(homeDir()).run(args);
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr).toMatch(/^(?!.*\n\s+at )\S/s);
});

it('lists sessions as JSON, and logs out with the sink offline', async () => {
  const [laptop, server] = [machine(homeDir()), machine(homeDir())];
  await pairMachines(laptop, server);
  signIn(openHome({ home: laptop.home }));
  const time = expect.stringMatching(/^\d{4}-.*Z$/);
  expect(await laptop.json('sessions')).toMatchObject([
    { site: 'example.com', cookieCount: 1, capturedAt: time, expiresAt: time },
  ]);
  expect(await laptop.run(['source', '--once'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('cookieferry sink'),
  });
  expect(await laptop.run(['logout', 'https://www.example.com/x'])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('queued for server'),
  });
  expect(await laptop.json('sessions', 'list')).toEqual([]);
});

it.each(['claude-code', 'claude-desktop', 'cursor'])(
  'prints a snippet for %s that starts the server',
  async (client) => {
    const laptop = machine(homeDir());
    const { command, args } = JSON.parse((await laptop.run(['mcp', 'config', client])).stdout).mcpServers.cookieferry;
    expect([existsSync(command), args.at(-1)]).toEqual([true, laptop.home]);
    expect(await runProgram(command, args)).toMatchObject({ code: 0, output: '' });
  },
);
