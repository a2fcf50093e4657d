import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, it } from 'vitest';
import { setSiteAllowed } from '../../../src/store/vault/sessions/site-policy.js';
import { listSessions } from '../../../src/store/vault/sessions/summary.js';
import { eraseUser, exportUser, logout } from '../../../src/store/vault/user-data.js';
import { contentsOf, cookie, cookiesOf, fakeClock, HOUR, NOW, openHome, rotate, signIn } from '../../support/homes.js';

const onHost = (home, host, ...cookies) => signIn(home, 'example.com', '', { loginUrl: `https://${host}/`, cookies });
const expiryOf = (cookies, config) =>
  signIn(openHome({ clock: fakeClock(), config }), 'example.com', '', { cookies }).expiresAt;

describe('lifetime', () => {
  const analytics = cookie('_gat', '1', { httpOnly: false, expiresAt: NOW + 60_000 });

  it('is max_ttl_hours for a browser-session cookie, whatever analytics cookies do', () => {
    expect(expiryOf([cookie('sid', 'a'), analytics])).toBe(NOW + 24 * HOUR);
    expect(expiryOf([cookie('sid', 'a')], { vault: { max_ttl_hours: 2 } })).toBe(NOW + 2 * HOUR);
  });

  it('ends with the last cookie that carries the login', () => {
    const lasting = { httpOnly: false, expiresAt: NOW + 9000 * HOUR };
    const cookies = [
      cookie('sid', 'a', { expiresAt: NOW + HOUR }),
      cookie('remember', 'b', { expiresAt: NOW + 3 * HOUR }),
    ];
    expect(
      expiryOf([...cookies, cookie('_ga', 'GA1.2.123456789.123456789', lasting), cookie('theme', 'dark', lasting)]),
    ).toBe(NOW + 3 * HOUR);
  });

  it.each(['CF_Authorization', '_gallery_session'])(
    'is not cut short beside %s, which only resembles analytics',
    (name) => {
      expect(expiryOf([cookie(name, 'a'), cookie('flash', 'b', { expiresAt: NOW + 60_000 })])).toBe(NOW + 24 * HOUR);
    },
  );

  it('ends with the first cookie under earliest-cookie', () => {
    expect(expiryOf([cookie('sid', 'a'), analytics], { vault: { expiry: 'earliest-cookie' } })).toBe(NOW + 60_000);
  });

  it('is enforced on read, for each cookie and for the session, and purges the values', () => {
    const clock = fakeClock();
    const home = openHome({ clock });
    signIn(home, 'example.com', '', { cookies: [cookie('sid', 'a'), analytics] });
    clock.now += HOUR;
    expect(cookiesOf(home)).toEqual({ sid: 'a' });
    clock.now += 26 * HOUR;
    expect(home.lease(new URL('https://example.com/'))).toMatchObject({ missing: 'expired', endedAt: NOW + 24 * HOUR });
    expect(home.sessions.table.all()[0].logins).toEqual([]);
    clock.now += 31 * 24 * HOUR;
    home.sessions.purge();
    expect(home.sessions.table.all()).toEqual([]);
  });
});

it("replaces one host's state and leaves the site's other hosts signed in, each with its own lifetime", () => {
  const clock = fakeClock();
  const home = openHome({ clock });
  onHost(home, 'tickets.example.com', cookie('tickets', 't', { domain: '.example.com' }));
  onHost(
    home,
    'wiki.example.com',
    cookie('wiki', 'old', { domain: 'wiki.example.com' }),
    cookie('stale', 's', { domain: '.example.com' }),
  );
  clock.now += 20 * HOUR;
  onHost(home, 'wiki.example.com', cookie('wiki', 'new', { domain: 'wiki.example.com' }));
  expect(cookiesOf(home)).toEqual({ tickets: 't', wiki: 'new' });
  clock.now += 5 * HOUR;
  expect(cookiesOf(home)).toEqual({ wiki: 'new' });
});

