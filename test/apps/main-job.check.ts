// The main job on real applications: a person signs in on the source, and the sink reads, checks and notices the end.
// Each application says where its `login`, `members` and `open` pages are, and how its sessions are ended.
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { expect, it } from 'vitest';
import { machine, pairMachines } from '../support/cli.js';
import { tempDir, writeYaml } from '../support/homes.js';
import { startScreen } from '../support/screen.js';
import { freePort } from '../support/servers.js';
import { fossil, qbittorrent } from './native-apps.js';
import { nodeRed, openid, tiddlywiki } from './node-apps.js';
import { adminer, mediawiki, shaarli, wordpress } from './php-apps.js';
import { deluge, django, jupyter } from './python-apps.js';
import { MEMBERS_WORD, newStage, PASSWORD, USER } from './stage.js';

const APPLICATIONS = [
  [mediawiki, 'de', 'ko'],
  [wordpress, 'en', 'ja'],
  [adminer, 'ru', 'th'],
  [jupyter, 'en'],
  [qbittorrent, 'en', 'zh_CN'],
  [deluge, 'en', 'fi'],
  [tiddlywiki, 'en'],
  [openid, 'en'],
  [django, 'el'],
  [fossil, 'en'],
  [shaarli, 'fr'],
  [nodeRed, 'ja'],
];
/** Longer than the window takes to call a page settled. */
const PATIENCE_MS = 5000;

async function typeIn(page, { userField }, password) {
  const field = (selector) => page.locator(selector).locator('visible=true').last();
  if (userField) await field(userField).fill(USER);
  await field('input[type=password]').fill(password);
  await field('input[type=password]').press('Enter', { noWaitAfter: true });
}

async function signInByForm(source, app, { origin, language }) {
  const port = await freePort();
  const args = [`--remote-debugging-port=${port}`, `--accept-lang=${language.replace('_', '-')}`];
  writeYaml(source.home, 'config', { browser: { args } });
  const login = source.start(['login', origin + app.login, '--timeout', '90']);
  const endsSoon = () => Promise.race([login.done.then(({ output }) => output), sleep(PATIENCE_MS)]);
  await login.waitFor(/browser window/);
  const attach = () => chromium.connectOverCDP(`http://127.0.0.1:${port}`).catch(() => sleep(200).then(attach));
  const [page] = (await attach()).contexts()[0].pages();
  await page.locator('input[type=password]:visible').first().waitFor();
  expect(await endsSoon(), 'it ended before any password').toBeUndefined();
  await typeIn(page, app, 'not-the-Password-1');
  expect(await endsSoon(), 'it ended after a wrong password').toBeUndefined();
  await app.afterRefusal?.(page);
  await typeIn(page, app, PASSWORD);
  await app.afterPassword?.(page);
  expect((await login.done).output).toContain('Signed in to');
}

async function signInByHttpAuth(source, app, { origin }) {
  const window = source.start(['login', origin + app.login]);
  await window.waitFor(/--http-auth/);
  await window.stop('SIGINT');
  const { code, output } = await source.run(['login', origin, '--http-auth'], { input: `${USER}\n${PASSWORD}\n` });
  expect(code, output).toBe(0);
}

const cases = APPLICATIONS.flatMap(([start, ...languages]) => languages.map((one) => [start.name, one, start]));

it.each(cases)('%s in %s', async (_, language, start) => {
  const stage = await newStage(language);
  const [app, screen] = await Promise.all([start(stage), startScreen()]);
  const env = { CONSENT_GRANT: 'session_capture', COOKIEFERRY_ALLOW_PRIVATE: '127.0.0.1,localhost' };
  const [source, sink] = [machine(tempDir(), { ...env, ...screen.env }), machine(tempDir(), env)];
  await pairMachines(source, sink);
  await sink.startSink();
  const ask = async (...args) => JSON.parse((await sink.run([...args, '--json'])).stdout);
  const read = (path) => ask('scrape', stage.origin + path);

  expect.soft(await read(app.members), 'with no session').toMatchObject({ status: 'login_required' });
  if (app.open) expect.soft(await read(app.open), 'a public page').toMatchObject({ status: 'ok' });

  await (app.usesHttpAuth ? signInByHttpAuth : signInByForm)(source, app, stage);
  const content = expect.stringContaining(MEMBERS_WORD);
  expect.soft(await read(app.members), 'signed in').toMatchObject({ status: 'ok', content });
  expect.soft(await ask('sessions', 'check'), 'the check of a live login').toMatchObject([{ status: 'ok' }]);
  expect.soft(source.transcript + sink.transcript).not.toContain(PASSWORD);
  if (!app.endSessions) return;

  await app.endSessions();
  expect.soft(await ask('sessions', 'check'), 'the check after the end').toMatchObject([{ status: 'login_required' }]);
  expect.soft(await read(app.members), 'after the end').toMatchObject({ status: 'login_required' });
});
