import { expect, it } from 'vitest';
import { Matcher } from '../../../src/store/redact/matcher.js';
import { Redactor, WITHHELD } from '../../../src/store/redact/redactor.js';
import { SeenTokens } from '../../../src/store/redact/seen-tokens.js';

const hiding = (value) => new Redactor(() => new Matcher([{ label: 'KEY', value }]), new SeenTokens());
const broken = () => {
  throw new Error('broken');
};

it.each([
  ['in the base64 of URLs', 'ab?>>???ab~~~xyz', Buffer.from('ab?>>???ab~~~xyz').toString('base64url')],
  ['one line at a time', 'first-line-of-key\nsecond-line-of-key', 'second-line-of-key'],
  ['escaped, with what may begin another escape at the very end', 'tides=high&low', 'tides%3Dhigh&low'],
])('hides a secret %s', (_, secret, shown) => {
  expect(hiding(secret).text(shown)).toBe('[REDACTED:KEY]');
});

it('hides a secret that a page has dressed as a placeholder', () => {
  expect(hiding('hunter2hunter2').text('[REDACTED:hunter2hunter2]')).not.toContain('hunter2');
});

it('withholds a text that it cannot scan', () => {
  expect(new Redactor(() => ({ scan: broken }), new SeenTokens()).text('anything')).toBe(WITHHELD);
});

it('lets only plain words of its own through when it cannot learn the secrets', () => {
  expect(new Redactor(broken, new SeenTokens()).json({ status: 'ok', name: 'Key-9f8e7d', title: 'words' })).toEqual({
    status: 'ok',
    name: WITHHELD,
    title: WITHHELD,
  });
});

it('hides tokens that it or an included call sees after its first use', () => {
  const [seen, other] = [new SeenTokens(), new SeenTokens()];
  const redactor = new Redactor(() => new Matcher([]), seen);
  seen.include(other);
  const text = 'own-token-1 other-token-2';
  expect(redactor.text(text)).toBe(text);
  seen.add(['own-token-1']);
  other.add(['other-token-2']);
  expect(redactor.text(text)).toBe('[REDACTED:session] [REDACTED:session]');
});