it("keeps only the site's own cookies, and refuses a session with none", () => {
  const home = openHome();
  const foreign = cookie('idp', 'x', { domain: '.example.org' });
  onHost(home, 'example.com', cookie('sid', 'a'), foreign);
  expect(() => onHost(home, 'example.com', foreign)).toThrow(/nothing was stored/);
  expect(cookiesOf(home)).toEqual({ sid: 'a' });
});

it('isolates tenants and users', () => {
  const home = openHome();
  const others = [home.as({ user: 'work' }), home.as({ tenant: 'acme' })];
  signIn(home, 'example.com', 'mine');
  expect(others.map((other) => listSessions(other))).toEqual([[], []]);
  for (const [index, other] of others.entries()) signIn(other, 'example.com', `other-${index}`);
  expect(eraseUser(others[0])).toBe(1);
  expect([home, ...others].map((one) => cookiesOf(one)?.sid)).toEqual(['mine', undefined, 'other-1']);
});

it('exports a user without values', () => {
  const home = openHome();
  signIn(home, 'example.com', 'very-secret-value', { loginUrl: 'https://example.com/login?magic=link-token' });
  const text = JSON.stringify(exportUser(home));
  expect(text).toContain('"name":"sid"');
  expect(text).not.toMatch(/very-secret-value|link-token/);
});

it.each([
  ['logout', (home) => logout(home, 'example.com')],
  ['erase-user', eraseUser],
  ['block', (home) => setSiteAllowed(home, 'example.com', false)],
])('leaves no trace of the sealed row in the file or its WAL after %s', (_, remove) => {
  const home = openHome();
  signIn(home, 'example.com', 'x'.repeat(3000));
  const onlooker = new Sqlite(home.vault.path);
  const sealed = onlooker.prepare("SELECT sealed FROM records WHERE kind = 'session'").pluck().get();
  remove(home);
  const left = contentsOf(home.directory);
  onlooker.close();
  for (const start of [0, 1500, 3000]) expect(left).not.toContain(sealed.toString('latin1', start, start + 24));
});

it('applies a hand-edited policy on read, and halts on one that it cannot read', () => {
  const home = openHome();
  signIn(home);
  writeFileSync(join(home.directory, 'blocklist.yaml'), 'version: 1\npolicy: allowlist\n');
  expect(cookiesOf(home)).toBeUndefined();
  writeFileSync(join(home.directory, 'blocklist.yaml'), 'domains: [');
  expect(() => cookiesOf(home)).toThrow(/blocklist\.yaml:1/);
});

describe('a lease', () => {
  const url = new URL('https://example.com/');

  it.each([
    ['a logout', (home) => logout(home, 'example.com'), undefined],
    ['a new login', (home) => signIn(home, 'example.com', 'newer'), { sid: 'newer' }],
  ])('cannot write over %s', (_, later, expected) => {
    const home = openHome();
    signIn(home);
    const lease = home.lease(url);
    later(home);
    lease.store({ cookies: [cookie('sid', 'late'), cookie('extra', 'late')] });
    expect(cookiesOf(home)).toEqual(expected);
  });

  it.each([
    ['repeats', cookie('sid', 'first', { expiresAt: Date.now() + HOUR })],
    ['deletes', cookie('sid', '', { expiresAt: 0 })],
  ])('keeps a rotation when a slower answer %s the old value', (_, late) => {
    const home = openHome();
    signIn(home, 'example.com', 'first');
    const slow = home.lease(url);
    rotate(home, 'example.com', 'second');
    slow.store({ cookies: [late] });
    expect(cookiesOf(home)).toEqual({ sid: 'second' });
  });

  it('ends the session when the site deletes its login cookie', () => {
    const home = openHome();
    signIn(home, 'example.com', '', { cookies: [cookie('sid', 'a'), cookie('theme', 'dark', { httpOnly: false })] });
    home.lease(url).store({ cookies: [cookie('sid', '', { expiresAt: 0 })] });
    expect(home.lease(url)).toMatchObject({ missing: 'signed_out' });
  });
});
