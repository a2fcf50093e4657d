import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
import { cookie, cookiesOf, openHome, rotate, signIn, writeYaml } from '../../support/homes.js';

const PAGE = new URL('http://example.com/');

function signedIn() {
  const home = openHome();
  signIn(home);
  return home;
}

it('has an id that no other tenant, user or login has', () => {
  const home = signedIn();
  const idAfterLogin = (who) => signIn(home.as(who)) && home.as(who).lease(PAGE).id;
  const ids = [home.lease(PAGE).id, ...[{}, { user: 'work' }, { tenant: 'acme' }].map(idAfterLogin)];
  expect([new Set(ids).size, home.lease(PAGE).id]).toEqual([4, ids[1]]);
});

it('never goes out of turn on a site that replaces its token, and leaves the line when it is cancelled', async () => {
  const home = signedIn();
  rotate(home, 'example.com', 'replaced-0123456789');
  const [events, cancel] = [[], new AbortController()];
  const note = (what) => async () => events.push(what);
  // Longer than a request waits on a site that has never replaced a token.
  const first = home.lease(PAGE).inTurn(() => sleep(2000).then(note('first')));
  const cancelled = home.lease(PAGE).inTurn(note('sent after all'), cancel.signal);
  const second = home.lease(PAGE).inTurn(note('second'));
  cancel.abort();
  await Promise.allSettled([first, cancelled, second]);
  expect(events).toEqual(['first', 'second']);
});

it('stores nothing of another site, and nothing that the policy forbids', () => {
  const home = signedIn();
  writeYaml(home.directory, 'blocklist', {
    version: 1,
    policy: 'blocklist',
    domains: [{ pattern: 'pay.example.com' }],
  });
  home.lease(PAGE).store({
    cookies: ['example.com', 'pay.example.com', 'other.org'].map((domain) => cookie(domain, 'x', { domain })),
    storage: [{ origin: 'http://other.org', area: 'local', key: 'k', value: 'v' }],
  });
  const [{ cookies, storage }] = home.sessions.entry(home.keyOf('example.com')).logins;
  expect([cookies.map(({ name }) => name), storage]).toEqual([['sid', 'example.com'], []]);
});

it('waits for the disk when it stores a new token', () => {
  const home = signedIn();
  const withoutFsync = vi.spyOn(home.vault, 'withoutFsync');
  home.lease(PAGE).store({ cookies: [cookie('sid', 'replaced-0123456789')] });
  expect([cookiesOf(home), withoutFsync.mock.calls]).toEqual([{ sid: 'replaced-0123456789' }, []]);
});

it('has the redactor hide a token that it did not store, and one that was set aside', () => {
  const home = signedIn();
  home.lease(PAGE).store({ cookies: [cookie('sid', 'replaced-0123456789')] });
  const call = home.forCall();
  call.lease(PAGE).store({ cookies: [cookie('sid', 'foreign-0123456789', { domain: 'other.org' })] });
  expect(call.redactor.text('token-0123456789 foreign-0123456789')).toBe('[REDACTED:session] [REDACTED:session]');
});
