import fc from 'fast-check';
import { expect, it } from 'vitest';
import { destinationWords, parseSshAddress, sshAddressIn, sshUrl } from '../../src/base/ssh-address.js';

it.each([
  ['server', ['server']],
  ['My_Box.example.com', ['My_Box.example.com']],
  ['me@10.0.0.5:2222', ['-p', '2222', 'me@10.0.0.5']],
  ['ssh://me@example.com@bastion/', ['me@example.com@bastion']],
  ['me@2001:db8::1', ['me@2001:db8::1']],
  ['[::1]:22', ['-p', '22', '::1']],
])('names %s to ssh, and stores it unchanged', (text, words) => {
  const address = parseSshAddress(text);
  expect([destinationWords(address), sshAddressIn(sshUrl(address))]).toEqual([words, address]);
});

it.each([
  '',
  '-oProxyCommand=x',
  'me@-J',
  '-l@host',
  'a b',
  'a;b',
  '$(a)',
  '`a`@host',
  'a\nb',
  'a%h',
  'host:0',
  'host:70000',
  'me@',
  '[:::]',
  'http://host',
])('refuses %j', (text) => expect(parseSshAddress(text)).toBeUndefined());

it('never gives ssh an option, or anything that a shell would act on', () => {
  const texts = fc.string({ unit: fc.constantFrom(...'aaab1-@:.[] ;$`"\'\\%\n*'), maxLength: 6 });
  fc.assert(
    fc.property(texts, (text) => {
      const address = parseSshAddress(text);
      if (address) expect(destinationWords(address).at(-1)).toMatch(/^[\w:][\w.:@-]*$/);
    }),
    { seed: 1, numRuns: 3000 },
  );
});
