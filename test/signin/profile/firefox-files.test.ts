import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, it } from 'vitest';
import { findProfile, listProfiles } from '../../../src/signin/profile/browsers.js';
import { findContainer } from '../../../src/signin/profile/firefox/containers.js';
import { readFirefox } from '../../../src/signin/profile/firefox/read.js';
import { FAR, firefoxProfile, mozLz4, WHILE_RUNNING, writeInto } from '../../support/firefox-profile.js';
import { tempDir } from '../../support/homes.js';

const read = ({ path }, container = 0, site = 'example.com') => readFirefox(path, site, container).cookies;
const valuesIn = (...args) => read(...args).map(({ value }) => value);

describe.runIf(process.platform === 'linux')("Firefox's list of profiles", () => {
  const TWO = '[Profile1]\nName=default\nPath=old\nDefault=1\n\n[Profile0]\nName=Büro\nIsRelative=1\nPath=new\n';
  function install(HOME, place, ini = TWO) {
    const root = join(HOME, place);
    writeInto(root, 'profiles.ini', ini);
    for (const folder of ['old', 'new']) writeInto(root, `${folder}/cookies.sqlite`, '');
    return root;
  }

  it.each([
    '.mozilla/firefox',
    '.config/mozilla/firefox',
    'snap/firefox/common/.mozilla/firefox',
    '.var/app/org.mozilla.firefox/.mozilla/firefox',
    '.var/app/org.mozilla.firefox/config/mozilla/firefox',
  ])('is found in %s', (place) => {
    const HOME = tempDir();
    const root = install(HOME, place);
    expect(findProfile({ HOME }).path).toBe(join(root, 'old/cookies.sqlite'));
  });

  it("prefers an installation's default, and does not guess between two", () => {
    const HOME = tempDir();
    const root = install(HOME, '.mozilla/firefox');
    writeInto(root, 'installs.ini', '[3B6073811A6ABF12]\nDefault=new\nLocked=1\n');
    expect(findProfile({ HOME }).name).toBe('Büro');
    writeInto(root, 'profiles.ini', `${TWO}[InstallA]\nDefault=old\n`);
    expect(findProfile({ HOME }).name).toBe('default');
    writeInto(root, 'profiles.ini', `${TWO}[InstallA]\nDefault=old\n[InstallB]\nDefault=new\n`);
    expect(() => findProfile({ HOME })).toThrow(/2 browser profiles are the default.*--profile \S+old.*new/);
    writeInto(root, 'profiles.ini', `${TWO}[InstallA]\nDefault=deleted\n`);
    expect(() => findProfile({ HOME })).toThrow(/No default.*cookieferry browser profiles/);
  });

  it('is chosen by name, folder or path, in any encoding, with an absolute path taken whole', () => {
    const [HOME, elsewhere] = [tempDir(), join(tempDir(), 'C# ; a=b')];
    const ini = `\ufeff; mine\n${TWO}[Profile2]\nName=Far\nIsRelative=0\nPath=${elsewhere}\n`.replaceAll('\n', '\r\n');
    const root = install(HOME, 'xdg/mozilla/firefox', Buffer.from(ini, 'utf16le'));
    writeInto(elsewhere, 'cookies.sqlite', '');
    const wanted = ['büro', 'new', join(root, 'new'), join(root, 'new/cookies.sqlite'), root, 'Far'];
    expect(
      wanted.map((one) => findProfile({ HOME, XDG_CONFIG_HOME: join(HOME, 'xdg') }, undefined, one).profile),
    ).toEqual(['new', 'new', 'new', 'new', 'old', 'C# ; a=b']);
  });

  it("has the profile manager's profiles, and a linked folder's only once", () => {
    const HOME = tempDir();
    const root = install(HOME, '.config/mozilla/firefox', '[Profile0]\nName=default\nPath=old\nStoreID=ab12\n');
    symlinkSync(join(HOME, '.config/mozilla'), join(HOME, '.mozilla'));
    writeInto(root, 'Profile Groups/ab12.sqlite', '');
    new Sqlite(join(root, 'Profile Groups/ab12.sqlite'))
      .exec("CREATE TABLE Profiles (path, name); INSERT INTO Profiles VALUES ('old', 'Home'), ('new', 'School')")
      .close();
    expect(listProfiles({ HOME }).map(({ name }) => name)).toEqual(['Home', 'School']);
  });

  it("leaves Chrome's Default the default, and names a list that is damaged", () => {
    const HOME = tempDir();
    const root = install(HOME, '.mozilla/firefox');
    writeInto(HOME, '.config/chromium/Default/Cookies', '');
    expect([undefined, 'Default'].map((name) => findProfile({ HOME }, undefined, name).browser)).toEqual([
      'chromium',
      'chromium',
    ]);
    for (const damaged of ['<html>', '[Profile0]\npath=old', Buffer.from('[Profile0]\nPath=Büro', 'latin1')]) {
      writeInto(root, 'profiles.ini', damaged);
      expect(() => findProfile({ HOME }, 'firefox')).toThrow(/profiles\.ini is not a list.*--profile PATH/);
    }
  });
});

