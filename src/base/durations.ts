// Lengths of time as people write them: `30d`, `1d12h`, `30 days`, `a week`, `1 hour and 30 minutes`.
import { DAY, HOUR, MINUTE, SECOND } from './time.js';

const UNITS: [ms: number, names: string][] = [
  [SECOND, 's sec secs second seconds'],
  [MINUTE, 'm min mins minute minutes'],
  [HOUR, 'h hr hrs hour hours'],
  [DAY, 'd day days'],
  [7 * DAY, 'w wk wks week weeks'],
  [365 * DAY, 'y yr yrs year years'],
];
const MONTH = /^(mos?|mons?|mths?|months?)$/i;
const PART = /(\d+(?:\.\d+)?|\.\d+|(?:an?|one)(?= ))[ -]?([a-z]+)(?:,? and |, | )?/giy;

const lengthOf = (unit: string) => UNITS.find(([, names]) => names.split(' ').includes(unit.toLowerCase()))?.[0];

/** Each amount with its unit, or none if the text holds anything else. */
function partsOf(text: string): { amount: number; unit: string }[] {
  const plain = text.trim().replace(/\s+/g, ' ');
  const found = [...plain.matchAll(PART)];
  const parts = found.map(([, amount = '', unit = '']) => ({ amount: /\d/.test(amount) ? Number(amount) : 1, unit }));
  const isWhole = found.map(([all]) => all).join('') === plain;
  return isWhole && parts.every(({ unit }) => lengthOf(unit) || MONTH.test(unit)) ? parts : [];
}

/** Whether the text is amounts with units and nothing else, although it may be ambiguous. */
export const looksLikeDuration = (text: string): boolean => partsOf(text).length > 0;

/** A sentence on why the text could be read in more than one way, if it could. */
export function ambiguityOf(text: string): string | undefined {
  if (/^\s*[\d.]*\d\s*$/.test(text)) return 'The number needs a unit, such as hours or days.';
  if (/\d,\d/.test(text)) return 'A comma in a number can be read in two ways, so write 1.5 or 1500.';
  if (/\d\s*$/.test(text) && looksLikeDuration(`${text}s`)) return 'The last number needs a unit too, as in 1h30m.';
  const units = partsOf(text).map(({ unit }) => unit);
  if (units.includes('M')) return 'M could be minutes or months, so write minutes, or days.';
  if (units.some((unit) => MONTH.test(unit))) return 'Months differ in length, so write days or weeks.';
  const lengths = units.map((unit) => lengthOf(unit) ?? 0);
  const isFalling = lengths.every((ms, index) => ms < (lengths[index - 1] ?? Infinity));
  return isFalling ? undefined : 'Give each unit once, and the largest first.';
}

/** In milliseconds. Undefined for a text that is no length of time, or is ambiguous. A year is 365 days. */
export function parseDuration(text: string): number | undefined {
  const parts = partsOf(text);
  if (parts.length === 0 || ambiguityOf(text)) return undefined;
  return parts.reduce((sum, { amount, unit }) => sum + amount * (lengthOf(unit) ?? 0), 0);
}
