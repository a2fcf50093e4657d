import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { chromium } from 'playwright-core';
import { describe, expect, it, onTestFinished } from 'vitest';
import { findProfile } from '../../../src/signin/profile/browsers.js';
import { Follower } from '../../../src/signin/profile/follow.js';
import { attachToChrome } from '../../../src/signin/profile/running.js';
import { SafeStorage, sealValue } from '../../../src/signin/profile/safe-storage.js';
import { profileDestination } from '../../../src/signin/profile/write-chrome.js';
import { logout } from '../../../src/store/vault/user-data.js';
import { syncAll } from '../../../src/sync/source/source.js';
import { machine, pairMachines } from '../../support/cli.js';
import {
  cookie,
  cookiesOf,
  fakeClock,
  HOUR,
  homeDir,
  openHome,
  rotate,
  signIn,
  tempDir,
  writeYaml,
} from '../../support/homes.js';
import { PLAYWRIGHT_OPTIONS } from '../../support/playwright.js';
import { freePort, gatedSite } from '../../support/servers.js';

const CONSENT = { CONSENT_GRANT: 'session_capture' };
const onLinux = describe.runIf(process.platform === 'linux');
const lasting = (name, value, domain) => ({
  name,
  value,
  domain,
  path: '/',
  httpOnly: true,
  expires: Date.now() / 1000 + 9e5,
});

async function startChromium(directory, ...args) {
  const context = await chromium.launchPersistentContext(directory, {
    ...PLAYWRIGHT_OPTIONS,
    args: [...PLAYWRIGHT_OPTIONS.args, ...args],
  });
  onTestFinished(() => context.close());
  return context;
}

/** A profile that real Chromium has made, with these cookies in it. */
async function madeByChromium(directory, ...cookies) {
  const context = await startChromium(directory);
  await context.addCookies(cookies);
  await context.close();
  return findProfile({}, 'chromium', directory).path;
}

async function sinkWith(settings) {
  const [laptop, server] = [machine(homeDir()), machine(homeDir(), CONSENT)];
  await pairMachines(laptop, server);
  const { listen, sources } = openHome({ home: server.home }).files.sink.read();
  writeYaml(server.home, 'sink', { listen, sources, ...settings });
  return { source: openHome({ home: laptop.home }), daemon: await server.startSink() };
}

onLinux("the source's Chrome", () => {
  it('is followed for the named site only, sign-outs included, and is never written to', async () => {
    const HOME = tempDir();
    const root = join(HOME, '.config/chromium');
    await madeByChromium(root, lasting('sid', 'first-é', '.example.com'), lasting('sid', 'private', 'bank.org'));
    const laptop = machine(homeDir(), { ...CONSENT, HOME });
    const home = openHome({ home: laptop.home });
    const stamps = () =>
      readdirSync(root, { recursive: true }).map((name) => [
        name,
        statSync(join(root, name), { throwIfNoEntry: false })?.mtimeMs,
      ]);
    const before = stamps();
    expect(await laptop.json('chrome', 'profiles')).toMatchObject([{ browser: 'chromium', profile: 'Default' }]);
    expect((await laptop.run(['chrome', 'follow', '*'])).code).toBe(2);
    expect(await laptop.run(['chrome', 'follow', 'example.com'])).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('everyday browser out'),
    });
    expect([cookiesOf(home), home.sessions.table.all().length, stamps()]).toEqual([{ sid: 'first-é' }, 1, before]);
    expect((await laptop.run(['status'])).stdout).toMatch(/Following +example\.com/);

    await madeByChromium(root, lasting('sid', 'second', '.example.com'));
    await laptop.json('source', '--once');
    expect(cookiesOf(home)).toEqual({ sid: 'second' });
    await laptop.start(['source', '--watch']).waitFor(/watching/);
    await madeByChromium(
      root,
      { ...lasting('sid', '', '.example.com'), expires: 1 },
      { ...lasting('theme', 'dark', 'example.com'), httpOnly: false },
    );
    await expect.poll(() => cookiesOf(home)).toBeUndefined();
  });

  it("keeps a sink's rotation, renews, asks the keyring only for v11, refuses v20, and stops at logout", async () => {
    const path = await madeByChromium(
      tempDir(),
      lasting('sid', 'first', 'example.com'),
      lasting('sid', 'x', 'bound.org'),
    );
    const bin = tempDir();
    writeFileSync(join(bin, 'secret-tool'), `#!/bin/sh\necho "$*" >> ${bin}/asked\nprintf from-the-keyring\n`, {
      mode: 0o755,
    });
    const clock = fakeClock(Date.now());
    const home = openHome({ clock, env: { ...CONSENT, PATH: bin } });
    const reseal = (host, sealed) => {
      const db = new Sqlite(path);
      db.prepare('UPDATE cookies SET encrypted_value = ? WHERE host_key = ?').run(sealed, host);
      db.close();
    };
    reseal('bound.org', Buffer.from('v20 bound to the app'));
    const [follower, profile] = [new Follower(home), findProfile({}, 'chromium', path)];
    await expect(follower.follow('bound.org', profile)).rejects.toThrow(/App-Bound.*cookieferry login/);
    await follower.follow('example.com', profile);
    rotate(home, 'example.com', 'rotated');
    for (const hours of [0, 23, 20]) {
      clock.now += hours * HOUR;
      expect([await follower.refresh(), cookiesOf(home), readdirSync(bin)]).toEqual([
        [],
        { sid: 'rotated' },
        ['secret-tool'],
      ]);
    }
    reseal(
      'example.com',
      sealValue('v11', await new SafeStorage('chromium', home.env).key('v11'), 'example.com', 24, 'under-v11'),
    );
    await follower.refresh();
    expect([cookiesOf(home), readFileSync(join(bin, 'asked'), 'utf8')]).toEqual([
      { sid: 'under-v11' },
      'lookup application chromium\n'.repeat(2),
    ]);
    logout(home, 'example.com');
    await follower.refresh();
    expect(cookiesOf(home)).toBeUndefined();
  });
});

