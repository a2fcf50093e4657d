import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { machine, runProgram } from '../support/cli.js';
import { homeDir, tempDir } from '../support/homes.js';
import { startScreen } from '../support/screen.js';
import { gatedSite } from '../support/servers.js';

async function setUp() {
  const [site, screen] = await Promise.all([gatedSite(), startScreen()]);
  const TMPDIR = tempDir();
  const laptop = machine(homeDir(), { ...screen.env, TMPDIR, CONSENT_GRANT: 'session_capture' });
  const browsers = async () =>
    (await runProgram('ps', ['-eww', '-o', 'args'])).stdout.split('\n').filter((line) => line.includes(TMPDIR));
  return { site, screen, laptop, TMPDIR, browsers };
}

it.each([
  ['a timeout', ['--timeout', '5'], () => {}, /No finished login/],
  ['a closed window', [], (screen) => screen.xdotool('key', 'ctrl+w'), /window was closed/],
  ['a signal', [], (_, login) => login.stop('SIGINT'), /cancelled/],
])('removes the 0700 profile and the browser after %s', async (_, flags, end, message) => {
  const { site, screen, laptop, TMPDIR, browsers } = await setUp();
  const login = laptop.start(['login', site.origin, ...flags]);
  await expect
    .poll(() => readdirSync(TMPDIR).map((name) => statSync(join(TMPDIR, name)).mode & 0o777))
    .toEqual([0o700]);
  if (flags.length === 0) await screen.focus('^(Loaded|Ready)').then(() => screen.focus('^Ready'));
  await end(screen, login);
  expect(await login.done).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect(readdirSync(TMPDIR)).toEqual([]);
  await expect.poll(browsers).toEqual([]);
  expect(await laptop.json('sessions')).toEqual([]);
});

it('removes what a crash left at the next start', async () => {
  const { site, screen, laptop, TMPDIR, browsers } = await setUp();
  const crashed = laptop.start(['login', site.origin]);
  await crashed.waitFor(/Sign in, in the/);
  await crashed.stop('SIGKILL');
  await expect.poll(browsers).toEqual([]);
  expect(readdirSync(TMPDIR)).toHaveLength(1);
  const login = laptop.start(['login', site.origin]);
  await screen.fillIn('me', 'secret');
  expect((await login.done).code).toBe(0);
  expect(readdirSync(TMPDIR)).toEqual([]);
});
