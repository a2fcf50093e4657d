import { expect, it } from 'vitest';
import { LoginDetector } from '../../../src/signin/window/detector.js';
import { matchesGlob } from '../../../src/signin/window/glob.js';
import { parseHtml } from '../../../src/web/html/visible-tree.js';
import { factsOf } from '../../../src/web/signs/facts.js';
import { cookie } from '../../support/homes.js';
import { loginForm } from '../../support/servers.js';

const NOTHING = { cookies: [], storage: [] };
const detectorOf = (site) => new LoginDetector(site, new URL(`https://${site}/login`));

function look(time, address, cookies, html = address.endsWith('/login') ? loginForm() : '', more = {}) {
  return {
    time,
    page: { url: new URL(address), status: 200, loading: false, scripts: 'none', facts: factsOf(parseHtml(html)) },
    document: time,
    requests: 0,
    popups: 0,
    visited: [],
    submitted: false,
    state: { cookies, storage: [] },
    stateAtLoad: NOTHING,
    ...more,
  };
}

it.each([
  ['user_session', 'done'],
  ['another_session', 'settling'],
])('half a second after %s appears on github.com, is %s', (name, phase) => {
  const detector = detectorOf('github.com');
  detector.observe(look(0, 'https://github.com/login', []));
  detector.observe(look(100, 'https://github.com/', [cookie(name, 'x')]));
  expect(detector.observe(look(600, 'https://github.com/', [cookie(name, 'x')]))).toBe(phase);
});

it('does not let a known cookie skip a 2FA step', () => {
  const detector = detectorOf('github.com');
  const phases = [0, 9000].map((time) =>
    detector.observe(look(time, 'https://github.com/sessions/two-factor', [cookie('user_session', 'x')])),
  );
  expect(phases).toEqual(['signing_in', 'signing_in']);
});

it('finishes on a site that never stops rotating its token', () => {
  const detector = detectorOf('example.com');
  detector.observe(look(0, 'https://example.com/login', []));
  const phases = [1, 2, 3, 4, 5, 6, 7].map((n) =>
    detector.observe(look(n * 1000, 'https://example.com/', [cookie('sid', `v${n}`)])),
  );
  expect(phases).toEqual([...Array(6).fill('settling'), 'done']);
});

it.each([
  ['https://example.com/app/*', true],
  ['**/app/home', true],
  ['/app/home', true],
  ['example.com/app/home?tab=1', true],
  ['*tab*', false],
  ['/app', false],
  ['/app_home', false],
])('the glob %s matches the landing page: %s', (glob, expected) => {
  expect(matchesGlob(glob, 'https://example.com/app/home?tab=1')).toBe(expected);
});

it.each([
  ['a row of digit boxes', '/next', '<input maxlength=1>'.repeat(6), false],
  ['a code with two buttons', '/next', '<input name=code><button>Submit code</button><button>Resend</button>', false],
  ['six digits asked for in Thai', '/next', '<p>ป้อนรหัส</p><input name=r maxlength=6><button>ส่ง</button>', false],
  ['a push notification', '/next', 'We sent a notification to your phone.', false],
  ['a refusal in Thai with a way back', '/next', '<p>ผิดพลาด</p><a href="/login">กลับ</a>', false],
  ['a password reset', '/forgot-password', '', false],
  ['a dashboard with a search box', '/next', '<input placeholder="Find a user or project">', true],
  ["a members' page under /auth", '/auth/overview', '<h1>Hello, Ann</h1>', true],
  ['a settings page', '/next', `<a href="/bye">Kirjaudu ulos</a>${loginForm()}`, true],
])('at %s, is done: %s %j %s', (_, path, page, done) => {
  const detector = detectorOf('example.com');
  detector.observe(look(0, 'https://example.com/login', []));
  const phases = [1000, 9000].map((time) =>
    detector.observe(look(time, `https://example.com${path}`, [cookie('sid', 'new')], page)),
  );
  expect(phases[1] === 'done').toBe(done);
});

it.each([false, true])('takes a reissued cookie for a login only if something was submitted: %s', (submitted) => {
  const detector = detectorOf('example.com');
  const before = { cookies: [cookie('session', 'one')], storage: [] };
  detector.observe({
    ...look(0, 'https://example.com/', before.cookies, loginForm()),
    stateAtLoad: before,
  });
  const phases = [1000, 9000].map((time) =>
    detector.observe({ ...look(time, 'https://example.com/help', [cookie('session', 'two')]), submitted }),
  );
  expect(phases[1] === 'done').toBe(submitted);
});

it('waits while a page with nothing on it has a request under way, but not long for a full page', () => {
  const phasesOn = (html) => {
    const detector = detectorOf('example.com');
    detector.observe(look(0, 'https://example.com/login', []));
    return [1000, 20_000].map((time) =>
      detector.observe(look(time, 'https://example.com/', [cookie('sid', 'new')], html, { requests: 1 })),
    );
  };
  expect([phasesOn('One moment'), phasesOn('Plenty to read. '.repeat(40))]).toEqual([
    ['settling', 'settling'],
    ['settling', 'done'],
  ]);
});
