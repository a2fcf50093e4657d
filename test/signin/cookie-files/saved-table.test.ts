import { expect, it } from 'vitest';
import { readCookieFile } from '../../../src/signin/cookie-files/recognise.js';

const HEADING = ['Name', 'Value', 'Domain', 'Path', 'Expires / Max-Age', 'Size', 'HttpOnly', 'Secure', 'SameSite'];
const ROWS = [
  ['sid', 'abc==', '.example.org', '/', '2100-01-01T00:00:00.000Z', '8', '✓', '✓', 'Lax'],
  ['prefs', '{"a":1,"b":"é"}', 'www.example.org', '/app', 'Session', '20', '', '', ''],
];
const COOKIES = [
  { name: 'sid', value: 'abc==', domain: '.example.org', expiresAt: Date.UTC(2100, 0), secure: true, httpOnly: true },
  { name: 'prefs', value: '{"a":1,"b":"é"}', path: '/app', expiresAt: undefined, secure: false, httpOnly: false },
];

function csv(rows, delimiter = ',', quotesAll = false) {
  const cell = (text) =>
    quotesAll || text.includes(delimiter) || text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text;
  return rows.map((row) => `${row.map(cell).join(delimiter)}\r\n`).join('');
}
const read = (text, encoding = 'utf8') => readCookieFile(Buffer.from(text, encoding));
const WHOLE = [HEADING, ...ROWS];

it.each([
  ['commas', csv(WHOLE)],
  ['semicolons and no heading', csv(ROWS, ';')],
  ['every cell quoted, after a byte-order mark', `\ufeff${csv(WHOLE, ',', true)}`],
  ['tabs in UTF-16', `\ufeff${csv(WHOLE, '\t')}`, 'utf16le'],
  ['tabs in UTF-16 and no heading', `\ufeff${csv(ROWS, '\t')}`, 'utf16le'],
  ['a title and empty rows', `sep=;\nMy cookies;;\n;;\n${csv(WHOLE, ';')};;;\n`],
  ['its columns in another order', csv(WHOLE.map((row) => row.toReversed()))],
  ['ticks that the code page lacked', csv(WHOLE).replaceAll('✓', '?')],
  ['translated flags', csv(WHOLE, ';').replaceAll('✓', 'WAHR').replace(';20;;', ';20;FALSCH;FALSCH')],
])('reads a cookie table saved with %s', (_, text, encoding) => {
  expect(read(text, encoding)).toMatchObject({ cookies: COOKIES, problems: [] });
});

it("reads an extension's columns", () => {
  const text =
    'domain,expirationDate,hostOnly,name,sameSite,secure,value\nexample.org,4102444800.5,false,a,no_restriction,true,1';
  expect(read(text)).toMatchObject({
    cookies: [{ domain: '.example.org', path: '/', expiresAt: 4102444800500, sameSite: 'None', secure: true }],
    problems: [],
  });
});

it('keeps the quotation marks of a pasted value, and drops those that its size shows a spreadsheet added', () => {
  const { cookies } = read('a\t"1,2"\texample.org\t/\tSession\t6\nb\t"1,2"\texample.org\t/\tSession\t4');
  expect(cookies.map(({ value }) => value)).toEqual(['"1,2"', '1,2']);
});

it.each(['1.23457E+18', '#NAME?', '7'])('leaves out a value that a spreadsheet made into %s', (value) => {
  const { cookies, problems } = read(csv([...WHOLE, ['id', value, 'example.org', '/', 'Session', '5']]));
  expect([cookies.length, problems]).toEqual([2, [expect.stringMatching(/^Line 4 .*spreadsheet has changed/)]]);
});

it('leaves out a row whose cells have shifted, and refuses a table that is cut short', () => {
  expect(read(`${csv(WHOLE)}id,1,2,example.org,/,Session`).problems).toEqual([expect.stringMatching(/^Line 4 /)]);
  expect(() => read(`${csv(WHOLE)}id,"hidden`)).toThrow(/^This table has a quotation mark that is never closed/);
});
