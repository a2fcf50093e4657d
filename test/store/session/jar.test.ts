import { expect, it } from 'vitest';
import { cookieHeader, cookiesFor, readSetCookies } from '../../../src/store/session/items/jar.js';
import { cookie, fakeClock, NOW, openHome, signIn } from '../../support/homes.js';
import { readVectors } from '../../support/vectors.js';

const sent = (cookies, url) => cookieHeader(cookiesFor(cookies, new URL(url), NOW));
const set = (header, url, held = []) => readSetCookies([header], new URL(url), held, NOW);

it('passes the http-state vectors through the vault and back', (context) => {
  const cases = JSON.parse(readVectors('http-state-parser.json', context));
  const home = openHome({ clock: fakeClock() });
  expect(cases).toHaveLength(222);
  for (const { test, received, sent: expected, 'sent-to': target = `/cookie-parser-result?${test}` } of cases) {
    // The vectors follow RFC 6265, which drops a cookie with no name. Those are compared with Chrome instead.
    if (received.some((line) => !/^\s*[^=;\s][^=;]*=/.test(line))) continue;
    const from = new URL(`http://home.example.org/cookie-parser?${test}`);
    signIn(home, 'example.org', '', { cookies: [cookie('sid', 'x', { domain: 'elsewhere.example.org' })] });
    home.lease(from).store({ cookies: readSetCookies(received, from, [], NOW) });
    const { cookies } = home.sessions.get(home.keyOf('example.org'));
    const pairs = cookiesFor(cookies, new URL(target, from), NOW).map(({ name, value }) => ({ name, value }));
    expect.soft(pairs, test).toEqual(expected);
  }
});

it('sends a Secure cookie over https and to loopback only', () => {
  expect(sent([cookie('a', '1', { secure: true })], 'http://example.com/')).toBe('');
  expect(sent([cookie('a', '1', { secure: true })], 'https://example.com/')).toBe('a=1');
  expect(sent([cookie('a', '1', { secure: true, domain: '127.0.0.1' })], 'http://127.0.0.1:8/')).toBe('a=1');
});

it('keeps a host-only cookie from subdomains, and any cookie from look-alikes', () => {
  const jar = [cookie('host', '1'), cookie('wide', '2', { domain: '.example.com' })];
  expect(sent(jar, 'https://www.example.com/')).toBe('wide=2');
  expect(sent(jar, 'https://notexample.com/')).toBe('');
});

it('sends a partitioned cookie only in its own partition', () => {
  const [own] = set('p=1; Secure; Partitioned; Path=/', 'https://example.com/');
  const foreign = { ...own, partitionKey: { topLevelSite: 'https://other.org', hasCrossSiteAncestor: true } };
  expect(sent([own], 'https://example.com/')).toBe('p=1');
  expect(sent([foreign], 'https://example.com/')).toBe('');
});

it.each([
  ['a=1; Domain=co.uk', 'https://example.co.uk/'],
  ['a=1; Domain=github.io', 'https://alice.github.io/'],
  ['a=1; Secure', 'http://example.com/'],
  ['__Host-a=1; Secure; Path=/; Domain=example.com', 'https://example.com/'],
  ['__Secure-a=1', 'https://example.com/'],
])('ignores %s from %s', (header, url) => {
  expect(set(header, url)).toEqual([]);
});

it('does not let plain http replace a Secure cookie', () => {
  expect(set('sid=planted; Path=/', 'http://example.com/', [cookie('sid', '1', { secure: true })])).toEqual([]);
});
