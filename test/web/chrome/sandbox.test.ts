import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { sandboxFolderOf } from '../../../src/base/os/sandboxes.js';
import { findBrowser } from '../../../src/web/chrome/process/find.js';
import { launchBrowser } from '../../../src/web/chrome/process/launch.js';
import { machine } from '../../support/cli.js';
import { homeDir, openHome, tempDir } from '../../support/homes.js';
import { scraping } from '../../support/scraping.js';
import { pinned, serve, testAuthority } from '../../support/servers.js';

const CHROME = findBrowser(process.env.CHROME_PATH);
const canUnshare = spawnSync('unshare', ['-m', 'true']).status === 0;
const withOwnTmp = (mount) => `TMPDIR=/tmp exec unshare -m sh -c 'mount ${mount} /tmp && exec ${CHROME} "$@"' sh "$@"`;
const profilesIn = (folder) => readdirSync(folder).filter((name) => name.startsWith('cookieferry-profile'));

function launcher(script) {
  const path = join(tempDir(), 'browser');
  writeFileSync(path, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return path;
}

function launch(script, env = {}) {
  const home = openHome({ env: { CHROME_PATH: launcher(script), ...env } });
  return launchBrowser({ settings: home.settings, env: home.env, args: ['--headless'] });
}

it.each([
  ['exec /snap/bin/chromium "$@"', 'snap/chromium/common'],
  ['exec snap run brave "$@"', 'snap/brave/common'],
  [
    'exec /usr/bin/flatpak run --branch=stable --arch=x86_64 org.chromium.Chromium "$@"',
    '.var/app/org.chromium.Chromium/cache',
  ],
  ['# Not /snap/bin/chromium\nexec /usr/lib/chromium/chromium "$@"', undefined],
])('knows the folder that a browser started by %j shares with us', (script, folder) => {
  expect(sandboxFolderOf(launcher(script), { HOME: '/h' })).toBe(folder && `/h/${folder}`);
});

it("keeps a snap's profile in the snap's own folder, and sweeps it there after a crash", async () => {
  const HOME = tempDir();
  const common = join(HOME, 'snap/chromium/common');
  const browser = await launch(`SNAP=/snap/bin/chromium exec ${CHROME} "$@"`, { HOME });
  expect([profilesIn(common).length, await browser.close(), profilesIn(common)]).toEqual([1, undefined, []]);
  const leftover = join(common, `cookieferry-profile-${spawnSync('true').pid}-abcdef`);
  mkdirSync(leftover);
  await machine(homeDir(), { HOME }).run(['version']);
  expect(existsSync(leftover)).toBe(false);
});

it.runIf(canUnshare)('erases the profile of a browser that has a /tmp of its own', async () => {
  const hidden = tempDir();
  const browser = await launch(withOwnTmp(`--bind ${hidden}`));
  expect([profilesIn(hidden).length, await browser.close(), profilesIn(hidden)]).toEqual([1, undefined, []]);
});

it.runIf(canUnshare)('makes a browser with a /tmp of its own trust ca_file', async () => {
  const { caFile, tls } = testAuthority('intranet.test');
  const [site, hidden] = [await serve({ '/': 'Behind our own authority' }, { tls }), tempDir()];
  const config = { network: { ...pinned('intranet.test'), ca_file: caFile } };
  const readWith = (mount) => {
    const home = openHome({ config, env: { CHROME_PATH: launcher(withOwnTmp(mount)) } });
    return scraping({ home }).scrape(site.at('intranet.test'), { render: 'always' });
  };
  expect((await readWith(`--bind ${hidden}`)).content).toContain('Behind our own authority');
  expect((await readWith('-t tmpfs none')).message).toContain('network.ca_file cannot reach it');
});

it('says so when the browser keeps its profile elsewhere', async () => {
  const browser = await launch(`TMPDIR=/tmp exec ${CHROME} "$@" --user-data-dir=${tempDir()}`);
  expect(await browser.close()).toContain('not confirmed');
});
