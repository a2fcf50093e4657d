import { appendFileSync, chmodSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { diagnose } from '../../../src/front/service/doctor.js';
import { queryTrail } from '../../../src/store/audit/query.js';
import { MAX_TRAIL_BYTES, readTrail, trailPath } from '../../../src/store/audit/trail.js';
import { syncAll } from '../../../src/sync/source/source.js';
import { CLI, machine, pairMachines, startProgram } from '../../support/cli.js';
import { cookiesOf, fakeClock, HOUR, homeDir, openHome, signIn, tempDir } from '../../support/homes.js';
import { linkedPair } from '../../support/links.js';

const failures = async (home) => (await diagnose(home)).filter(({ status }) => status === 'fail');

it('runs one daemon of each role per home, reports on them, logs JSON and stops cleanly', async () => {
  const [laptop, server] = [machine(homeDir()), machine(homeDir())];
  const address = await pairMachines(laptop, server);
  signIn(openHome({ home: laptop.home }));
  expect(await laptop.json('status')).toMatchObject({
    keySource: 'file',
    peers: [{ name: 'server', backlog: 1, lastSyncAt: null }],
    sessions: [{ site: 'example.com' }],
  });
  const daemons = [await server.startSink(), laptop.start(['source', '--watch'])];
  await daemons[1].waitFor(/"connected"/);
  expect(await laptop.json('status')).toMatchObject({
    daemons: { source: true },
    peers: [{ backlog: 0, lastSyncAt: expect.any(String) }],
  });
  expect(await (await fetch(`http://${address}/healthz`)).json()).toEqual({ status: 'ok' });
  for (const second of [server.run(['sink', '--listen', '127.0.0.1:0']), laptop.run(['source', '--watch'])]) {
    expect(await second).toMatchObject({ code: 1, stderr: expect.stringContaining('already running') });
  }
  for (const daemon of daemons) {
    const { code, stderr } = await daemon.stop();
    expect([
      code,
      stderr
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).event),
    ]).toEqual([0, expect.arrayContaining(['sync', 'stopped'])]);
  }
});

it('finds nothing wrong with a healthy pair, and each fault with its cure', async () => {
  const sinkClock = fakeClock(Date.now());
  const { source, sink, daemon } = await linkedPair({ sink: openHome({ clock: sinkClock }) });
  expect([await failures(source), await failures(sink)]).toEqual([[], []]);
  sinkClock.now += 3 * HOUR;
  chmodSync(join(source.directory, 'vault.key'), 0o644);
  expect(await failures(source)).toMatchObject([
    { name: 'file modes', cure: expect.stringContaining('chmod') },
    { name: 'clock server', detail: expect.stringContaining('3 hours') },
  ]);
  sink.vault.files.remove('laptop');
  expect(await failures(source)).toContainEqual(
    expect.objectContaining({ name: 'peer server', cure: expect.stringContaining('pair again') }),
  );
  await daemon.stop();
  expect(await failures(sink)).toContainEqual(
    expect.objectContaining({ name: 'listener', cure: expect.stringContaining('cookieferry sink') }),
  );
  writeFileSync(sink.files.blocklist.path, 'polcy: blocklist');
  const broken = openHome({
    home: sink.directory,
    env: { CHROME_PATH: '/nowhere', COOKIE_VAULT_ENCRYPTION_KEY: 'e'.repeat(64) },
  });
  expect((await failures(broken)).map(({ name }) => name)).toEqual(['yaml', 'browser', 'key', 'listener']);
});

it('filters the audit trail by site and time, survives a cut line, and keeps it bounded', () => {
  const clock = fakeClock();
  const home = openHome({ clock });
  for (const site of ['a.com', 'b.com', 'a.com']) {
    home.audit({ event: 'use', outcome: 'ok', site });
    appendFileSync(trailPath(home.directory), '{"time":"cut sh');
    clock.now += HOUR;
  }
  const found = (query) => queryTrail(home.directory, query, clock.now).map(({ site }) => site);
  expect([
    found({ site: 'a.com' }),
    found({ since: '150m' }),
    found({ until: '2026-06-01T00:30Z' }),
    found({ until: '2026-06-01', limit: 1 }),
  ]).toEqual([['a.com', 'a.com'], ['b.com', 'a.com'], ['a.com'], ['a.com']]);
  expect(() => found({ since: 'yesterday' })).toThrow(/such as 2h/);
  for (const site of ['older.com', 'newer.com']) {
    appendFileSync(trailPath(home.directory), ' '.repeat(MAX_TRAIL_BYTES));
    home.audit({ event: 'use', outcome: 'ok', site });
  }
  expect(readTrail(home.directory).map(({ site }) => site)).toEqual(['newer.com']);
});

it('reports a damaged vault and leaves it as it is', async () => {
  const home = openHome();
  signIn(home);
  home.close();
  const path = join(home.directory, 'vault.db');
  const whole = readFileSync(path);
  for (const damaged of [
    Buffer.from('not a database'.repeat(100)),
    Buffer.from(whole).fill(0xff, 4096),
    whole.subarray(0, 6000),
    Buffer.alloc(0),
  ]) {
    writeFileSync(path, damaged);
    expect(await machine(home.directory).run(['sessions'])).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/is damaged.*backup/),
    });
    expect(readFileSync(path).equals(damaged)).toBe(true);
  }
});

it('acknowledges nothing that a full disk kept it from storing, and catches up later', async () => {
  const [laptop, server] = [machine(homeDir()), machine(homeDir())];
  await pairMachines(laptop, server);
  const source = openHome({ home: laptop.home });
  const cramped = startProgram('sh', ['-c', 'ulimit -f 400; exec "$@"', 'sh', process.execPath, CLI, 'sink'], {
    env: server.env,
  });
  await cramped.waitFor(/listening/);
  signIn(source);
  await syncAll(source);
  signIn(source, 'example.org', 'a', {
    storage: [{ origin: 'https://example.org', area: 'local', key: 'k', value: 'x'.repeat(1e6) }],
  });
  expect(await syncAll(source)).toMatchObject([{ ok: false, error: expect.stringContaining('disk is full') }]);
  await cramped.stop();
  await server.startSink();
  expect(await syncAll(source)).toMatchObject([{ ok: true, stored: 1 }]);
  expect(cookiesOf(openHome({ home: server.home }))).toBeDefined();
  expect(statSync(trailPath(server.home)).mode & 0o777).toBe(0o600);
});

it.each([
  ['a byte-order mark and CRLF', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', (text) => Buffer.from(text, 'utf16le').swap16()],
])('reads YAML saved with %s', (_, save) => {
  const home = openHome({ home: tempDir() });
  writeFileSync(
    home.files.blocklist.path,
    save('version: 1\ndomains:\n  - pattern: bank.org\n    description: Café\n'),
  );
  expect(home.files.blocklist.read().domains).toEqual([{ pattern: 'bank.org', description: 'Café' }]);
});
