import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readSessionFile } from '../../src/signin/profile/firefox/session-file.js';
import { machine, pairMachines } from '../support/cli.js';
import { startFirefox } from '../support/firefox.js';
import { AFTER_QUIT, mozLz4, writeInto } from '../support/firefox-profile.js';
import { cookiesOf, homeDir, openHome, tempDir } from '../support/homes.js';
import { serve } from '../support/servers.js';

const CONSENT = { CONSENT_GRANT: 'session_capture' };
const PREFS = {
  'browser.sessionstore.interval': 200,
  'browser.sessionstore.restore_on_demand': false,
  'dom.allow_scripts_to_close_windows': true,
  'privacy.userContext.enabled': true,
};

/** A site whose tabs each wait for the test to tell them which cookies to fetch, or to close. */
async function steeredSite() {
  const waiting = new Map();
  const site = await serve({
    '/tab': () => `<script>fetch('/next' + location.search).then((answer) => answer.text())
      .then((order) => order === 'close' ? close() : location.replace('/tab' + location.search + '&again'))</script>`,
    '/next': ({ query }) => new Promise((resolve) => waiting.set(query.get('name'), resolve)),
  });
  async function tell(name, answer) {
    await expect.poll(() => waiting.has(name)).toBe(true);
    waiting.get(name)(answer);
    waiting.delete(name);
  }
  return {
    host: site.host,
    tab: (name) => `${site.origin}/tab?name=${name}`,
    set: (name, ...cookies) => tell(name, { headers: { 'set-cookie': cookies } }),
    close: (name) => tell(name, 'close'),
  };
}

/** Firefox has no option that opens a container, but it restores a tab in one. */
function sessionWith(...tabs) {
  const restored = tabs.map(([url, userContextId]) => ({
    entries: [{ url, triggeringPrincipal_base64: '{"3":{}}' }],
    userContextId,
  }));
  return mozLz4({ version: ['sessionrestore', 1], windows: [{ tabs: restored, selected: 1 }] });
}

it('follows a container of a running Firefox to a sink, through a restart, until the site signs out', async () => {
  const [site, HOME] = [await steeredSite(), tempDir()];
  const profile = join(HOME, '.mozilla/firefox/abcd.default-esr');
  writeInto(profile, '../profiles.ini', '[Profile0]\nName=default-esr\nIsRelative=1\nPath=abcd.default-esr\n');
  writeInto(profile, AFTER_QUIT, sessionWith([site.tab('plain'), 0], [site.tab('work'), 2]));
  const firefox = await startFirefox({ HOME, profile, prefs: { ...PREFS, 'browser.startup.page': 3 } });
  await site.set('plain', 'sid=outside; HttpOnly', 'plain=1; Max-Age=9999');
  await site.set('work', 'sid=at-work; HttpOnly', 'theme=dark; Max-Age=3600; SameSite=Strict');

  const [laptop, server] = [machine(homeDir(), { ...CONSENT, HOME }), machine(homeDir(), CONSENT)];
  await pairMachines(laptop, server);
  await server.startSink();
  const sink = openHome({ home: server.home });
  const onSink = () => expect.poll(() => cookiesOf(sink, site.host));
  await laptop.json('browser', 'follow', site.host, '--container', 'Work');
  await laptop.start(['source', '--watch']).waitFor(/watching/);
  await onSink().toEqual({ sid: 'at-work', theme: 'dark' });
  const theme = sink.sessions.get(sink.keyOf(site.host)).cookies.find(({ name }) => name === 'theme');
  expect([theme.sameSite, Math.round((theme.expiresAt - Date.now()) / 3_600_000)]).toEqual(['Strict', 1]);
  expect((await laptop.run(['browser', 'profiles'])).stdout).toMatch(/default-esr \(default\) +Personal \(1\), Work/);

  await site.set('work', 'sid=rotated; HttpOnly');
  await onSink().toEqual({ sid: 'rotated', theme: 'dark' });
  await site.close('plain');
  await site.close('work');
  await firefox.done;
  expect(existsSync(join(profile, AFTER_QUIT))).toBe(true);
  const { run } = readSessionFile(profile);
  const fresh = await startFirefox({ HOME, profile, prefs: PREFS, args: [site.tab('fresh')] });
  await expect.poll(() => readSessionFile(profile)).toMatchObject({ isComplete: true, cookies: [] });
  await laptop.json('source', '--once');
  expect([readSessionFile(profile).run > run, cookiesOf(sink, site.host)]).toEqual([
    true,
    { sid: 'rotated', theme: 'dark' },
  ]);

  await site.close('fresh');
  await fresh.done;
  writeInto(profile, AFTER_QUIT, sessionWith([site.tab('back'), 2]));
  await startFirefox({ HOME, profile, prefs: { ...PREFS, 'browser.startup.page': 3 } });
  await site.set('back', 'sid=again; HttpOnly');
  await onSink().toEqual({ sid: 'again', theme: 'dark' });
  await site.set('back', 'sid=; Max-Age=0');
  await onSink().toBeUndefined();
});

it.each([false, true])('takes partitioned cookies and no private ones, with first-party isolation %s', async (isOn) => {
  const site = await steeredSite();
  const { HOME, profile } = await startFirefox({
    prefs: { ...PREFS, 'privacy.firstparty.isolate': isOn },
    args: ['--new-window', site.tab('plain'), '--private-window', site.tab('private')],
  });
  const partitioned = 'Secure; SameSite=None; Partitioned';
  await site.set('private', 'secret=1', 'lasting_secret=1; Max-Age=9999');
  await site.set('plain', 'sid=1', `chip=2; Max-Age=9999; ${partitioned}`, `brief_chip=3; ${partitioned}`);
  const laptop = machine(homeDir(), { ...CONSENT, HOME });
  const home = openHome({ home: laptop.home });
  await expect.poll(() => readFileSync(join(profile, 'cookies.sqlite-wal'), 'latin1')).toContain('chip');
  await laptop.json('browser', 'follow', site.host, '--profile', profile);
  await laptop.start(['source', '--watch']).waitFor(/watching/);
  await expect.poll(() => cookiesOf(home, site.host)).toEqual({ sid: '1', chip: '2', brief_chip: '3' });
});
