import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { exportSession } from '../../../src/signin/cookie-files/export.js';
import { importSessions } from '../../../src/signin/cookie-files/import.js';
import { readCookieFile } from '../../../src/signin/cookie-files/recognise.js';
import { cookiesOf, fakeClock, NOW, openHome, signIn, writeYaml } from '../../support/homes.js';

const read = (text, target) =>
  readCookieFile(Buffer.from(typeof text === 'string' ? text : JSON.stringify(text)), target);
const consenting = (options) => openHome({ env: { CONSENT_GRANT: 'session_capture' }, ...options });
const line = (fields) => fields.replaceAll('|', '\t');
const LATER = 1_900_000_000;

describe('cookies.txt', () => {
  it.each([
    [
      '#HttpOnly_.example.com|TRUE|/a|TRUE|1900000000|sid|v',
      { domain: '.example.com', path: '/a', httpOnly: true, secure: true, expiresAt: LATER * 1000 },
    ],
    ['example.com|FALSE|/|FALSE|0|sid|v', { domain: 'example.com', expiresAt: undefined }],
    ['example.com|FALSE|/|FALSE||sid|v', { expiresAt: undefined, name: 'sid' }],
    ['example.com|FALSE|/|FALSE|-1|sid|', { expiresAt: undefined, value: '' }],
    ['example.com|FALSE|/|FALSE|0|sid', { value: '' }],
    ['example.com|FALSE|/|FALSE|1900000000.5|sid|"a=b c"', { expiresAt: LATER * 1000 + 500, value: '"a=b c"' }],
    ['example.com|FALSE|/|FALSE|1900000000000|sid|v', { expiresAt: LATER * 1000 }],
    ['example.com|FALSE|/|FALSE|13544473600000000|sid|v', { expiresAt: LATER * 1000 }],
    ['example.com   false  /   FALSE  1900000000  sid  a b', { name: 'sid', value: 'a b' }],
    ['example.com|TRUE|/|FALSE|0|sid|v', { domain: '.example.com' }],
    ['.example.com|FALSE|/|FALSE|0|sid|v', { domain: '.example.com' }],
    ['.example.com|TRUE|/|FALSE|0|__Host-sid|v', { domain: 'example.com', secure: true }],
    ['127.0.0.1:8080|TRUE|/|FALSE|0|sid|v', { domain: '127.0.0.1', sourcePort: 8080 }],
  ])('reads %s', (fields, expected) => {
    expect(read(line(fields))).toMatchObject({ cookies: [expected], problems: [] });
  });

  it('names a bad line, never its value, and keeps the rest', () => {
    const lines = [
      'hidden-1 broken',
      '.co.uk|TRUE|/|FALSE|0|wide|hidden-2',
      '.com|TRUE|/|FALSE|0|a|hidden-3',
      'example.com|FALSE|/|FALSE|soon|a|hidden-4',
      'example.com|FALSE|/|FALSE|0|good|v',
    ];
    const { cookies, problems } = read(line(lines.join('\n')));
    expect(cookies).toMatchObject([{ name: 'good' }]);
    expect(problems).toEqual(
      [/^Line 1/, /^Line 2 \("wide"\).*public suffix/, /^Line 3.*public suffix/, /^Line 4.*expiry/].map((pattern) =>
        expect.stringMatching(pattern),
      ),
    );
    expect(problems.join()).not.toContain('hidden');
  });
});

