import { expect, it } from 'vitest';
import { LoginDetector, matchesGlob } from '../../src/capture/detector.js';
import { cookie } from '../support/homes.js';

const NOTHING = { cookies: [], storage: [] };

function look(time, url, cookies, page = {}) {
  const facts = { url, status: 200, loading: false, fields: [], controls: [], text: '', textLength: 0, ...page };
  return { time, page: facts, popups: 0, visited: [], state: { cookies, storage: [] }, stateAtLoad: NOTHING };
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
  ['/app', false],
  ['/app_home', false],
])('the glob %s matches the landing page: %s', (glob, expected) => {
  expect(matchesGlob(glob, 'https://example.com/app/home?tab=1')).toBe(expected);
});
