import { domainToASCII } from 'node:url';
import { expect, it } from 'vitest';
import { parseSite, parseUrl, registrableDomain, withoutQuery } from '../../../src/store/session/reach/site.js';
import { readVectors } from '../../support/vectors.js';

it('passes the Public Suffix List test vectors', (context) => {
  const lines = readVectors('public-suffix-tests.txt', context).split('\n');
  const cases = lines.filter((line) => /^[^/\s]/.test(line) && !line.startsWith('null')).map((line) => line.split(' '));
  expect(cases.length).toBeGreaterThan(70);
  for (const [host, domain] of cases) {
    expect(registrableDomain(host), host).toBe(domain === 'null' ? undefined : domainToASCII(domain));
  }
});

it.each([
  ['https://Wiki.Example.co.uk:8443/a?b', 'example.co.uk'],
  ['.example.com', 'example.com'],
  ['example.com.', 'example.com'],
  ['wiki.example.com:8080', 'example.com'],
  ['alice.github.io', 'alice.github.io'],
  ['bücher.de', 'xn--bcher-kva.de'],
  ['127.0.0.1:8080', '127.0.0.1:8080'],
  ['http://2130706433/', '127.0.0.1:80'],
  ['https://[::1]/', '[::1]:443'],
  ['nas:5000', 'nas:5000'],
  ['nas:443', 'nas:443'],
])('reads %s as the site %s', (input, site) => {
  expect(parseSite(input)).toBe(site);
  expect(parseSite(site)).toBe(site);
});

it.each(['', '*', '*.example.com', 'a b', 'file:///etc/passwd', 'javascript:alert(1)'])(
  'refuses %j as a site',
  (input) => {
    expect(() => parseSite(input)).toThrow(/example\.com/);
  },
);

it('refuses a URL with a password without repeating it', () => {
  for (const input of ['https://me:hunter2@example.com/', 'https://me:hunter2@exa mple.com/']) {
    expect(() => parseUrl(input)).toThrow(expect.objectContaining({ message: expect.not.stringContaining('hunter2') }));
  }
});

it('strips every part of a URL that carries tokens', () => {
  expect(withoutQuery(new URL('https://example.com/a;jsessionid=1/b?t=2#3'))).toBe('https://example.com/a/b');
});