describe("Firefox's cookie database", () => {
  it('is read under its lock as last committed, through a checkpoint and a log that is used again', () => {
    const profile = firefoxProfile();
    for (let n = 0; n < 20; n++) profile.set('sid', `old-${n}`);
    expect(valuesIn(profile)).toEqual(['old-19']);
    profile.db.pragma('wal_checkpoint(RESTART)');
    profile.set('sid', 'new');
    expect(valuesIn(profile)).toEqual(['new']);
    profile.db.exec('PRAGMA cache_size = 1; BEGIN');
    for (let n = 0; n < 200; n++) profile.set(`uncommitted${n}`, 'x'.repeat(2000));
    expect(valuesIn(profile)).toEqual(['new']);
  });

  it('is read without a commit that was torn', () => {
    const [profile, folder] = [firefoxProfile(), tempDir()];
    profile.set('sid', 'whole');
    profile.set('sid', 'torn');
    const log = readFileSync(`${profile.path}-wal`);
    log[log.length - 1] ^= 1;
    writeInto(folder, 'cookies.sqlite', readFileSync(profile.path));
    writeInto(folder, 'cookies.sqlite-wal', log);
    expect(valuesIn({ path: join(folder, 'cookies.sqlite') })).toEqual(['whole']);
  });

  it.each([
    [12, { expiry: 2 ** 62 }, { expiresAt: Date.UTC(9999, 11, 31, 23, 59, 59) }],
    [14, { sameSite: 1, rawSameSite: 0 }, { sameSite: undefined, expiresAt: FAR }],
    [14, { sameSite: 1, rawSameSite: 1 }, { sameSite: 'Lax' }],
    [14, { sameSite: 0, rawSameSite: 0 }, { sameSite: undefined }],
    [15, { sameSite: 2 }, { sameSite: 'Strict', expiresAt: FAR }],
    [16, { sameSite: 256, isSecure: 1 }, { sameSite: undefined, expiresAt: FAR }],
    [17, { sameSite: 0, isSecure: 1 }, { sameSite: 'None', secure: true, httpOnly: true }],
  ])('of version %i with %j gives %j', (version, row, expected) => {
    const profile = firefoxProfile(tempDir(), version);
    profile.set('sid', 'é', row);
    expect(read(profile)).toMatchObject([{ value: 'é', ...expected }]);
  });

  it("gives one container's cookies and partitions, and none of a private window or another site", () => {
    const profile = firefoxProfile();
    const chips = { isSecure: 1, isPartitionedAttributeSet: 1 };
    const under = (key) => `^partitionKey=${encodeURIComponent(key)}`;
    profile.set('sid', 'plain', { host: '.example.com' });
    profile.set('sid', 'lookalike', { host: 'notexample.com' });
    profile.set('sid', 'work', { originAttributes: '^userContextId=2' });
    profile.set('sid', 'private', { originAttributes: '^privateBrowsingId=1' });
    profile.set('sid', 'isolated', { originAttributes: '^firstPartyDomain=example.com' });
    profile.set('sid', 'guest', { ...chips, originAttributes: under('(https,other.org)') });
    profile.set('sid', 'tracker', { isSecure: 1, host: 'ads.net', originAttributes: under('(https,example.com)') });
    profile.set('sid', 'widget', { ...chips, host: 'chat.net', originAttributes: under('(https,example.com)') });
    profile.set('sid', 'own', { ...chips, originAttributes: under('(https,example.com)') });
    profile.set('sid', 'nested', { ...chips, originAttributes: under('(https,example.com,f)') });
    profile.saveSession(1, [
      { name: 'tab', value: 'work tab', originAttributes: { userContextId: 2, privateBrowsingId: 0 } },
      { name: 'tab', value: 'private tab', originAttributes: { userContextId: 0, privateBrowsingId: 1 } },
      { name: 'sid', value: 'stale', host: '.example.com' },
    ]);
    const partition = (hasCrossSiteAncestor) => ({ topLevelSite: 'https://example.com', hasCrossSiteAncestor });
    expect(read(profile).map(({ value, partitionKey }) => [value, partitionKey])).toEqual([
      ['plain', undefined],
      ['widget', partition(true)],
      ['own', partition(false)],
      ['nested', partition(true)],
    ]);
    expect(valuesIn(profile, 2)).toEqual(['work', 'work tab']);
    profile.set('sid', 'isolated guest', { originAttributes: '^firstPartyDomain=other.org' });
    writeInto(profile.folder, 'prefs.js', 'user_pref("privacy.firstparty.isolate", true);\n');
    expect(valuesIn(profile)).toEqual(['isolated']);
  });

  it("has an IPv6 address's cookies", () => {
    const profile = firefoxProfile();
    profile.set('sid', 'six', { host: '::1' });
    expect(read(profile, 0, '[::1]:8080')).toMatchObject([{ domain: '[::1]' }]);
  });

  it.each(['', 'not a database '.repeat(99)])('is named when it is damaged', (content) => {
    const path = join(tempDir(), 'cookies.sqlite');
    writeFileSync(path, content);
    expect(() => read({ path })).toThrow(/cookies\.sqlite is not a Firefox database.*--profile/);
  });

  it.each([
    ['cut short', mozLz4({ cookies: [] }).subarray(0, -3)],
    ['of an absurd size', Buffer.from('mozLz40\0\xff\xff\xff\xff\0', 'latin1')],
    ['of another shape', mozLz4({ cookies: 'none' })],
  ])('is not read beside a session file that is %s, lest that pass for a logout', (_, content) => {
    const profile = firefoxProfile();
    writeInto(profile.folder, WHILE_RUNNING, content);
    expect(() => read(profile)).toThrow(/recovery\.jsonlz4.*is damaged.*Open a page/);
  });
});

it('finds a container by name or number, built-in ones too, and does not guess between two', () => {
  const folder = tempDir();
  const find = (wanted) => findContainer(join(folder, 'cookies.sqlite'), wanted)?.id;
  expect(find('shopping')).toBe(4);
  const identities = [
    { userContextId: 1, public: true, l10nID: 'userContextPersonal.label' },
    { userContextId: 2, public: true, l10nId: 'user-context-work' },
    { userContextId: 5, public: false, name: 'userContextIdInternal.thumbnail' },
    ...[6, 7].map((userContextId) => ({ userContextId, public: true, name: 'Client' })),
  ];
  writeInto(folder, 'containers.json', JSON.stringify({ identities }));
  expect(['Personal', 'work', '6', 'firefox-container-7', '0'].map(find)).toEqual([1, 2, 6, 7, undefined]);
  expect(() => find('Client')).toThrow(/--container firefox-container-6 or --container firefox-container-7/);
  expect(() => find('5')).toThrow(/no container "5".*Personal \(1\), Work \(2\), Client/);
  writeInto(folder, 'containers.json', '{');
  expect(() => find('Work')).toThrow(/containers\.json is not a list/);
});
