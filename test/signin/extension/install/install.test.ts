import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { unzipSync } from 'fflate';
import { expect, it } from 'vitest';
import { CHROMIUM_ORIGIN, FIREFOX_ID } from '../../../../src/signin/extension/identity.js';
import { CLI, machine, pairMachines } from '../../../support/cli.js';
import { desktop, greetHost, MANIFEST, put, readJson } from '../../../support/extension-install.js';
import { contentsOf, homeDir, tempDir, writeYaml } from '../../../support/homes.js';
import { gatedSite } from '../../../support/servers.js';
import { inTerminal } from '../../../support/terminal.js';

const CONSENT = { CONSENT_GRANT: 'session_capture' };
const AS_MACOS = `--require ${JSON.stringify(fileURLToPath(new URL('../../../support/as-macos.cjs', import.meta.url)))}`;
const SHIPPED = readdirSync(join(dirname(CLI), 'extension'));
const onLinux = it.runIf(process.platform === 'linux');

const everythingIn = (folder) => readdirSync(folder, { recursive: true }).sort();
const manifestsIn = (folder) => everythingIn(folder).filter((name) => name.endsWith('cookieferry.host.json'));

onLinux('registers with the browsers that it finds, for our extension alone, and leaves no trace', async () => {
  const person = desktop();
  const { HOME } = person;
  for (const path of [
    'bin/microsoft-edge',
    '.config/BraveSoftware/Brave-Browser/Local State',
    '.config/BraveSoftware/Brave-Browser/NativeMessagingHosts/other.json',
    '.config/google-chrome/NativeMessagingHosts/left-by-another-installer.json',
    '.config/mozilla/firefox/profiles.ini',
  ])
    put(join(HOME, path));
  const before = everythingIn(HOME);
  const result = await person.json('extension', 'install');
  expect(result).toEqual({ folder: join(person.home, 'extension'), browsers: ['edge', 'brave', 'firefox'] });
  expect(readdirSync(result.folder)).toEqual(SHIPPED);
  expect(
    manifestsIn(HOME).map((path) => {
      const { allowed_origins, allowed_extensions } = readJson(HOME, path);
      return [path, allowed_origins, allowed_extensions];
    }),
  ).toEqual([
    [`.config/BraveSoftware/Brave-Browser/${MANIFEST}`, [CHROMIUM_ORIGIN], undefined],
    [`.config/microsoft-edge/${MANIFEST}`, [CHROMIUM_ORIGIN], undefined],
    ['.mozilla/native-messaging-hosts/cookieferry.host.json', undefined, [FIREFOX_ID]],
  ]);
  await person.install();
  expect(await person.json('extension', 'uninstall')).toMatchObject({
    browsers: ['edge', 'brave', 'firefox', 'chromium'],
  });
  expect([everythingIn(HOME), readdirSync(person.home).filter((name) => /extension/.test(name))]).toEqual([before, []]);
  expect(await person.run(['extension', 'uninstall'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('not installed'),
  });
});

it('ends a host that a browser has running when it is uninstalled, and not when it is installed again', async () => {
  const person = desktop();
  await person.install();
  const host = await greetHost(person.launcher());
  await person.install();
  expect(await host.call('offer', { url: 'http://example.org/', store: '0' })).toMatchObject({ site: 'example.org' });
  await person.json('extension', 'uninstall');
  expect(await host.closed).toEqual([0, null]);
});

it("uses the folders of macOS, and Chrome's for Brave too", async () => {
  const person = desktop({ env: { NODE_OPTIONS: AS_MACOS } });
  const { stdout } = await person.run(['extension', 'install', '--browser', 'brave', '--browser', 'Firefox']);
  expect(stdout).toMatch(/brave:\/\/extensions.*about:debugging.*Cmd\+Shift\+G/s);
  expect(manifestsIn(person.HOME)).toEqual(
    ['BraveSoftware/Brave-Browser', 'Google/Chrome', 'Mozilla'].map(
      (folder) => `Library/Application Support/${folder}/${MANIFEST}`,
    ),
  );
});

onLinux('gives a browser in a sandbox a copy that it can read, and says what may not work', async () => {
  const person = desktop();
  put(join(person.HOME, 'bin/firefox'), '#!/bin/sh\nexec /snap/bin/firefox "$@"');
  mkdirSync(join(person.HOME, '.var/app/com.google.Chrome'), { recursive: true });
  const before = everythingIn(person.HOME);
  const { stdout } = await person.run(['extension', 'install']);
  expect(stdout).toMatch(
    /Chrome \(Flatpak\).*\.var\/app\/com\.google\.Chrome\/.*sandbox may keep it.*Firefox \(Snap\)/s,
  );
  const [, archive] = /choose (.*\/snap\/firefox\/common\/.*\.zip)/.exec(stdout);
  expect([Object.keys(unzipSync(readFileSync(archive))).sort(), stdout.includes('In Firefox:')]).toEqual([
    SHIPPED,
    false,
  ]);
  await person.json('extension', 'uninstall');
  expect(everythingIn(person.HOME)).toEqual(before);
});

onLinux('says what is wrong with a choice of browser, and writes nothing', async () => {
  const person = desktop();
  const profile = dirname(put(join(tempDir(), 'Default/Preferences')));
  put(join(profile, '../Local State'));
  for (const [flags, code, message] of [
    [[], 1, /No Chrome.* was found.*--browser chrome/],
    [['--browser', 'chrome', '--browser', 'firefx'], 2, /Did you mean firefox/],
    [['--browser', 'firefox', '--user-data-dir', profile], 2, /Leave out --user-data-dir/],
    [['--user-data-dir', profile], 2, /is one profile/],
  ])
    expect(await person.run(['extension', 'install', ...flags])).toMatchObject({
      code,
      stderr: expect.stringMatching(message),
    });
  expect([everythingIn(person.HOME), readdirSync(person.home)]).toEqual([[], ['config.yaml']]);
});

it("neither fills nor removes a folder that holds somebody's own files", async () => {
  const person = desktop();
  const notes = put(join(person.home, 'extension/notes.txt'));
  expect(await person.install()).toMatchObject({ code: 1, stderr: expect.stringContaining('Move it aside') });
  await person.json('extension', 'uninstall');
  expect(readdirSync(dirname(notes))).toEqual(['notes.txt']);
});

it('has doctor keep quiet until it is installed, then start the launcher and name each fault', async () => {
  const person = desktop();
  expect(await person.findings()).toEqual([]);
  expect((await person.install()).stdout).not.toMatch(/reload/);
  expect(await person.findings()).toMatchObject([{ status: 'ok' }]);
  writeFileSync(person.launcher(), '#!/bin/sh\necho Broken. >&2\nexit 1');
  put(join(person.home, 'extension/popup.js'), 'older');
  const leftOver = put(join(person.home, 'extension/older.js'));
  const cure = expect.stringContaining(`extension install --browser chromium --user-data-dir ${person.userDataDir}`);
  expect(await person.findings()).toMatchObject([
    { status: 'fail', detail: 'Chromium cannot start the host. Broken.', cure },
    { status: 'warn', detail: expect.stringContaining("this version's extension"), cure },
  ]);
  expect((await person.install()).stdout).toMatch(/refreshed.*reload it/);
  expect([await person.findings(), existsSync(leftOver)]).toMatchObject([[{ status: 'ok' }], false]);
  rmSync(join(person.userDataDir, MANIFEST));
  expect(await person.findings()).toMatchObject([{ status: 'warn', detail: expect.stringContaining('missing'), cure }]);
});

it('says whose registration it replaces, and the earlier home then leaves it alone', async () => {
  const first = desktop();
  const second = desktop({ HOME: first.HOME });
  expect((await first.install('--user', 'work')).stderr).toBe('');
  expect((await second.install()).stderr).toContain(
    `replaces the registration of the home ${first.home} (tenant default, user work)`,
  );
  expect(await first.findings()).toMatchObject([{ status: 'warn', detail: expect.stringContaining(second.home) }]);
  expect(await first.json('extension', 'uninstall')).toMatchObject({ browsers: [] });
  expect(await second.findings()).toMatchObject([{ status: 'ok' }]);
});

it('carries the home, the user and the settings as text, into an environment that says otherwise', async () => {
  const home = join(tempDir(), `it's "$(echo x)" \`y\` * \\ é`);
  mkdirSync(home);
  writeYaml(home, 'config', { vault: { key_store: 'file' } });
  const env = { ...CONSENT, COOKIE_VAULT_MAX_TTL_HOURS: '5', NO_PROXY: "a'; exit; '", COOKIEFERRY_FILES: 'files' };
  const person = desktop({ home, env });
  expect(await person.install('--user', 'work')).toMatchObject({ code: 0, stderr: '' });
  expect(readFileSync(person.launcher(), 'utf8')).toContain(join(process.cwd(), 'files'));
  const host = await greetHost(person.launcher(), {
    COOKIEFERRY_HOME: tempDir(),
    COOKIEFERRY_TENANT: 'other',
    NODE_OPTIONS: `--require ${put(join(tempDir(), 'noisy.cjs'), 'console.log("hello")')}`,
  });
  const site = await gatedSite();
  expect(await host.call('offer', { url: site.origin, store: '0' })).toMatchObject({ usualLifetime: '5 hours' });
  await host.share(site.origin);
  expect((await person.json('status')).shared).toMatchObject([{ site: site.host, user: 'work' }]);
  expect((await person.run(['status'])).stdout).toContain(`${site.host} for work, from your browser`);
});

it("writes no secret, and says that a key from the environment is out of the host's reach", async () => {
  const key = 'ab'.repeat(32);
  const person = desktop({ env: { COOKIE_VAULT_ENCRYPTION_KEY: key, HTTPS_PROXY: 'http://ann:hunter22@127.0.0.1:9' } });
  expect((await person.install()).stderr).toMatch(/HTTPS_PROXY holds a password.*host cannot open the vault/s);
  expect(contentsOf(person.home) + contentsOf(person.HOME)).not.toMatch(new RegExp(`${key}|hunter22`));
  expect(await person.findings()).toMatchObject([{ status: 'warn', cure: expect.stringContaining('KEY_PREV') }]);
  const moved = { env: { COOKIE_VAULT_ENCRYPTION_KEY: '', COOKIE_VAULT_ENCRYPTION_KEY_PREV: key } };
  await person.run(['status'], moved);
  expect(await person.findings(moved)).toMatchObject([{ status: 'ok' }]);
});

it('asks for consent at a terminal, and installs nothing without it', async () => {
  const person = desktop();
  for (const [key, isInstalled] of [
    ['n', false],
    ['y', true],
  ]) {
    const terminal = inTerminal({ env: { ...person.env, PATH: process.env.PATH } }, [
      'extension',
      'install',
      '--user-data-dir',
      person.userDataDir,
    ]);
    await terminal.answer(/Store sessions on these terms/, key);
    await terminal.done;
    expect([existsSync(person.userDataDir), (await person.json('status')).consent]).toEqual([isInstalled, isInstalled]);
  }
});

it('ends what is shared, on the sink too, or says that it stays', async () => {
  const [person, server, site] = [desktop({ env: CONSENT }), machine(homeDir()), await gatedSite()];
  await pairMachines(person, server);
  await Promise.all([server.startSink(), person.install()]);
  const host = await greetHost(person.launcher());
  await host.share(site.origin);
  await host.end();
  const locked = await person.run(['extension', 'uninstall'], {
    env: { COOKIE_VAULT_ENCRYPTION_KEY: 'ab'.repeat(32) },
  });
  expect(locked.stderr).toMatch(/stays so until it expires.*to end them: cookieferry extension uninstall/s);
  expect([existsSync(person.userDataDir), (await server.json('status')).sessions.length]).toEqual([false, 1]);
  expect(await person.json('extension', 'uninstall')).toMatchObject({ ended: [site.host] });
  for (const one of [person, server]) expect(await one.json('status')).toMatchObject({ sessions: [], shared: [] });
});
