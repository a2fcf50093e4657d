import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { matchesLike, Policy, parsePolicySubject, patternsForSite } from '../../../src/store/session/reach/policy.js';

const policy = (kind, ...patterns) => new Policy({ policy: kind, domains: patterns.map((pattern) => ({ pattern })) });

it("matches as SQLite's LIKE does", () => {
  const like = new Sqlite(':memory:').prepare('SELECT ? LIKE ?').pluck();
  const text = (letters) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 7 });
  const agrees = (pattern, host) => expect(matchesLike(pattern, host)).toBe(like.get(host, pattern) === 1);
  fc.assert(
    fc.property(text('aB.%_'), text('Ab._'), (pattern, host) => void agrees(pattern, host)),
    { seed: 1, numRuns: 3000 },
  );
});

it('blocks a site and its subdomains but no look-alike', () => {
  const rules = policy('blocklist', ...patternsForSite('my_bank.com'));
  const hosts = ['my_bank.com', '.my_bank.com', 'WWW.my_bank.com', 'notmy_bank.com', 'myxbank.com', 'my_bank.com.au'];
  expect(hosts.map((host) => rules.allows('my_bank.com', host))).toEqual([false, false, false, true, true, true]);
});

it('tries a host with and without its leading dot', () => {
  expect(policy('blocklist', '.example.com').allows('example.com', 'example.com')).toBe(false);
  expect(policy('blocklist', 'example.com').allows('example.com', '.example.com')).toBe(false);
  expect(policy('blocklist', 'example.com').allows('example.com', 'wiki.example.com')).toBe(true);
});

it('keeps two apps on one address apart', () => {
  const rules = policy('blocklist', ...patternsForSite('127.0.0.1:8080'));
  expect([rules.allows('127.0.0.1:8080', '127.0.0.1'), rules.allows('127.0.0.1:9090', '127.0.0.1')]).toEqual([
    false,
    true,
  ]);
});

it('takes an address with no port for all its ports', () => {
  expect(
    policy('blocklist', ...patternsForSite(parsePolicySubject('127.0.0.1'))).allows('127.0.0.1:8080', '127.0.0.1'),
  ).toBe(false);
});

it('allows nothing with an empty allowlist', () => {
  expect(policy('allowlist').allows('example.com', 'example.com')).toBe(false);
});
