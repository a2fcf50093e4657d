import { expect, it } from 'vitest';
import { ambiguityOf, parseDuration } from '../../../src/base/durations.js';
import { COMMANDS } from '../../../src/front/cli/commands.js';
import { joinDurations } from '../../../src/front/cli/duration-words.js';
import { machine } from '../../support/cli.js';
import { HOUR, openHome, signIn } from '../../support/homes.js';

it.each([
  ['90m', 1.5],
  ['1.5 h', 1.5],
  ['30 days', 720],
  ['30D', 720],
  [' 1\u00a0Week ', 168],
  ['1d12h', 36],
  ['1 day, 2 hours and 30 mins', 26.5],
  ['an hour', 1],
  ['1 year', 8760],
  ['0s', 0],
])('reads "%s"', (text, hours) => expect(parseDuration(text)).toBe(hours * HOUR));

it.each([
  ['30', /needs a unit/],
  ['1h30', /last number/],
  ['1M', /minutes or months/],
  ['6 months', /differ in length/],
  ['1,5h', /comma/],
  ['1d 1d', /once/],
  ['30m1h', /largest first/],
])('says what is ambiguous in "%s"', (text, why) => {
  expect([parseDuration(text), ambiguityOf(text)]).toEqual([undefined, expect.stringMatching(why)]);
});

it.each(['', 'days', '-1d', '5ms', '1e3s', '2 days or so', 'ad'])('takes "%s" for no length of time', (text) => {
  expect(parseDuration(text)).toBeUndefined();
});

it.each([
  ['import --keep 30 days a.txt', 'import|--keep|30 days|a.txt'],
  ['login --keep=1 day 12 hours x.org', 'login|--keep=1 day 12 hours|x.org'],
  ['audit --since 2 hours ago --json', 'audit|--since|2 hours ago|--json'],
  ['mcp token create --expires 1h days', 'mcp|token|create|--expires|1h|days'],
  ['exec x.org -- tool --keep 30 days', 'exec|x.org|--|tool|--keep|30|days'],
])('joins only the words of a length of time in: %s', (line, words) => {
  expect(joinDurations(line.split(' '), COMMANDS).join('|')).toBe(words);
});

it('takes a length of time in words in commands and in settings', async () => {
  const home = openHome({ config: { vault: { max_ttl_hours: '2 days' } } });
  expect(home.settings.vault.maxTtlHours).toBe(48);
  signIn(home);
  const cli = machine(home.directory, { CONSENT_GRANT: 'session_capture' });
  const hoursTo = (time) => Math.round((Date.parse(time) - Date.now()) / HOUR);
  expect(hoursTo((await cli.json('sessions', 'keep', 'example.com', '30', 'days')).keptUntil)).toBe(720);
  expect(hoursTo((await cli.json('mcp', 'token', 'create', '--expires', '12', 'hours')).expiresAt)).toBe(12);
  expect(await cli.json('audit', '--since', '1', 'hour', 'ago')).not.toEqual([]);
  expect(await cli.run(['sessions', 'keep', 'example.com', '1 month'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('write days or weeks'),
  });
});
