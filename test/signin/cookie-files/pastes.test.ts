import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { importSessions } from '../../../src/signin/cookie-files/import.js';
import { machine } from '../../support/cli.js';
import { cookiesOf, openHome } from '../../support/homes.js';
import { serve } from '../../support/servers.js';
import { inTerminal } from '../../support/terminal.js';

const CONSENT = { CONSENT_GRANT: 'session_capture' };
const SITE = 'https://app.example.com/';
const VALUE = 'k$7`Qz=="é';

function imported(text, sites = [SITE], container = undefined) {
  const [home, warnings] = [openHome({ env: CONSENT }), []];
  importSessions(home, Buffer.from(text), sites, (warning) => warnings.push(warning), container);
  return { home, warnings, values: cookiesOf(home), cookies: home.requireSession('example.com').cookies };
}

const har = (...entries) => JSON.stringify({ log: { version: '1.2', entries } });
const entry = (second, url, request, response = {}) => ({
  startedDateTime: new Date(Date.now() - 60_000 + second * 1000).toISOString(),
  request: { url, headers: [], cookies: [], ...request },
  response,
});
const header = (name, value) => ({ headers: [{ name, value }] });
const quickManager = (name, value, store = 'firefox-default') => ({
  'Host raw': 'https://.example.com/',
  'Name raw': name,
  'Content raw': value,
  'Path raw': '/',
  'Expires raw': '0',
  'This domain only raw': 'false',
  'Store raw': store,
});

it.each([
  [
    "Chrome's table",
    `Name\tValue\tDomain\tPath\tExpires / Max-Age\nsid\t${VALUE}\t.example.com\t/\tSitzung\t13\t✓\t✓\tLax\t\t\tMedium\nb\t2\tN/A\tN/A\tN/A\t2`,
  ],
  [
    'Copy as fetch',
    `fetch("${SITE}", ${JSON.stringify({ headers: { cookie: `sid=${VALUE}; b=2` }, body: '}' }, null, 2)}); ;\nfetch("https://other.org/", {"headers": {"cookie": "c=3"}});`,
  ],
  [
    'Copy all as cURL',
    `curl 'https://other.org/' -b 'c=3' ;\ncurl '${SITE}' \\\n  -b 'sid=${VALUE}; b=2' ;\ncurl 'data:,x'`,
  ],
  [
    'Copy as PowerShell',
    [
      '$session = New-Object Microsoft.PowerShell.Commands.WebRequestSession',
      '$session.Cookies.Add((New-Object System.Net.Cookie("sid", "k`$7``Qz==`"$([char]233)", "/", ".example.com")))',
      '$session.Cookies.Add((New-Object System.Net.Cookie("b", "2", "/", "app.example.com:443")))',
      `Invoke-WebRequest -UseBasicParsing -Uri "${SITE}" \`\n-WebSession $session`,
    ].join('\n'),
  ],
  [
    "Chrome's HAR",
    har(
      entry(0, SITE, {
        cookies: [
          { name: 'sid', value: VALUE, domain: '.example.com', path: '/', expires: '1969-12-31T23:59:59.000Z' },
          { name: 'b', value: '2', domain: 'app.example.com' },
        ],
      }),
    ),
  ],
  [
    "Firefox's HAR, in which the token is replaced",
    har(
      entry(2, SITE, header('Cookie', 'sid=old; b=2')),
      entry(
        1,
        SITE,
        header('Cookie', 'sid=old; gone=1'),
        header('Set-Cookie', `sid=${VALUE}; Domain=example.com; Path=/\ngone=; Max-Age=0`),
      ),
      entry(3, 'https://other.org/', header('Cookie', 'c=3')),
    ),
  ],
  [
    "Firefox's Copy All",
    JSON.stringify({
      'Cookies der Antwort': { sid: { path: '/', value: VALUE } },
      'Cookies der Anfrage': { b: '2', sid: 'old' },
    }),
  ],
  [
    "Firefox's Copy All of headers",
    JSON.stringify({ 'Request Headers (1 kB)': header('Cookie', `sid=${VALUE}; b=2`) }),
  ],
  ['Cookie Quick Manager', JSON.stringify([quickManager('sid', VALUE), quickManager('b', '2')])],
  [
    'Set-Cookie lines',
    `< HTTP/2 200\n< set-cookie: sid=${VALUE}; Domain=example.com; Secure\n< set-cookie: b=2; Max-Age=900`,
  ],
  ['a bare Set-Cookie value', `sid=${VALUE}; Path=/; HttpOnly\nb=2; Path=/`],
  ['an object', `cookies = ${JSON.stringify({ sid: VALUE, b: 2 })}`],
  ['one pair a line', `sid=${VALUE}\n\n b = 2\n`],
  [
    'a printed Python list',
    `[{'name': 'sid', 'value': '${VALUE}', 'domain': '.example.com', 'secure': True, 'expiry': None}, {'name': 'b', 'value': '2'}]`,
  ],
  [
    'JSON with a trailing comma, in a fence',
    `\`\`\`json\n[\n\u00a0{"name": "sid", "value": ${JSON.stringify(VALUE)},},\n{"name": "b", "value": "2"},\n]\n\`\`\`\n`,
  ],
])('reads %s', (_, text) => {
  const { values, cookies, warnings } = imported(text);
  expect([values, cookies.length, warnings.filter((warning) => !/expired/.test(warning))]).toEqual([
    { sid: VALUE, b: '2' },
    2,
    [],
  ]);
});

