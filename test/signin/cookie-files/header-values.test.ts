import { expect, it } from 'vitest';
import { readHeaders } from '../../../src/signin/cookie-files/formats/header.js';

const target = { url: new URL('https://example.com/'), subdomains: false };

it('takes each line of a Set-Cookie value as a header, and no line of a User-Agent', () => {
  const { cookies, requests } = readHeaders(
    [
      [' COOKIE ', ' sent=1 '],
      ['User-Agent', 'first\nsecond'],
      ['Set-Cookie ', 'one=1; Path=/\ntwo=2; Path=/'],
    ],
    target,
  );
  expect(cookies.map(({ name }) => name)).toEqual(['sent', 'one', 'two']);
  expect(requests.map(({ userAgent }) => userAgent)).toEqual([undefined]);
});
