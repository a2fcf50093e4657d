import { expect, it } from 'vitest';
import { chooseTier, startsInBrowser } from '../../../src/use/read/choose-tier.js';

const WISH = { render: 'auto', isCustom: false, isRaw: false, scrolls: false, hasSession: true, isBarred: false };
const PLAIN_PAGE = {
  doubt: 'none',
  unfinished: false,
  wantsOtherVersion: false,
  isPage: true,
  stopsAtSignOn: false,
  lacksWantedText: false,
  usesStorage: false,
  hasScriptFiles: false,
};

it.each([
  [false, {}],
  [true, { render: 'always' }],
  [true, { scrolls: true }],
  [false, { render: 'never', scrolls: true }],
  [false, { render: 'always', isBarred: true }],
  [false, { render: 'always', isCustom: true }],
])('starts in the browser: %s, for %o', (expected, wish) => {
  expect(startsInBrowser({ ...WISH, ...wish })).toBe(expected);
});

it.each([
  ['http', {}, {}],
  ['as_sent', { render: 'never' }, { doubt: 'certain', wantsOtherVersion: true }],
  ['as_sent', { isCustom: true }, { doubt: 'certain' }],
  ['as_sent', { render: 'always' }, { stopsAtSignOn: true }],
  ['browser_if_any', {}, { wantsOtherVersion: true, isPage: false }],
  ['browser', { render: 'always' }, { isPage: false }],
  ['http', {}, { isPage: false, doubt: 'certain', usesStorage: true }],
  ['browser', { isRaw: true }, { lacksWantedText: true }],
  ['http', {}, { lacksWantedText: true, wall: 'certain' }],
  ['http', { isRaw: true }, { doubt: 'certain', usesStorage: true }],
  ['browser', {}, { usesStorage: true, wall: 'certain' }],
  ['browser', {}, { wall: 'possible', unfinished: true }],
  ['http', { hasSession: false }, { wall: 'possible', unfinished: true, doubt: 'certain' }],
  ['http', {}, { wall: 'certain', unfinished: true }],
  ['http', {}, { wall: 'possible' }],
  ['browser', {}, { doubt: 'certain', remembered: 'http' }],
  ['compare', {}, { doubt: 'likely' }],
  ['http', {}, { doubt: 'likely', remembered: 'http' }],
  ['browser', {}, { doubt: 'likely', remembered: 'browser' }],
  ['compare', {}, { doubt: 'place' }],
  ['http', {}, { doubt: 'place', drawsByScript: false }],
  ['http', {}, { doubt: 'scripts', remembered: 'browser' }],
  ['compare', {}, { doubt: 'scripts', drawsByScript: true }],
  ['read_scripts', {}, { doubt: 'scripts', hasScriptFiles: true }],
  ['http', {}, { doubt: 'scripts', hasScriptFiles: true, remembered: 'http' }],
])('chooses %s for the wish %o and the answer %o', (tier, wish, answer) => {
  expect(chooseTier({ ...WISH, ...wish }, { ...PLAIN_PAGE, ...answer })).toBe(tier);
});
