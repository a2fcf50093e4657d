// The expiry cell of a cookie table. Developer tools write it for people, in their language and their time zone.
import { DAY, HOUR, MINUTE, SECOND } from '../../../base/time.js';
import { EXACT_DATE, readExpiry } from '../cookie-file.js';

/** The units in which Chrome writes a Max-Age in English. */
const UNITS: Record<string, number> = { μs: 0, ms: 1, s: SECOND, min: MINUTE, hrs: HOUR, days: DAY };

/** A date in digits may begin with its day or its month, and has no time zone. This is the latest that it can mean. */
function latestDate(cell: string): number {
  const numbers = /(\d+)\D{1,2}(\d{1,2})\D{1,2}(\d+)/.exec(cell)?.slice(1).map(Number) ?? [];
  const [a = 0, b = 0, c = 0] = numbers;
  const readings =
    a > 1900
      ? [[a, b, c]]
      : [
          [c, a, b],
          [c, b, a],
        ];
  const times = readings.flatMap(([year = 0, month = 0, day = 0]) =>
    year > 1900 && month <= 12 && day <= 31 ? Date.UTC(year, month - 1, day) : [],
  );
  const inWords = /\d{4}/.test(cell) ? Date.parse(cell) : Number.NaN;
  return (times.length > 0 ? Math.max(...times) : inWords) + 2 * DAY;
}

/** Undefined for a session cookie, and NaN for a cell that cannot be read. */
export function readTableExpiry(cell: string, now: number): number | undefined {
  // The word for a session cookie differs by language, and has no digit in any.
  if (!/\d/.test(cell)) return undefined;
  if (EXACT_DATE.test(cell) || /^(0|-1|\d{10,}(\.\d+)?)$/.test(cell)) return readExpiry(cell);
  const [, amount, unit = ''] = /^(-?\d+(?:[.,]\d+)?)\s*(\D+)$/.exec(cell) ?? [];
  if (amount === undefined) return latestDate(cell);
  const length = Number(amount.replace(',', '.'));
  return length <= 0 ? 0 : now + length * (UNITS[unit] ?? Number.NaN);
}
