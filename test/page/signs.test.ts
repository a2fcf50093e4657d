import { expect, it } from 'vitest';
import { isLoginUrl } from '../../src/page/signs.js';

it.each([
  ['/login', true],
  ['/users/sign_in', true],
  ['/wp-login.php', true],
  ['/doku.php?id=start&do=login', true],
  ['/?login', true],
  ['/#/signin', true],
  ['/sessions/two-factor/app', true],
  ['/oauth2/authorize', true],
  ['/author/x', false],
  ['/blog/login-tips', false],
  ['/search?q=login', false],
  ['/?login=ok', false],
  ['/login/success', false],
  ['/docs#login', false],
])('%s is a login step: %s', (path, expected) => {
  expect(isLoginUrl(new URL(path, 'https://example.com'))).toBe(expected);
});
