import { chmodSync, statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { modes } from '../../../src/front/service/local-checks.js';
import { openHome, signIn } from '../../support/homes.js';

const modeOf = ({ directory }) => statSync(directory).mode & 0o7777;

function homeWith(mode) {
  const home = openHome();
  chmodSync(home.directory, mode);
  return home;
}

it.each([0o755, 0o775])('passes a new home of mode %d, and makes it private with its vault', (mode) => {
  const home = homeWith(mode);
  expect([modes(home)[0].status, modeOf(home)]).toEqual(['ok', mode]);
  signIn(home);
  expect([modes(home)[0].status, modeOf(home)]).toEqual(['ok', 0o700]);
  chmodSync(home.directory, mode);
  expect(modes(home)[0].status).toBe(mode === 0o755 ? 'warn' : 'fail');
});

it('fails a folder that is there for everyone, and does not take it from them', () => {
  const home = homeWith(0o1777);
  expect(modes(home)[0].status).toBe('fail');
  expect(() => signIn(home)).toThrow(/shared with other users/);
  expect(modeOf(home)).toBe(0o1777);
});
