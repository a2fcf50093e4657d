import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { MAX_PAGE_BYTES } from '../../../src/use/read/limits.js';
import { pageOf } from '../../../src/use/read/paging.js';
import { machine } from '../../support/cli.js';
import { cookie, homeDir, signIn } from '../../support/homes.js';
import { scraping } from '../../support/scraping.js';
import { pinned, redirect, serve, testAuthority, withCookies } from '../../support/servers.js';

const typed = (type, body, headers = {}) => ({ headers: { 'content-type': type, ...headers }, body });

async function scrapeOf(answer, request = {}, options = {}) {
  const site = await serve({ '*': answer });
  return scraping(options).scrape(site.origin, { render: 'never', ...request });
}

it.each([
  [
    'the header',
    typed('text/html; charset=windows-1252', Buffer.from('<meta charset=utf-8>\x80 caf\xe9', 'latin1')),
    '€ café',
  ],
  ['a meta tag', typed('text/html', Buffer.from('<meta charset="shift_jis">\x93\xfa\x96\x7b', 'latin1')), '日本'],
  ['a byte-order mark, over the header', typed('text/html; charset=iso-8859-1', Buffer.from('\ufeffcafé')), 'café'],
  ['a UTF-16 mark', typed('text/plain; charset=utf-8', Buffer.from('\ufeffcafé', 'utf16le')), 'café'],
  ['nothing, as UTF-8', typed('text/html', 'café'), 'café'],
  ['nothing, and not UTF-8', typed('text/html', Buffer.from('caf\xe9', 'latin1')), 'café'],
])('decodes a page whose character set is given by %s', async (_, answer, content) => {
  expect((await scrapeOf(answer)).content).toBe(content);
});

it.each([
  ['gzip', gzipSync],
  ['deflate', deflateSync],
  ['deflate', deflateRawSync],
  ['br', brotliCompressSync],
])('decompresses %s', async (coding, compress) => {
  expect((await scrapeOf(typed('text/html', compress('<p>packed'), { 'content-encoding': coding }))).content).toBe(
    'packed',
  );
});

it.each(['application/json', 'application/ld+json', 'text/plain', 'text/markdown'])(
  'returns %s as it is',
  async (type) => {
    expect(await scrapeOf(typed(type, '{"a":  "<b>"}'))).toMatchObject({ contentType: type, content: '{"a":  "<b>"}' });
  },
);

it('reads a PDF and a very large page in a thread of their own', async () => {
  const stream = 'BT /F1 12 Tf 20 50 Td (High water at noon) Tj ET';
  const objects = [
    '<</Type/Catalog/Pages 2 0 R>>',
    '<</Type/Pages/Kids[3 0 R]/Count 1>>',
    '<</Type/Page/Parent 2 0 R/MediaBox[0 0 300 100]/Contents 4 0 R/Resources<</Font<</F1<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>',
    `<</Length ${stream.length}>>\nstream\n${stream}\nendstream`,
  ];
  const pdf = `%PDF-1.4\n${objects.map((object, n) => `${n + 1} 0 obj\n${object}\nendobj\n`).join('')}trailer\n<</Root 1 0 R>>\n%%EOF`;
  const site = await serve({
    '/good': typed('application/pdf', pdf),
    '/bad': typed('application/pdf', '%PDF-junk'),
    '/large': '<p>row</p>'.repeat(200_000),
  });
  const laptop = machine(homeDir({ network: pinned() }));
  expect(await laptop.json('scrape', `${site.origin}/good`)).toMatchObject({
    contentType: 'application/pdf',
    content: 'High water at noon',
  });
  expect(await laptop.run(['scrape', `${site.origin}/bad`])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('PDF is damaged'),
  });
  expect(await laptop.json('scrape', `${site.origin}/large`)).toMatchObject({ truncated: true, nextOffset: 20_000 });
});

it('pages any text without loss and without splitting a character', () => {
  const characters = ['a', ' ', 'é', 'e\u0301', '😀', '👩‍👩‍👧', '日'];
  const whole = fc.property(
    fc.array(fc.constantFrom(...characters), { maxLength: 60 }),
    fc.integer({ min: 1, max: 20 }),
    (parts, maxLength) => {
      const pages = [];
      for (let offset = 0; offset !== undefined; offset = pages.at(-1).nextOffset)
        pages.push(pageOf(parts.join(''), offset, maxLength));
      expect(
        pages.flatMap(({ content }) => [...new Intl.Segmenter().segment(content)].map(({ segment }) => segment)),
      ).toEqual(parts);
    },
  );
  fc.assert(whole, { seed: 2, numRuns: 200 });
});

