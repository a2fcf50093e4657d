import { expect, it } from 'vitest';
import { readTable } from '../../../src/signin/cookie-files/formats/devtools-table.js';
import { readJsonCookies } from '../../../src/signin/cookie-files/formats/json-cookies.js';

const outcome = ({ cookies: [cookie], problems }) =>
  cookie.sameSite ?? (/its SameSite could not be read/.test(problems.join()) ? 'warned' : 'unset');

it.each([
  [' STRICT ', 'Strict', 'Strict'],
  ['lax', 'Lax', 'Lax'],
  ['None', 'None', 'None'],
  ['', 'unset', 'unset'],
  ['Unset', 'unset', 'unset'],
  ['no_restriction', 'warned', 'None'],
  ['unspecified', 'warned', 'unset'],
  ['N/A', 'unset', 'warned'],
  ['—', 'unset', 'warned'],
  ['2', 'unset', 'warned'],
  ['constructor', 'warned', 'warned'],
])('takes the SameSite "%s" as %s in a table, and as %s in JSON', (sameSite, inTable, inJson) => {
  const table = readTable(`id\tvalue\texample.com\t/\tSession\t7\t\t✓\t${sameSite}`, undefined);
  const json = readJsonCookies([{ name: 'id', value: 'value', domain: 'example.com', secure: true, sameSite }]);
  expect([outcome(table), outcome(json)]).toEqual([inTable, inJson]);
});
