import fc from 'fast-check';
import { expect, it } from 'vitest';
import { compareCookies, firstHistory } from '../../../src/signin/extension/host/compare.js';
import { cookie, HOUR, NOW } from '../../support/homes.js';

const PROVEN = { revision: 2 ** 12 };
const sid = (value, rest = {}) => cookie('sid', value, rest);

/** Both sides begin with these cookies. Each call compares once more, and tells which values go where. */
function comparing(...first) {
  let history = firstHistory(first);
  return (browser, vault, moment = 'passing', hasStood = false) => {
    const result = compareCookies({
      site: 'example.com',
      browser,
      vault,
      history,
      moment,
      now: NOW,
      hasStood: () => hasStood,
    });
    ({ history } = result);
    const valuesOf = (cookies) => cookies.map(({ value, expiresAt }) => (expiresAt === 0 ? 'deleted' : value)).join();
    return Object.defineProperty([valuesOf(result.toVault), valuesOf(result.toBrowser)], 'result', { value: result });
  };
}

it.each([
  ['nothing changed', [sid('a')], [sid('a')], 'passing', ['', '']],
  ['the browser has a new value', [sid('b')], [sid('a')], 'passing', ['b', '']],
  ['the vault has a new value', [sid('a')], [sid('b', PROVEN)], 'passing', ['', 'b']],
  ['both have', [sid('b')], [sid('c', PROVEN)], 'passing', ['b', '']],
  ['a sink got its value with a login page', [sid('a')], [sid('b', { ...PROVEN, walled: true })], 'passing', ['', '']],
  ['a sink has not said yet what its value came with', [sid('a')], [sid('b', { revision: 1 })], 'passing', ['', '']],
  ['a sink got bytes that are not UTF-8', [sid('a')], [sid('caf\udce9', PROVEN)], 'passing', ['', '']],
  ['the browser had lost such bytes in telling it', [], [sid('caf\ufffd', PROVEN)], 'start', ['', '']],
  ['a sink got UTF-8', [sid('a')], [sid('café🍪', PROVEN)], 'passing', ['', 'café🍪']],
  ['a sink was told to delete it', [sid('a')], [sid('', { deleted: true })], 'settled', ['', '']],
  ['it went while the browser may be closing', [], [sid('a')], 'passing', ['', '']],
  ['it went, and the browser stayed', [], [sid('a')], 'settled', ['deleted', '']],
  ['it ended with the last run', [], [sid('a')], 'start', ['', 'a']],
])('when %s', (_, browser, vault, moment, expected) => {
  expect(comparing(sid('a'))(browser, vault, moment)).toEqual(expected);
});

it('gives a value that no page has vouched for once it has stood', () => {
  expect(comparing(sid('a'))([sid('a')], [sid('b', { revision: 1 })], 'passing', true)).toEqual(['', 'b']);
});

it('takes neither its own echo nor the file of a browser that crashed for news', () => {
  const compare = comparing(sid('a'));
  compare([sid('a')], [sid('b', PROVEN)]);
  expect(compare([sid('b')], [sid('c', PROVEN)])).toEqual(['', 'c']);
  compare([sid('c')], [sid('c', PROVEN)]);
  expect(compare([sid('a')], [sid('c', PROVEN)], 'start')).toEqual(['', 'c']);
});

it('lets a setting go back to what it was', () => {
  const [light, dark] = ['light', 'dark'].map((value) => cookie('theme', value, { httpOnly: false }));
  const compare = comparing(sid('a'), light);
  compare([sid('a'), dark], [sid('a'), light]);
  expect(compare([sid('a'), light], [sid('a'), dark])).toEqual(['light', '']);
});

it('passes on a later expiry once, and does not take a cookie that ran out for a deleted one', () => {
  const until = (hours) => sid('a', { expiresAt: NOW + hours * HOUR });
  const compare = comparing(until(1));
  expect([compare([until(2)], [until(1)]), compare([until(2)], [until(9)]), compare([until(3)], [until(9)])]).toEqual([
    ['a', ''],
    ['', 'a'],
    ['', ''],
  ]);
  expect(comparing(until(-1))([], [until(9)], 'settled')).toEqual(['', 'a']);
});

it('leaves it to a check when a session cookie is another after a restart', () => {
  const { result } = comparing(sid('a'))([sid('stranger')], [sid('a')], 'start');
  expect(result.contested).toEqual([{ cookie: sid('a'), isLikelier: true }]);
});

it('never puts an older value over a newer one, whenever the writes arrive and the browser restarts', () => {
  const moves = fc.array(fc.constantFrom('browser', 'sink', 'compare', 'write', 'restart', 'crash'), { maxLength: 30 });
  const property = fc.property(moves, (history) => {
    const compare = comparing(sid('0'));
    let [browser, vault, newest, pending, onDisk] = [0, 0, 0, undefined, 0];
    const level = (moment) => {
      const [toVault, toBrowser] = compare([sid(`${browser}`)], [sid(`${vault}`, PROVEN)], moment);
      if (toVault) expect(Number(toVault)).toBeGreaterThan(vault);
      if (toVault) vault = Number(toVault);
      pending = toBrowser ? { value: Number(toBrowser), over: browser } : undefined;
    };
    const write = () => {
      if (pending?.over === browser) expect(pending.value).toBeGreaterThan(browser);
      if (pending?.over === browser) browser = pending.value;
      pending = undefined;
    };
    for (const move of history) {
      // Only the side with the newest value can be given the next.
      if (move === 'browser' && browser === newest) browser = ++newest;
      if (move === 'sink' && vault === newest) vault = ++newest;
      if (move === 'write') write();
      if (move === 'compare' || move === 'crash') level('passing');
      if (move === 'restart') onDisk = browser;
      if (move === 'crash') browser = onDisk;
      if (move === 'restart' || move === 'crash') level('start');
    }
    level('passing');
    write();
    expect([browser, vault]).toEqual([newest, newest]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