describe('JSON', () => {
  const top = 'https://example.com';

  it.each([
    [
      { sameSite: 'no_restriction', expirationDate: LATER + 0.25 },
      { sameSite: 'None', expiresAt: LATER * 1000 + 250 },
    ],
    [
      { sameSite: 'unspecified', expires: -1 },
      { sameSite: undefined, expiresAt: undefined },
    ],
    [
      { sameSite: null, session: true, expirationDate: 5 },
      { sameSite: undefined, expiresAt: undefined },
    ],
    [
      { sameSite: 'STRICT', hostOnly: false },
      { sameSite: 'Strict', domain: '.example.com' },
    ],
    [{ domain: '.example.com', hostOnly: true }, { domain: 'example.com' }],
    [
      { domain: undefined, url: 'https://www.example.com/x' },
      { domain: 'www.example.com', secure: true },
    ],
    [{ partitionKey: top }, { partitionKey: { topLevelSite: top, hasCrossSiteAncestor: false } }],
    [
      { domain: 'widget.org', partitionKey: { topLevelSite: top } },
      { partitionKey: { topLevelSite: top, hasCrossSiteAncestor: true } },
    ],
    [
      { partitionKey: { sourceOrigin: top, hasCrossSiteAncestor: true } },
      { partitionKey: { topLevelSite: top, hasCrossSiteAncestor: true } },
    ],
    [{ partitionKey: null }, { partitionKey: undefined }],
  ])('reads %j', (fields, expected) => {
    const cookies = [{ name: 'sid', value: 'v', domain: 'example.com', ...fields }];
    for (const file of [cookies, { cookies }, { id: 1, result: { cookies } }])
      expect(read(file)).toMatchObject({ cookies: [expected], problems: [] });
  });

  it('drops passkeys and bad entries, and quotes nothing of a broken file', () => {
    const file = read({
      cookies: [null, { name: 'a', value: 'x;hidden', domain: 'example.com' }],
      origins: [],
      credentials: [{ privateKey: 'hidden' }],
    });
    expect(file.problems).toEqual(
      [/^Cookie 1/, /^Cookie 2 \("a"\)/, /passkeys/].map((pattern) => expect.stringMatching(pattern)),
    );
    expect(JSON.stringify(file)).not.toContain('hidden');
    expect(() => read('[{"value": hidden')).toThrow(/^(?!.*hidden).*not valid JSON/);
  });
});

it.each([
  ['a header', 'Cookie: a=1; b="x=y!"', 'https://www.example.com'],
  ['a bare header', 'a=1;b="x=y!";\n', 'https://www.example.com'],
  ['a quoted header', `'a=1; b="x=y!"'`, 'https://www.example.com'],
  ['a wrapped header', 'cookie\na=1;\n b="x=y!"', 'https://www.example.com'],
  [
    'a block of headers',
    'GET / HTTP/1.1\nHost: www.example.com\ncookie: a=1; b="x=y!"\nAccept: */*',
    'https://www.example.com',
  ],
  [
    'cURL for bash',
    `curl 'https://www.example.com/p?q=1' \\\n  -H 'referer: https://other.org/' \\\n  -b $'a=1; b="x=y\\u0021"' --compressed`,
  ],
  ['cURL from Firefox', `curl 'https://www.example.com/' -H 'Cookie: a=1; b="x=y!"'`],
  ['cURL for cmd', 'curl ^"https://www.example.com/^" ^\n  -b ^"a=1; b=^\\^"x=y^!^\\^"^"'],
])('reads %s', (_, text, target) => {
  const where = { domain: 'www.example.com', secure: true };
  expect(read(text, target).cookies).toMatchObject([
    { name: 'a', value: '1', ...where },
    { name: 'b', value: '"x=y!"', ...where },
  ]);
});

it.each([
  line('# Netscape HTTP Cookie File\n.example.com|TRUE|/|TRUE|1900000000|sid|é\nexample.com|FALSE|/|FALSE|0|empty|\n'),
  JSON.stringify([{ name: 'sid', value: 'é', domain: 'example.com' }], null, 2),
  JSON.stringify(
    { cookies: [], origins: [{ origin: 'https://example.com', localStorage: [{ name: 'k', value: 'é' }] }] },
    null,
    2,
  ),
  'Cookie: sid=é\n',
  `curl 'https://example.com/' \\\n -b 'sid=é'\n`,
])('reads %j the same however an editor saved it', (text) => {
  const saved = [
    Buffer.from(`\ufeff${text}`),
    Buffer.from(text.replaceAll('\n', '\r\n')),
    Buffer.from(`\ufeff${text}`, 'utf16le'),
    Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    Buffer.from(`\n${text}\n\n`),
  ];
  const clean = read(text, 'example.com');
  expect(clean.cookies.length + clean.storage.length).toBeGreaterThan(0);
  for (const bytes of saved) expect(readCookieFile(bytes, 'example.com')).toEqual(clean);
  expect(() => readCookieFile(Buffer.from(text, 'latin1'), 'example.com')).toThrow(/Line \d+ is not UTF-8/);
});