onLinux("the sink's Chrome", () => {
  it('gets a session over CDP on sync and after a restart, and loses it on logout and expiry', async () => {
    const port = await freePort();
    const { source } = await sinkWith({ cdp: { enabled: true, port } });
    signIn(source);
    expect(await syncAll(source)).toMatchObject([{ ok: true, stored: 1 }]);
    let context;
    const held = () => expect.poll(async () => (await context.cookies()).map(({ domain }) => domain).sort());
    for (const _ of ['start', 'restart']) {
      await context?.close();
      context = await startChromium(tempDir(), `--remote-debugging-port=${port}`);
      await held().toEqual(['example.com']);
    }
    await context.addCookies([lasting('own', 'x', 'own.example.com')]);
    const brief = [
      cookie('sid', 'a', { domain: 'brief.org', expiresAt: Date.now() + 10_000 }),
      cookie('_ga', 'b', { domain: 'brief.org' }),
    ];
    signIn(source, 'brief.org', '', { cookies: brief });
    logout(source, 'example.com');
    await syncAll(source);
    await held().toEqual(['brief.org', 'brief.org', 'own.example.com']);
    await held().toEqual(['own.example.com']);
  });

  it("fills a context that an agent's tool opens before its first request, if all_contexts says so", async () => {
    const [site, port] = [await gatedSite(), await freePort()];
    await startChromium(tempDir(), `--remote-debugging-port=${port}`);
    const tool = await chromium.connectOverCDP(`http://127.0.0.1:${port}`);
    const earlier = await tool.newContext();
    const { source, daemon } = await sinkWith({ cdp: { enabled: true, port, all_contexts: true } });
    signIn(source, site.host);
    await syncAll(source);
    await daemon.waitFor(/chrome_delivered/);
    const later = await tool.newContext();
    for (const context of [later, earlier]) {
      const page = await context.newPage();
      await page.goto(site.origin);
      expect(await page.title()).toBe('Members');
    }
    logout(source, site.host);
    await syncAll(source);
    await expect.poll(async () => [...(await later.cookies()), ...(await earlier.cookies())]).toEqual([]);
  });

  it('is written while closed, not while in use, and real Chromium is then signed in', async () => {
    const [site, directory] = [await gatedSite(), tempDir()];
    const path = await madeByChromium(directory, lasting('own', 'untouched', 'example.org'));
    const open = await startChromium(directory);
    const { source, daemon } = await sinkWith({ chrome: { db_path: path } });
    signIn(source, site.host);
    expect(await syncAll(source)).toMatchObject([{ stored: 1 }]);
    await daemon.waitFor(/browser is using the profile/);
    expect(daemon.seen.stderr).not.toContain('chrome_delivered');
    await open.close();
    await daemon.waitFor(/chrome_delivered/);

    const context = await startChromium(directory);
    await context.pages()[0].goto(site.origin);
    expect(await context.pages()[0].innerText('h1')).toBe('Members only');
    await context.close();
    logout(source, site.host);
    await syncAll(source);
    await daemon.waitFor(/chrome_removed/);
    expect(await (await startChromium(directory)).cookies()).toMatchObject([{ name: 'own', value: 'untouched' }]);
  });

  it('is written by the columns that its schema has, all or nothing', async () => {
    const path = join(tempDir(), 'Cookies');
    const db = new Sqlite(path).exec(`CREATE TABLE meta (key, value); INSERT INTO meta VALUES ('version', '12');
      CREATE TABLE cookies (host_key TEXT, name TEXT CHECK (name != 'bad'), path TEXT, encrypted_value BLOB, from_the_future INTEGER NOT NULL)`);
    const write = (...names) =>
      profileDestination(path, new SafeStorage('chromium', {}), Date.now).change(
        names.map((name) => ({ cookie: cookie(name, 'v'), sessionEnd: 1 })),
        [],
      );
    await write('first');
    await expect(write('second', 'bad')).rejects.toThrow(/is unchanged/);
    expect(db.prepare('SELECT name, length(encrypted_value) AS bytes, from_the_future FROM cookies').all()).toEqual([
      { name: 'first', bytes: 19, from_the_future: 0 },
    ]);
    db.close();
  });

  it('is not sought beyond loopback unless told', async () => {
    await expect(attachToChrome({ host: 'chrome.invalid', port: 9222, allow_remote: false }, () => {})).rejects.toThrow(
      /allow_remote/,
    );
  });
});
