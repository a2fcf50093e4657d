import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { orUndefined } from '../../../src/base/errors.js';
import { readTrail } from '../../../src/store/audit/trail.js';
import { CLI, machine, startProgram } from '../../support/cli.js';
import { openHome, signIn, tempDir, writeYaml } from '../../support/homes.js';
import { pinned, serve } from '../../support/servers.js';

const failuresIn = (home) => readTrail(home).filter(({ event }) => event === 'notify');
const runs = (pid) =>
  /^\s*[^Z\s]/.test(orUndefined(() => execFileSync('ps', ['-o', 'stat=', '-p', pid]).toString()) ?? '');

it('runs the command without the secret variables, and records its failure after the command line has ended', async () => {
  const [site, directory, folder] = [await serve({ '*': { status: 401 } }), tempDir(), tempDir()];
  const script = 'cd "$0"; cat > event; env > env; while [ -d "$0" ] && [ ! -e go ]; do sleep 0.05; done; exit 7';
  writeYaml(directory, 'config', { network: pinned(), notify: { command: ['sh', '-c', script, folder] } });
  const secrets = {
    COOKIE_VAULT_ENCRYPTION_KEY: 'a1'.repeat(32),
    COOKIE_VAULT_ENCRYPTION_KEY_PREV: 'b2'.repeat(32),
    BROWSER_CRED_SHOP_PASS: 'tulip7Harbour',
  };
  signIn(openHome({ home: directory, env: secrets }), site.host);
  const { code } = await machine(directory, { ...secrets, TOPIC: 'mine' }).run([
    'scrape',
    site.origin,
    '--render',
    'never',
  ]);
  expect([code, failuresIn(directory)]).toEqual([3, []]);
  writeFileSync(join(folder, 'go'), '');
  await expect
    .poll(() => failuresIn(directory))
    .toMatchObject([{ outcome: 'failed', site: site.host, user: 'default', reason: 'notify.command exited with 7' }]);
  expect(JSON.parse(readFileSync(join(folder, 'event'), 'utf8'))).toMatchObject({ event: 'login_required' });
  const env = readFileSync(join(folder, 'env'), 'utf8');
  expect([env.includes('TOPIC=mine'), Object.values(secrets).filter((value) => env.includes(value))]).toEqual([
    true,
    [],
  ]);
});

function guard(command, limitMs) {
  const home = tempDir();
  const program = startProgram(process.execPath, [join(dirname(CLI), 'notify-guard.js')], { cwd: home });
  program.child.stdin.end(JSON.stringify({ command, input: '{}\n', limitMs, home, record: { event: 'notify' } }));
  const reasons = program.done.then(() => failuresIn(home).map(({ reason }) => reason));
  return { ...program, reasons, note: join(home, 'child') };
}

it.each([
  ['its limit', 'wait', 1000, [expect.stringMatching(/was stopped after 1 second/)]],
  ['its limit, though it has ended itself', 'exit 0', 1000, []],
  ['its limit, though it has failed', 'kill -USR1 $$', 1000, ['notify.command was ended by SIGUSR1']],
  ['a signal to its guard', 'kill $PPID; wait', 60_000, ['notify.command was stopped by SIGTERM']],
])("stops a command's children at %s", async (_, ending, limitMs, expected) => {
  const { reasons, note } = guard(['sh', '-c', `trap '' TERM; sleep 100 & echo $! > child; ${ending}`], limitMs);
  expect(await reasons).toEqual(expected);
  await expect.poll(() => existsSync(note) && !runs(readFileSync(note, 'utf8').trim())).toBe(true);
});

it('records a command that cannot be started, and nothing of one that succeeds', async () => {
  expect(await Promise.all([['./absent'], ['true']].map((command) => guard(command, 600_000).reasons))).toEqual([
    ['notify.command could not be started (ENOENT)'],
    [],
  ]);
});
