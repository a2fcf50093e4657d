import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Follower } from '../../../src/signin/profile/follow.js';
import { follows } from '../../../src/store/vault/sessions/follows.js';
import { shares } from '../../../src/store/vault/sessions/shares.js';
import { logout } from '../../../src/store/vault/user-data.js';
import { machine } from '../../support/cli.js';
import { AFTER_QUIT, firefoxProfile, stateOf, WHILE_RUNNING } from '../../support/firefox-profile.js';
import { cookiesOf, fakeClock, HOUR, homeDir, openHome, rotate, signIn, tempDir } from '../../support/homes.js';

const CONSENT = { CONSENT_GRANT: 'session_capture' };
const SID = [{ name: 'sid', value: 'first' }];

/** A followed login that rests on a session cookie, and on these lasting ones. */
async function followed(lasting = {}) {
  const [profile, clock] = [firefoxProfile(), fakeClock()];
  const home = openHome({ clock, env: CONSENT });
  const follower = new Follower(home);
  for (const [name, value] of Object.entries(lasting)) profile.set(name, value);
  profile.saveSession(1, SID);
  await follower.follow('example.com', profile);
  const after = async (change) => {
    change();
    expect(await follower.refresh()).toEqual([]);
    return cookiesOf(home);
  };
  return { profile, clock, home, follower, after };
}

it('follows one container by either command, with no write to the profile and no copy of it', async () => {
  const profile = firefoxProfile();
  profile.set('sid', 'outside');
  profile.set('sid', 'at-work', { originAttributes: '^userContextId=2' });
  profile.set('sid', 'private', { host: 'bank.org' });
  // A scratch copy cannot be made in a folder that does not exist.
  const laptop = machine(homeDir(), { ...CONSENT, HOME: tempDir(), TMPDIR: join(tempDir(), 'absent') });
  const [home, before] = [openHome({ home: laptop.home }), stateOf(profile.folder)];
  const follow = (group, ...more) => laptop.run([group, 'follow', 'example.com', '--profile', profile.folder, ...more]);
  expect((await follow('chrome', '--browser', 'firefox')).stderr).toContain('also has cookies in Work (2)');
  expect(cookiesOf(home)).toEqual({ sid: 'outside' });
  expect((await follow('browser', '--container', 'work')).stdout).toContain('container Work): 1 cookie');
  expect([cookiesOf(home), home.sessions.table.all().length]).toEqual([{ sid: 'at-work' }, 1]);
  expect(await follow('browser', '--container', 'Work', '--browser', 'brave')).toMatchObject({ code: 2 });
  expect(stateOf(profile.folder)).toEqual(before);
});

it("ends one container's login when another is followed in its place", async () => {
  const { profile, home, follower } = await followed();
  await follower.follow('example.com', profile, { id: 2, name: 'Work' });
  expect(cookiesOf(home)).toBeUndefined();
});

it("takes neither quitting nor a fresh start for a logout, and keeps a sink's rotation through both", async () => {
  const { profile, home, after } = await followed();
  rotate(home, 'example.com', 'rotated');
  for (const step of [
    () => rmSync(join(profile.folder, WHILE_RUNNING)),
    () => profile.saveSession(1, [], AFTER_QUIT),
    () => rmSync(join(profile.folder, AFTER_QUIT)),
    () => profile.saveSession(2, []),
    () => profile.saveSession(3, SID),
  ])
    expect(await after(step)).toEqual({ sid: 'rotated' });
  expect(await after(() => profile.saveSession(3, []))).toBeUndefined();
});

it('keeps a lost session cookie beside a lasting one that changes, until the site takes that away', async () => {
  const { profile, after } = await followed({ remember: 'one' });
  await after(() => profile.saveSession(2, []));
  expect(await after(() => profile.set('remember', 'two'))).toEqual({ sid: 'first', remember: 'two' });
  expect(await after(() => profile.db.exec('DELETE FROM moz_cookies'))).toBeUndefined();
});

it('lets a login run out that Firefox no longer has', async () => {
  const { profile, clock, after } = await followed();
  const later = (hours) =>
    after(() => {
      clock.now += hours * HOUR;
    });
  await later(23);
  await after(() => profile.saveSession(2, []));
  expect([await later(23), await later(2)]).toEqual([{ sid: 'first' }, undefined]);
});

it('keeps the session when the profile is gone', async () => {
  const { profile, home, follower } = await followed();
  rmSync(profile.path);
  expect([await follower.refresh(), cookiesOf(home)]).toEqual([[expect.stringContaining('is gone')], { sid: 'first' }]);
});

it('refuses a site that the extension shares, until the cure that it names is taken', async () => {
  const [profile, home] = [firefoxProfile(), openHome({ env: CONSENT })];
  const key = home.keyOf('example.com');
  profile.set('sid', 'followed');
  signIn(home, 'example.com', 'shared');
  shares(home).put(['one'], { ...key, id: 'one', loginIds: home.sessions.entry(key).logins.map(({ id }) => id) });
  const follow = () => new Follower(home).follow('example.com', profile);
  await expect(follow()).rejects.toThrow(/Stop sharing.*logout example\.com/);
  expect([cookiesOf(home), follows(home).all()]).toEqual([{ sid: 'shared' }, []]);
  logout(home, 'example.com');
  await follow();
  expect(cookiesOf(home)).toEqual({ sid: 'followed' });
});
