import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { removePeer } from '../../../src/sync/peer-admin.js';
import { syncAll } from '../../../src/sync/source/source.js';
import { removeSecrets, setSecrets } from '../../../src/use/secrets/store-secrets.js';
import { CLI, machine, startProgram } from '../../support/cli.js';
import { contentsOf, homeDir, openHome, tempDir, writeYaml } from '../../support/homes.js';
import { linkedPair } from '../../support/links.js';

const DECLARED = {
  id: 'tides',
  secrets: [
    { name: 'TIDE_KEY', label: 'API key' },
    { name: 'TIDE_PORT', label: 'Port', type: 'text', optional: true },
  ],
};

function withManifest(content = DECLARED, env = {}) {
  const manifest = join(tempDir(), 'manifest.json');
  writeFileSync(manifest, JSON.stringify(content, null, '\t'));
  const laptop = machine(homeDir(), env);
  return {
    laptop,
    manifest,
    runArgs: (script) => ['run', '--manifest', manifest, '--', process.execPath, '-e', script],
  };
}

it('stores, lists and removes secrets, and shows their values nowhere', async () => {
  const { laptop, manifest } = withManifest();
  await laptop.run(['secret', 'set', 'BROWSER_CRED_WIKI_PASS'], { input: 'first value\r\n' });
  await laptop.run(['secret', 'set', '--manifest', manifest], { input: 'second-value\n80\n' });
  expect((await laptop.run(['secret', 'set', 'PIN', '--tenant', 'other'], { input: '80' })).stderr).toContain(
    'fewer than 4',
  );
  expect((await laptop.run(['secret', 'set', 'EMPTY'])).code).toBe(1);
  for (const args of [['NAME', 'third-value'], ['NAME=third-value']])
    expect((await laptop.run(['secret', 'set', ...args])).code).toBe(2);
  expect(await laptop.json('secret', 'list')).toMatchObject([
    { name: 'BROWSER_CRED_WIKI_PASS' },
    { name: 'TIDE_KEY', server: 'tides' },
    { name: 'TIDE_PORT' },
  ]);
  await laptop.json('vault', 'export-user');
  expect(laptop.transcript + contentsOf(laptop.home)).not.toMatch(/first value|second-value|third-value/);
  expect(await laptop.json('secret', 'list', '--user', 'other')).toEqual([]);
  expect((await laptop.json('secret', 'rm', '--server', 'tides')).removed).toBe(2);
  expect(openHome({ home: laptop.home }).secrets.list()).toMatchObject([{ value: 'first value' }]);
});

it("hides a manifest's passwords and not its text settings, here, under run and on a sink", async () => {
  const { source, sink } = await linkedPair();
  const { manifest, runArgs } = withManifest();
  const laptop = machine(source.directory);
  await laptop.run(['secret', 'set', '--manifest', manifest, '--sync'], { input: 'the-key\nprod\n' });
  const { stdout } = await laptop.run(runArgs('console.log(process.env.TIDE_KEY, process.env.TIDE_PORT)'));
  expect([stdout.trim(), source.redactor.text('the-key prod'), sink.redactor.text('the-key prod')]).toEqual(
    Array(3).fill('[REDACTED:TIDE_KEY] prod'),
  );
});

it('asks at a hidden prompt in a terminal', async () => {
  const laptop = machine(homeDir());
  const prompt = startProgram(
    'python3',
    ['-c', 'import pty, sys; pty.spawn(sys.argv[1:])', process.execPath, CLI, 'secret', 'set', 'KEY'],
    { env: laptop.env },
  );
  await prompt.waitFor(/K\s*E\s*Y/);
  prompt.child.stdin.write('zqzq-typed\r');
  await prompt.waitFor(/Stored KEY/);
  expect([prompt.seen.stdout.includes('z'), openHome({ home: laptop.home }).secrets.get({ name: 'KEY' })]).toEqual([
    false,
    'zqzq-typed',
  ]);
});

it('starts a server with just its declared secrets, redacts its output, and passes on its exit code', async () => {
  const { laptop, runArgs } = withManifest(DECLARED, { BROWSER_CRED_A_PASS: 'from-the-shell' });
  const script =
    'console.log(Object.keys(process.env).filter((name) => /TIDE|CRED|OTHER/.test(name)).join()); console.error(process.env.TIDE_KEY); process.exit(7)';
  expect(await laptop.run(runArgs(script))).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/lacks TIDE_KEY.*secret set --manifest/),
  });
  const home = openHome({ home: laptop.home });
  setSecrets(
    home,
    'tides',
    new Map([
      ['TIDE_KEY', 'the-key'],
      ['OTHER', 'undeclared'],
    ]),
  );
  setSecrets(home, 'another', new Map([['TIDE_PORT', 'not its own']]));
  expect(await laptop.run(runArgs(script))).toMatchObject({
    code: 7,
    stdout: 'TIDE_KEY\n',
    stderr: '[REDACTED:TIDE_KEY]\n',
  });
});

it('answers each message before the next is sent, takes a map as fixed environment, and passes on a signal', async () => {
  const { laptop, runArgs } = withManifest({ id: 'plain', secrets: { MODE: 'fixed' } });
  const server = laptop.start(
    runArgs(
      "process.on('SIGTERM', () => process.exit(42)); process.stdin.on('data', (id) => console.log(JSON.stringify({ id: +id, mode: process.env.MODE })))",
    ),
  );
  for (const id of ['1', '2']) {
    server.child.stdin.write(id);
    await server.waitFor(new RegExp(`"id":${id},"mode":"fixed"`));
  }
  expect((await server.stop('SIGTERM')).code).toBe(42);
});

it("names the line of a manifest's fault", async () => {
  const { laptop, runArgs } = withManifest({ id: 'x', secrets: [{ name: 'not a name' }] });
  expect((await laptop.run(runArgs(''))).stderr).toMatch(/manifest\.json:5: secrets\.0\.name/);
});

it('syncs only the secrets marked for it, within the limits, and takes them back', async () => {
  const { source, sink } = await linkedPair();
  const held = async () => (await syncAll(source)) && sink.secrets.list().map(({ name, value }) => `${name}=${value}`);
  setSecrets(source, undefined, new Map([['LOCAL', 'stays']]));
  setSecrets(
    source,
    'tides',
    new Map([
      ['A', 'one'],
      ['B', 'two'],
    ]),
    true,
  );
  expect(await held()).toEqual(['A=one', 'B=two']);
  removeSecrets(source, { name: 'A', server: 'tides' });
  setSecrets(
    source,
    'tides',
    new Map([
      ['B', 'changed'],
      ['C', 'unmarked'],
    ]),
  );
  expect(await held()).toEqual(['B=changed']);
  const [entry] = source.files.source.read().sinks;
  writeYaml(source.directory, 'source', { sinks: [{ ...entry, secrets: ['A'] }] });
  expect(await held()).toEqual([]);
  writeYaml(source.directory, 'source', { sinks: [entry] });
  expect(await held()).toEqual(['B=changed']);
  await removePeer(source, 'server');
  expect(sink.secrets.list()).toEqual([]);
});
