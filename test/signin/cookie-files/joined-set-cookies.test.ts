import { expect, it } from 'vitest';
import { readCookieFile } from '../../../src/signin/cookie-files/recognise.js';

const pairsOf = (list) => list.map((pair) => ({ name: pair.split('=')[0], value: pair.replace(/^.*?=/, '') }));

function har(setCookie, listed, sent = 'sid=stale') {
  const entry = {
    request: { url: 'https://shop.example.org/', headers: [{ name: 'Cookie', value: sent }] },
    response: { headers: [{ name: 'Set-Cookie', value: setCookie }], cookies: pairsOf(listed) },
  };
  return readCookieFile(Buffer.from(JSON.stringify({ log: { entries: [entry] } })));
}
const held = ({ cookies }) => Object.fromEntries(cookies.map(({ name, value }) => [name, value]));

it.each([
  ['after an attribute', 'a=1; Path=/, sid=new; HttpOnly', [], { a: '1' }],
  ['after a flag, with no space', 'a=1; Secure,sid=new', [], { a: '1' }],
  ['after a date', 'a=1; Expires=Fri, 01 Jan 2100 00:00:00 GMT, sid=new', [], { a: '1' }],
  ['after an old-style date', 'a=1; expires=Friday, 01-Jan-2100 00:00:00 GMT, sid=new', [], { a: '1' }],
  ['with no attributes', 'a=1, 2fa=2, sid=new', ['a=1', '2fa=2', 'sid=new'], { a: '1', '2fa': '2' }],
  ['with no attributes, by a name that was sent', 'a=1; Path=/, b=2, sid=new', [], { a: '1', b: '2' }],
  ['by lines and commas', 'a=1\r\nb=2; Path=/, sid=new\n', [], { a: '1', b: '2' }],
  ['around a value with commas', 'a=1; Path=/, p=x=1,sid=2, 3; Path=/, sid=new', [], { a: '1', p: 'x=1,sid=2, 3' }],
  ['after a quoted value', 'p="x, sid=2"; Path=/, sid=new', [], { p: '"x, sid=2"' }],
  ['after a value that the browser lists whole', 'p=x, sid=2\nsid=new', ['p=x, sid=2', 'sid=new'], { p: 'x, sid=2' }],
])('separates Set-Cookie headers that a HAR file joins %s', (_, header, listed, others) => {
  const file = har(header, listed);
  expect([held(file), file.problems]).toEqual([{ ...others, sid: 'new' }, []]);
});

it('gives each of the joined cookies its own attributes', () => {
  const { cookies } = har('a=1; Expires=Fri, 01 Jan 2100 00:00:00 GMT; Path=/a, sid=new; HttpOnly; Path=/', []);
  expect(cookies.map(({ path, httpOnly, expiresAt }) => [path, httpOnly, expiresAt !== undefined])).toEqual([
    ['/a', false, true],
    ['/', true, false],
  ]);
});

it('warns where nothing shows whether a comma joins two cookies', () => {
  const pasted = readCookieFile(Buffer.from('Set-Cookie: a=1, b=2; Path=/'), 'example.org');
  for (const file of [har('a=1, b=2; Path=/', []), pasted]) {
    expect(held(file).a).toBe('1, b=2');
    expect(file.problems).toEqual([expect.stringContaining('may be two that were joined')]);
  }
});