it.each(['auto', 'raw'])('redacts echoed tokens, old and new, and leaves ordinary words, in %s mode', async (mode) => {
  const [token, fresh, stored] = ['s:Ab3/k9+Zq|7_x=', 'fresh0Token1Value2', 'eyJhbGciOiJub25lIn0.eyJzdWIiOiIxIn0.c2ln'];
  const ordinary =
    'dark en-US octocat99 America/Los_Angeles 2026-01-02 acme-prod-eu1 3f2a9c1d8e7b4a60 true 0b1f6c1e-8a3d-4e6f-9a10-123456789abc';
  const echoes = [token, encodeURIComponent(token), token.replace('/', '&#47;'), btoa(token), fresh, stored];
  const site = await serve({
    '/': withCookies(
      `<title>${token}</title><table><tr><td>${echoes.join('<td>')}</table><p>${ordinary}`,
      `sid=${fresh}; HttpOnly`,
    ),
  });
  const { home, scrape } = scraping();
  const pairs = {
    sid: token,
    theme: 'dark',
    lang: 'en-US',
    dotcom_user: 'octocat99',
    tz: 'America/Los_Angeles',
    seen: '2026-01-02',
    logged_in: 'true',
  };
  signIn(home, site.host, '', {
    cookies: Object.entries(pairs).map(([name, value]) => cookie(name, value, { domain: '127.0.0.1' })),
    storage: [
      { origin: site.origin, area: 'local', key: 'space', value: 'acme-prod-eu1' },
      { origin: site.origin, area: 'local', key: 'lastCommit', value: '3f2a9c1d8e7b4a60' },
      {
        origin: site.origin,
        area: 'local',
        key: 'app',
        value: JSON.stringify({ a: stored, project: ordinary.split(' ').at(-1) }),
      },
    ],
  });
  const { title, content } = await scrape(site.origin, { mode });
  expect([title, content.split('[REDACTED:session]').length - 1]).toEqual([
    '[REDACTED:session]',
    echoes.length + Number(mode === 'raw'),
  ]);
  expect(content).toContain(ordinary);
});

describe('a failure has its own reason', () => {
  it.each([
    ['forbidden', { status: 403, body: 'No' }],
    ['not_found', { status: 404, headers: { 'content-type': 'image/png' }, body: 'x' }],
    ['server_error', { status: 502 }],
    [
      'bot_wall',
      { status: 403, body: '<title>Just a moment...</title><script src="/cdn-cgi/challenge-platform/x"></script>' },
    ],
    ['bot_wall', '<h1>Verify you are human</h1>'],
    ['unsupported_type', typed('image/png', 'x')],
    ['too_many_redirects', redirect('/again')],
    ['too_large', typed('text/html', gzipSync(Buffer.alloc(MAX_PAGE_BYTES + 1)), { 'content-encoding': 'gzip' })],
    ['bad_encoding', typed('text/html', 'plain', { 'content-encoding': 'gzip' })],
  ])('%s', async (reason, answer) => {
    expect(await scrapeOf(answer)).toMatchObject({
      status: 'error',
      reason,
      content: '',
      message: expect.stringMatching(/\. \w/),
    });
  });

  it('rate_limited, with the wait', async () => {
    expect(await scrapeOf({ status: 429, headers: { 'retry-after': '120' } })).toMatchObject({
      reason: 'rate_limited',
      retryAfterSeconds: 120,
    });
  });

  it('timeout, for a body that never ends', async () => {
    expect((await scrapeOf(({ response }) => void response.write('<p>'), {}, { timeoutMs: 200 })).reason).toBe(
      'timeout',
    );
  });

  it.each(['never', 'always'])('bad_certificate, with render %s', async (render) => {
    const site = await serve({ '/': 'secret' }, { tls: testAuthority().tls });
    expect((await scraping().scrape(site.origin, { render })).reason).toBe('bad_certificate');
  });
});
