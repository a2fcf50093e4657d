import { expect, it } from 'vitest';
import { LoginDetector, matchesGlob } from '../../src/capture/detector.js';
import { cookie } from '../support/homes.js';

const NOTHING = { cookies: [], storage: [] };

function look(time, url, cookies, page = {}) {
  const facts = { url, status: 200, loading: false, fields: [], controls: [], text: '', textLength: 0, ...page };
  return {
    time,
    page: facts,
    popups: 0,
    visited: [],
    submitted: false,
    state: { cookies, storage: [] },
    stateAtLoad: NOTHING,
  };
}

it.each([
  ['user_session', 'done'],
  ['another_session', 'settling'],
])('half a second after %s appears on github.com, is %s', (name, phase) => {
  const detector = new LoginDetector('github.com');
  detector.observe(look(0, 'https://github.com/login', []));
  detector.observe(look(100, 'https://github.com/', [cookie(name, 'x')]));
  expect(detector.observe(look(600, 'https://github.com/', [cookie(name, 'x')]))).toBe(phase);
});

it('does not let a known cookie skip a 2FA step', () => {
  const detector = new LoginDetector('github.com');
  const phases = [0, 9000].map((time) =>
    detector.observe(look(time, 'https://github.com/sessions/two-factor', [cookie('user_session', 'x')])),
  );
  expect(phases).toEqual(['signing_in', 'signing_in']);
});

it('finishes on a site that never stops rotating its token', () => {
  const detector = new LoginDetector('example.com');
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

const field = (hint, buttons = '', type = 'text') => ({ type, hint, form: 0, buttons });

it.each([
  ['a row of digit boxes', '/next', { fields: Array(6).fill(field('maxlength=1', 'Go on')) }, false],
  ['a code with two buttons', '/next', { fields: [field('code', 'Submit code Resend')] }, false],
  ['a push notification', '/next', { text: 'We sent a notification to your phone.' }, false],
  ['a password reset', '/forgot-password', {}, false],
  ['a dashboard with a search box', '/next', { fields: [field('Find a user or project')] }, true],
])('at %s, is done: %s %j %s', (_, path, page, done) => {
  const detector = new LoginDetector('example.com');
  detector.observe(look(0, 'https://example.com/login', []));
  const phases = [1000, 9000].map((time) =>
    detector.observe(look(time, `https://example.com${path}`, [cookie('sid', 'new')], page)),
  );
  expect(phases[1] === 'done').toBe(done);
});

it.each([false, true])('takes a reissued cookie for a login only if something was submitted: %s', (submitted) => {
  const detector = new LoginDetector('example.com');
  const before = { cookies: [cookie('session', 'one')], storage: [] };
  detector.observe({
    ...look(0, 'https://example.com/', before.cookies, { fields: [field('pw', '', 'password')] }),
    stateAtLoad: before,
  });
  const phases = [1000, 9000].map((time) =>
    detector.observe({ ...look(time, 'https://example.com/help', [cookie('session', 'two')]), submitted }),
  );
  expect(phases[1] === 'done').toBe(submitted);
});
