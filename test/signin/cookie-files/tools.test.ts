import { existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { openVault } from '../../../src/index.js';
import { readTrail } from '../../../src/store/audit/trail.js';
import { grantConsent } from '../../../src/store/vault/consent.js';
import { machine, runProgram } from '../../support/cli.js';
import { cookie, cookiesOf, openHome, signIn, tempDir } from '../../support/homes.js';
import { needProgram } from '../../support/needs.js';
import { newPlaywrightPage } from '../../support/playwright.js';
import { gatedSite, pinned, redirect, withCookies } from '../../support/servers.js';

const PYTHON = `import http.cookiejar as c, sys, urllib.request as r
jar = c.MozillaCookieJar(sys.argv[1]); jar.load()
print(r.build_opener(r.HTTPCookieProcessor(jar)).open(sys.argv[2]).read())`;

async function setUp(routes = {}) {
  const site = await gatedSite({
    '/rotate': withCookies('Rotated', 'sid=second; Path=/; HttpOnly', 'extra=; Max-Age=0', 'fresh=1'),
    ...routes,
  });
  const home = openHome({ config: { network: pinned() } });
  const local = { domain: '127.0.0.1', sameSite: 'Strict' };
  grantConsent(home);
  signIn(home, site.host, '', {
    cookies: [cookie('sid', 'token-0123456789', local), cookie('extra', 'x', local), cookie('kept', 'y', local)],
  });
  const TMPDIR = tempDir();
  return { site, home, TMPDIR, laptop: machine(home.directory, { TMPDIR }), file: join(tempDir(), 'export') };
}

it('writes a 0600 file from which curl, wget and Python read a gated page', async () => {
  const { site, laptop, file } = await setUp();
  writeFileSync(file, 'old', { mode: 0o644 });
  expect((await laptop.json('export', site.host, '--format', 'netscape', '--output', file)).warnings).toEqual([
    expect.stringContaining('SameSite'),
  ]);
  expect(statSync(file).mode & 0o777).toBe(0o600);
  const header = (await laptop.run(['export', site.host, '--format', 'header', '--url', site.origin])).stdout.trim();
  const commands = [
    ['curl', '-b', file],
    ['wget', '--no-hsts', '-qO-', '--load-cookies', file],
    ['python3', '-c', PYTHON, file],
    ['curl', '-H', `Cookie: ${header}`],
  ];
  for (const [tool, ...args] of commands)
    expect((await runProgram(tool, [...args, site.origin])).stdout, tool).toContain('Members only');
});

it('reads a gated page from a file that curl wrote', async () => {
  const { site, laptop, file } = await setUp();
  await runProgram('curl', ['-c', file, '-d', 'password=secret', `${site.origin}/login`]);
  site.tokens.delete('token-0123456789');
  await laptop.json('import', file, '--site', site.origin);
  expect((await laptop.json('scrape', site.origin)).content).toBe('# Members only');
});

it('takes a storageState from Playwright and gives one back, IndexedDB included', async () => {
  const database =
    "const db = await new Promise((done) => Object.assign(indexedDB.open('app'), { onupgradeneeded: (e) => e.target.result.createObjectStore('kv'), onsuccess: (e) => done(e.target.result) }))";
  const { site, laptop, file } = await setUp({
    '/write': `<script type="module">${database}; localStorage.k = 'local'; const store = db.transaction('kv', 'readwrite').objectStore('kv');
      store.put({ plain: [1] }, 'a'); store.put({ when: new Date(7), bytes: new Uint8Array([9]) }, 'b'); store.transaction.oncomplete = () => document.write('Written')</script>`,
    '/read': `<script type="module">${database}; db.transaction('kv').objectStore('kv').getAll().onsuccess = ({ target: { result: [a, b] } }) =>
      document.body.append(['Read', localStorage.k, a.plain[0], b.when.getTime(), b.bytes[0]].join(' '))</script><body>`,
  });
  const first = await newPlaywrightPage();
  await first.request.post(`${site.origin}/login`, { form: { password: 'secret' } });
  await first.goto(`${site.origin}/write`);
  await first.getByText('Written').waitFor();
  await first.context().storageState({ path: file, indexedDB: true });
  site.tokens.delete('token-0123456789');
  await laptop.json('import', file);
  expect((await laptop.json('scrape', `${site.origin}/read`, '--render', 'always')).content).toBe('Read local 1 7 9');

  await laptop.json('export', site.host, '--format', 'playwright', '--output', file);
  const second = await first.context().browser().newPage({ storageState: file });
  await second.goto(site.origin);
  expect(await second.innerText('h1')).toBe('Members only');
  await second.goto(`${site.origin}/read`);
  await expect.poll(() => second.innerText('body')).toBe('Read local 1 7 9');
});

describe('exec', () => {
  const UNCHANGED = { sid: 'token-0123456789', extra: 'x', kept: 'y' };

  it('takes rotated cookies back, with the attributes that the file could not hold', async () => {
    needProgram('curl');
    const { site, home, laptop, TMPDIR } = await setUp();
    expect(
      await laptop.run([
        'exec',
        site.host,
        '--',
        'curl',
        '-s',
        '-b',
        '{cookies}',
        '-c',
        '{cookies}',
        `${site.origin}/rotate`,
      ]),
    ).toMatchObject({ code: 0, output: 'Rotated' });
    expect(cookiesOf(home, site.host)).toMatchObject({ sid: 'second', kept: 'y', fresh: '1' });
    await laptop.run(['exec', site.host, '--', 'sh', '-c', 'echo "$(grep -v extra "$0")" > "$0"', '{cookies}']);
    expect(cookiesOf(home, site.host)).toEqual({ sid: 'second', kept: 'y', fresh: '1' });
    for (const held of home.requireSession(site.host).cookies.slice(0, 2))
      expect([held.sameSite, held.expiresAt]).toEqual(['Strict', undefined]);
    expect(readdirSync(TMPDIR)).toEqual([]);
  });

  it.each([
    ['leaves the file', 'ls -l "$0" | grep -q ^-rw------- && exit 9', '{cookies}', 9],
    ['deletes it', 'rm "$0"', '{cookies}', 0],
    ['empties it', ': > "$0"', '{storage-state}', 0],
    ['writes one without reading ours', 'echo "# Netscape HTTP Cookie File" > "$0"', '{cookies}', 0],
    ['garbles it', 'echo "{" > "$0"', '{storage-state}', 0],
  ])('erases nothing when the command %s', async (_, script, placeholder, code) => {
    const { site, home, laptop } = await setUp();
    expect((await laptop.run(['exec', site.host, '--', 'sh', '-c', script, placeholder])).code).toBe(code);
    expect(cookiesOf(home, site.host)).toEqual(UNCHANGED);
  });

  it("takes wget's rotation back, and does not end a session for a login cookie that a tool left out", async () => {
    needProgram('wget');
    const { site, home, laptop } = await setUp();
    const local = { domain: '127.0.0.1' };
    signIn(home, site.host, '', {
      cookies: [cookie('sid', 'first', local), cookie('lang', 'de', { ...local, httpOnly: false })],
    });
    const wget = [
      'wget',
      '--no-hsts',
      '-qO-',
      '--load-cookies',
      '{cookies}',
      '--save-cookies',
      '{cookies}',
      '--keep-session-cookies',
      `${site.origin}/rotate`,
    ];
    await laptop.run(['exec', site.host, '--', ...wget]);
    await laptop.run(['exec', site.host, '--', 'sh', '-c', 'echo "$(grep -v sid "$0")" > "$0"', '{cookies}']);
    expect(cookiesOf(home, site.host)).toMatchObject({ sid: 'second', lang: 'de' });
  });

  it('removes the file after a signal', async () => {
    const { site, laptop } = await setUp();
    const running = laptop.start(['exec', site.host, '--', 'sh', '-c', 'echo "$0"; exec sleep 60', '{cookies}']);
    const [path] = await running.waitFor(/\S+cookies\.txt/);
    expect([existsSync(path), (await running.stop('SIGTERM')).code, existsSync(path)]).toEqual([true, 143, false]);
  });
});

it('hands nothing out without consent or a session, and audits the refusal', async () => {
  const { site, home, laptop } = await setUp();
  signIn(home.as({ user: 'other' }), site.host);
  for (const words of [
    ['export', site.host, '--format', 'json'],
    ['exec', site.host, '--', 'cat', '{cookies}'],
  ]) {
    expect(await laptop.run(['--user', 'other', ...words])).toMatchObject({ code: 1, stdout: '' });
  }
  expect((await laptop.run(['export', 'example.com', '--format', 'json'])).code).toBe(3);
  expect(
    readTrail(home.directory)
      .slice(-3)
      .map(({ outcome }) => outcome),
  ).toEqual(['no_consent', 'no_consent', 'login_required']);
});

it('offers fetch, storageState and sessions as a library', async () => {
  const { site, home } = await setUp({
    '/post': ({ method, body }) => (method === 'POST' ? { ...redirect(`/rotate?${body}`), status: 303 } : 'No'),
  });
  for (const name of Object.keys(process.env).filter((key) => /^COOKIE/.test(key))) vi.stubEnv(name, '');
  const vault = openVault({ home: home.directory });
  onTestFinished(vault.close);
  expect(await (await vault.fetch(site.origin)).text()).toContain('Members only');
  const answer = await vault.fetch(`${site.origin}/post`, { method: 'POST', body: 'sent' });
  expect([answer.url, answer.redirected, answer.headers.get('set-cookie')]).toEqual([
    `${site.origin}/rotate?sent`,
    true,
    null,
  ]);
  expect(vault.storageState(site.origin).cookies[0]).toMatchObject({ name: 'sid', value: 'second', expires: -1 });
  expect(vault.sessions()).toMatchObject([{ site: site.host, cookieCount: 3 }]);
  await expect(openVault({ home: home.directory, user: 'other' }).fetch(site.origin)).rejects.toMatchObject({
    code: 'no_consent',
  });
});
