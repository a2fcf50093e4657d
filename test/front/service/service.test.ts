import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CLI, machine, runProgram } from '../../support/cli.js';
import { tempDir } from '../../support/homes.js';

const KEY = 'd'.repeat(64);
const onLinux = it.runIf(process.platform === 'linux');

function awkwardMachine(env = {}) {
  const home = join(tempDir(), `my "home" 100%h $HOME & <é>\\'`);
  mkdirSync(home);
  return machine(home, { HOME: tempDir(), COOKIE_VAULT_ENCRYPTION_KEY: KEY, ...env });
}

/** systemd loads all that a unit depends on, so it is shown only ours and an empty target, and none of this machine's. */
function verify(unit, env = {}) {
  const folder = tempDir();
  const path = join(folder, 'cookieferry-test.service');
  writeFileSync(path, unit);
  writeFileSync(join(folder, 'sysinit.target'), '[Unit]\n');
  return runProgram('systemd-analyze', ['verify', path], { env: { SYSTEMD_UNIT_PATH: folder, ...env } });
}

onLinux.each([['source'], ['sink'], ['source', '--system'], ['sink', '--system']])(
  'prints a unit for %s %s that systemd accepts and reads back',
  async (...words) => {
    const laptop = awkwardMachine();
    const { stdout, stderr } = await laptop.run(['service', 'print', ...words]);
    expect(await verify(stdout)).toMatchObject({ code: 0, output: '' });
    const dump = await verify(stdout, { SYSTEMD_LOG_LEVEL: 'debug' });
    // systemd shows the command as shell words, before it turns `$$` into `$`.
    const shown = /Command Line: (.*--home.*)/.exec(dump.stdout)[1];
    const parsed = (await runProgram('sh', ['-c', `printf '%s\\n' ${shown}`])).stdout.trimEnd().split('\n');
    expect(parsed.slice(0, 3)).toEqual([process.execPath, CLI, words[0]]);
    expect(parsed.at(-1).replaceAll('$$', '$')).toBe(laptop.home);
    expect(stdout).toContain('Restart=on-failure');
    expect(stdout).not.toContain(KEY);
    expect(stderr.includes('enable-linger')).toBe(words.length === 1);
  },
);

it('prints a LaunchAgent that a real plist parser reads back', async () => {
  const laptop = awkwardMachine();
  const { stdout } = await laptop.run(['service', 'print', 'source', '--platform', 'launchd']);
  const parse = 'import json, plistlib, sys; print(json.dumps(plistlib.loads(sys.stdin.buffer.read())))';
  expect(JSON.parse((await runProgram('python3', ['-c', parse], { input: stdout })).stdout)).toMatchObject({
    ProgramArguments: [process.execPath, CLI, 'source', '--watch', '--home', laptop.home],
    KeepAlive: { SuccessfulExit: false },
    RunAtLoad: true,
  });
  expect(stdout).not.toContain(KEY);
});

it('tells of a key that only the environment had, even from a shell without it', async () => {
  const server = awkwardMachine();
  await server.json('sessions');
  for (const words of ['service print sink', 'mcp config json']) {
    const { stderr } = await server.run(words.split(' '), { env: { COOKIE_VAULT_ENCRYPTION_KEY: undefined } });
    expect(stderr).toContain('COOKIE_VAULT_ENCRYPTION_KEY');
  }
});