it("keeps a table's flags apart, in Chrome's order and in Safari's", () => {
  const row = (name, size) => `${name}\tx\t.example.com\t/\t2999-01-01T00:00:00.000Z\t${size}\t✓\t\tStrict`;
  expect(imported(`${row('chrome', 7)}\n${row('safari', '7 B')}`).cookies).toMatchObject([
    { httpOnly: true, secure: false, sameSite: 'Strict', expiresAt: Date.UTC(2999, 0) },
    { httpOnly: false, secure: true },
  ]);
});

it.each([
  [`fetch("${SITE}", {"headers": {"accept": "*/*"}, "credentials": "include"});`, /leaves the cookies out.*Node\.js/],
  [har(entry(0, SITE, {})), /sensitive data/],
  [`curl '${SITE}' -H 'accept: */*'`, /sent with no cookie/],
  ['Host: app.example.com\nAccept: */*', /no Cookie header/],
  [`${SITE}?next=1`, /is an address/],
  ['<!doctype html><a href="?a=b">', /markup/],
  ['0123456789abcdef==', /without a cookie's name/],
  ['sid  abc  .example.com  /  Session  6', /spaces in place of its tabs/],
  ['Cookie: theme=dark; sid=0123…cdef', /the cookie "sid" was shortened/],
  [`curl '${SITE}' -H 'Authorization: Bearer 01234567…'`, /Authorization header was shortened/],
  [`${'['.repeat(100_000)}${']'.repeat(100_000)}`, /more than 200 deep/],
  ['GET / HTTP/1.1\nHost: bank.org\nCookie: sid=1', /nothing for example.com.*It has: bank.org/],
  ["[{name: 'sid', value: '1'},\n... 3 more items]", /console has left a part out/],
  [':authority\nbank.org\ncookie\nsid=1', /nothing for example.com.*It has: bank.org/],
  ['<RequestsCookieJar[<Cookie sid=1 for .example.com/>]>', /get_dict/],
  ['[{“name”: “sid”}]', /quotation marks/],
])('says why paste %# holds no login', (text, why) => {
  expect(() => imported(text)).toThrow(why);
});

it('never merges containers, and takes the one that is named', () => {
  const text = JSON.stringify([
    quickManager('sid', 'private'),
    quickManager('only', 'private'),
    quickManager('sid', 'work', 'firefox-container-2'),
  ]);
  expect(() => imported(text)).toThrow(/--container: firefox-container-2, firefox-default/);
  expect(imported(text, [], 'firefox-container-2').values).toEqual({ sid: 'work' });
});

it('stops warning after 50', () => {
  const { warnings } = imported(`.example.com\tTRUE\t/\tTRUE\t0\tsid\tx\n${'junk\n'.repeat(1000)}`);
  expect([warnings.length, warnings.at(-1)]).toEqual([51, expect.stringMatching(/^950 more/)]);
});

it('reads a long paste whole from a terminal, and does not show it', async () => {
  const home = openHome();
  const pairs = Array.from({ length: 40 }, (_, n) => [`name${n}`, `hidden${n}`.padEnd(500, 'x')]);
  const terminal = inTerminal(machine(home.directory, CONSENT), ['import', '-', '--site', SITE]);
  await terminal.answer(/Paste it/, `Cookie: ${pairs.map((pair) => pair.join('=')).join('; ')}\r\x04`);
  expect(await terminal.done).toEqual({ code: 0, output: expect.not.stringContaining('hidden') });
  expect(cookiesOf(home)).toEqual(Object.fromEntries(pairs));
});

const hop = (host, ...cookies) =>
  `> GET / HTTP/1.1\n> Host: ${host}\n> \n< HTTP/1.1 302 Found\n${cookies.map((one) => `< Set-Cookie: ${one}\n`).join('')}`;
const dated = (name, expiry) => `${name}\tx\t.example.com\t/\t${expiry}\t4 B`;

it.each([
  [
    'a redirect to another site',
    hop('app.example.com', 'sid=app') + hop('sso.other.org', 'sid=sso', 'idp=1', 'forged=1; Domain=example.com'),
    { sid: 'app' },
    /Set-Cookie 4 was left out/,
  ],
  [
    'joined Set-Cookie headers',
    'Set-Cookie: sid=1,x=2; Expires=Tue, 04 Mar 2999 05:06:07 GMT; Path=/, b=2; HttpOnly',
    { sid: '1,x=2', b: '2' },
  ],
  ['a name that is sent twice', 'Cookie: sid=near; sid=far', { sid: 'near' }, /"sid" was sent twice/],
  [
    'dates and lengths of time in a table',
    [
      dated('sid', '25.03.2999, 05:06:07'),
      dated('hour', '1.0 hrs'),
      dated('odd', '3 Tage'),
      ...['3/25/2021, 5:06:07 AM', '2021/3/25 5:06:07', 'Mar 25, 2021, 5:06 AM', '0 ms'].map((cell, n) =>
        dated(`old${n}`, cell),
      ),
    ].join('\n'),
    { sid: 'x', hour: 'x', odd: 'x' },
    /^Line 3: its expiry could not be read.*4 expired cookies/,
  ],
  [
    'expiries as a plain date, and in UTC',
    JSON.stringify(
      ['2999-03-04', 'Tue, 04 Mar 2999 10:00:00 UTC', '2021-03-04'].map((expires, n) => ({
        name: `sid${n}`,
        value: 'x',
        expires,
      })),
    ),
    { sid0: 'x', sid1: 'x' },
    /^1 expired cookie/,
  ],
  ['a table from a spreadsheet', '"sid"\t"a""b"\t".example.com"\t"/"\t""', { sid: 'a"b' }],
  ['values that are no text', '{"sid": "1", "z": null, "f": 1.10}', { sid: '1' }, /"z".*left out.*"f"/],
  ["Python's pprint", "[{'name': 'sid',\n 'value': 'a '\n 'b', 'path': undefined}]", { sid: 'a b' }],
  [
    'an unknown SameSite',
    '[{"name": "sid", "value": "1", "sameSite": "Lax."}]',
    { sid: '1' },
    /its SameSite could not/,
  ],
  ['JSON under a comment', '// from the wiki\n{"sid": "1"}', { sid: '1' }],
  ['a block in a message', 'Here it is:\n```\n# the wiki\nsid=1\n```\nThanks', { sid: '1' }],
  ['an answer that holds no cookies', '{"error": "denied"}', { error: 'denied' }, /None .* looks like a login/],
  ['a value with dots', 'sid=0123456789...abc', { sid: '0123456789...abc' }, /three dots/],
])('takes what a browser would have of %s, and warns of the rest', (_, text, expected, warning = /^$/) => {
  const { values, warnings } = imported(text);
  expect([values, warnings.join(' ')]).toEqual([expected, expect.stringMatching(warning)]);
});

it('reads a first paste, and then asks for consent', async () => {
  const home = openHome();
  const terminal = inTerminal(machine(home.directory), ['import', '-']);
  await terminal.answer(/Paste it/, "curl 'https://my.example.com/' -b 'sid=hidden'\r\x04");
  await terminal.answer(/on these terms/, 'y');
  expect([(await terminal.done).code, cookiesOf(home)]).toEqual([0, { sid: 'hidden' }]);
});

it('takes no paste for an answer to a question, and reads the terminal again after one', async () => {
  const site = await serve({ '/': { status: 401, headers: { 'www-authenticate': 'Basic realm="x"' } } });
  const terminal = inTerminal(machine(openHome().directory), ['login', site.origin, '--http-auth']);
  await terminal.answer(/on these terms/, 'no, not this, but some pasted text\r');
  // Keys that follow a paste at once count as a part of it.
  const agreeing = setInterval(() => terminal.child.stdin.write('y'), 500);
  await terminal.waitFor(/◇/).finally(() => clearInterval(agreeing));
  await terminal.answer(/User name/, 'someone\r');
  await terminal.answer(/Password/, 'wrong\r');
  await terminal.done;
  expect(site.requests.at(-1).headers.authorization).toMatch(/^Basic /);
});

it('leaves nothing of a typed "yes" and its Enter for the shell', async () => {
  const home = openHome();
  const prefix = ['sh', '-c', '"$@"; echo "then: "; read -r line; echo "got [$line]"', 'sh'];
  const terminal = inTerminal(machine(home.directory), ['consent', 'grant'], { prefix });
  await terminal.answer(/on these terms/, 'y');
  await sleep(50);
  terminal.child.stdin.write('es\r');
  await terminal.answer(/then: /, 'next\r');
  expect((await terminal.done).output).toMatch(/Consent recorded.*got \[next\]/s);
});