describe('import', () => {
  const several = Buffer.from(
    line(
      [
        'a.com|FALSE|/|FALSE|0|sid|a',
        'b.org|FALSE|/|FALSE|0|sid|b',
        'old.net|FALSE|/|FALSE|5|sid|c',
        '127.0.0.1|FALSE|/|FALSE|0|sid|d',
      ].join('\n'),
    ),
  );
  const take = (home, sites, bytes = several) => importSessions(home, bytes, sites, () => {});

  it('lists several sites and takes only those named', () => {
    const home = consenting();
    expect(() => take(home, [])).toThrow('3 sites: 127.0.0.1:PORT, a.com, b.org');
    take(home, ['www.a.com', '127.0.0.1:81']);
    expect(['a.com', 'b.org', '127.0.0.1:81'].map((site) => cookiesOf(home, site)?.sid)).toEqual(['a', undefined, 'd']);
  });

  it('stores nothing without consent, against policy, or when a named site has nothing', () => {
    const home = consenting();
    writeYaml(home.directory, 'blocklist', { domains: [{ pattern: 'b.org' }] });
    expect(() => take(openHome(), ['a.com'])).toThrow(/consent/);
    expect(() => take(home, ['a.com', 'b.org'])).toThrow(/does not allow b\.org/);
    expect(() => take(home, ['a.com', 'old.net'])).toThrow(/nothing for old\.net/);
    for (const text of ['', '[]', 'hello there, you', '# Netscape HTTP Cookie File'])
      expect(() => take(home, ['a.com'], Buffer.from(text))).toThrow(/empty|no usable|not a cookie file/);
    expect(home.sessions.table.all()).toEqual([]);
  });
});

describe('export and then import', () => {
  const text = (letters) =>
    fc.string({ unit: fc.constantFrom(...letters), maxLength: 12 }).map((value) => value.trim());
  const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
  const anyCookie = fc.record({
    name: text('ab_-.$1').filter(Boolean),
    value: text('aZ0 "\'=,%#\\é{'),
    domain: fc.constantFrom('example.com', '.example.com', 'www.example.com'),
    path: fc.constantFrom('/', '/a b', '/a/'),
    expiresAt: maybe(fc.integer({ min: 1, max: 200_000 }).map((seconds) => NOW + seconds * 1000)),
    secure: fc.boolean(),
    httpOnly: fc.boolean(),
    sameSite: fc.constantFrom('Strict', 'Lax', 'None'),
    partitionKey: maybe(
      fc.record({ topLevelSite: fc.constant('https://example.com'), hasCrossSiteAncestor: fc.boolean() }),
    ),
    priority: maybe(fc.constantFrom('Low', 'High')),
  });
  const anyItem = fc.record({
    origin: fc.constant('https://www.example.com'),
    area: fc.constant('local'),
    key: fc.string(),
    value: fc.string({ unit: 'grapheme' }),
  });
  const basics = ['name', 'value', 'domain', 'path', 'expiresAt', 'secure', 'httpOnly'];

  it.each([
    ['netscape', basics],
    ['playwright', [...basics, 'sameSite', 'partitionKey']],
    ['json', [...basics, 'sameSite', 'partitionKey', 'priority']],
    ['header', ['name', 'value']],
  ])('keeps all that %s can hold', (format, fields) => {
    const [from, to] = [consenting({ clock: fakeClock() }), consenting({ clock: fakeClock() })];
    const held = (cookies) => cookies.map((cookie) => JSON.stringify(fields.map((field) => cookie[field]))).sort();
    const sessions = [
      fc.uniqueArray(anyCookie, { selector: ({ name }) => name, minLength: 1 }),
      fc.uniqueArray(anyItem, { selector: ({ key }) => key }),
    ];
    const survives = fc.property(...sessions, (all, storage) => {
      const cookies =
        format === 'header'
          ? all.map((cookie) => ({ ...cookie, domain: '.example.com', path: '/', partitionKey: undefined }))
          : all;
      signIn(from, 'example.com', '', { cookies, storage });
      const written = exportSession(from, 'example.com', { format, url: 'https://example.com/' });
      to.sessions.signOut(to.keyOf('example.com'));
      importSessions(to, Buffer.from(written.text), ['example.com'], (warning) =>
        expect(warning).toMatch(/looks like a login/),
      );
      const back = to.requireSession('example.com');
      expect([held(back.cookies), back.storage]).toEqual([held(cookies), format === 'playwright' ? storage : []]);
      expect(written.lost.some((what) => what.includes('web storage'))).toBe(
        storage.length > 0 && format !== 'playwright',
      );
    });
    fc.assert(survives, { seed: 5, numRuns: 50 });
  });
});
