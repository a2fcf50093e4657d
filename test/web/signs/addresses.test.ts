import { expect, it } from 'vitest';
import { isLoginUrl, isSignOutUrl, withoutOneTimeParts } from '../../../src/web/signs/addresses.js';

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

const at = (path) => new URL(path, 'https://example.com');

it.each([
  ['/logout', true],
  ['/logout/all', true],
  ['/j_spring_security_logout', true],
  ['/users/sign_out/', true],
  ['/Account/LogOff.aspx', true],
  ['/logout/8f3a9c1d8e7b4a60', true],
  ['/wp-login.php?action=logout&_wpnonce=1a2b', true],
  ['/index.php?title=Spezial:Abmelden', true],
  ['/?logout=1', true],
  ['/d%C3%A9connexion', true],
  ['/oidc/end_session', true],
  ['/blog/logout-tips', false],
  ['/docs/logout/overview', false],
  ['/search?q=logout', false],
  ['/login?loggedout=true', false],
])('%s signs out: %s', (path, expected) => {
  expect(isSignOutUrl(at(path))).toBe(expected);
});

it.each([
  ['/app?barn=north&code=k3J9x7Qp2LmZ8vB4&state=0123456789abcdef', '/app?barn=north'],
  ['/?server=127.0.0.1%3A3306&username=ann', '/?server=127.0.0.1%3A3306&username=ann'],
  [
    '/a;jsessionid=1?board=65f1c2ab9d3e4f0012a7b8c9&state=open#/list?token=abc',
    '/a?board=65f1c2ab9d3e4f0012a7b8c9&state=open#/list',
  ],
  ['/cb?ticket=ST-1-k3J9x7Qp2LmZ#access_token=abc', '/cb'],
])('keeps what names the page in %s', (path, kept) => {
  expect(withoutOneTimeParts(at(path))).toBe(`https://example.com${kept}`);
});
