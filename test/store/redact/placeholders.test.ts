import { writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { refusePlaceholder } from '../../../src/store/redact/placeholders.js';
import { loginThenCapture, setCookiesThenCapture } from '../../../src/use/actions/capture-tools.js';
import { sendRequest } from '../../../src/use/api/api-request.js';
import { downloadFile } from '../../../src/use/api/download.js';
import { scrapePage } from '../../../src/use/read/read-page.js';
import { acting } from '../../support/acting.js';
import { tempDir } from '../../support/homes.js';
import { scraping } from '../../support/scraping.js';
import { serve } from '../../support/servers.js';

const TEXT = 'Ask [REDACTED:BROWSER_CRED_APP_USER] first';

it.each([
  ['as it is', TEXT],
  ['in an address', encodeURIComponent(TEXT)],
  ['in an address inside another', encodeURIComponent(encodeURIComponent(TEXT))],
  ['in a form', String(new URLSearchParams({ note: TEXT }))],
  ['in JSON', '{"note":"\\u005bREDACTED\\u003asession\\u005d"}'],
  ['in HTML', '&#91;REDACTED&colon;session&rsqb;'],
  ['in Markdown inside JSON', JSON.stringify('\\[REDACTED:BROWSER\\_CRED\\_APP\\_USER\\]')],
  ['in base64', btoa(TEXT)],
  ['in UTF-16', Buffer.from(TEXT, 'utf16le')],
  ['in big-endian UTF-16', Buffer.from(TEXT, 'utf16le').swap16()],
  ['in UTF-16 in base64', Buffer.from(TEXT, 'utf16le').toString('base64')],
  ['in quoted-printable', 'Ask [REDA=\r\nCTED:session]'],
  ['cut short', 'Ask [REDACTED:BROW'],
])('refuses a placeholder %s', (_, text) => {
  expect(() => refusePlaceholder(text, 'text')).toThrow(/holds a REDACTED placeholder/);
});

it.each([String, JSON.stringify, encodeURIComponent])(
  'refuses one in base64 wherever a line ends, after %o',
  (encode) => {
    for (let before = 0; before < 57; before++) {
      const lines = btoa('x'.repeat(before) + TEXT).replace(/.{76}/g, '$&\r\n');
      expect(() => refusePlaceholder(encode(lines), 'text')).toThrow(/holds a REDACTED placeholder/);
    }
  },
);

it.each([
  '[REDACTED]',
  '[REDACTED_NAME]',
  'REDACTED: see page 4',
  '[REDACTED: by the court]',
  'note=%5BREDACTED%3A+by+the+court%5D',
])("lets a person's own %s through", (text) => expect(() => refusePlaceholder(text, 'text')).not.toThrow());

it("lets a person's own through in UTF-16", () => {
  expect(() => refusePlaceholder(Buffer.from('[REDACTED: by the court]', 'utf16le'), 'text')).not.toThrow();
});

it('lets no placeholder reach a site by any way, and takes one in a search', async () => {
  const site = await serve({
    '*': `<p>Ask harbourmaster first</p><input aria-label="Title"><textarea aria-label="Note"></textarea>
      <input type="file" aria-label="File"><button onclick="fetch('/' + prompt())">Rename</button>`,
  });
  const files = tempDir();
  writeFileSync(`${files}/note.txt`, TEXT);
  const { home, tasks, actions, open } = acting([site.origin], { env: { COOKIEFERRY_FILES: files } });
  const { scraper } = scraping({ home });
  const { page, uid, click, text } = await open(site.origin);
  const [url, plain] = [`${site.origin}/?q=${encodeURIComponent(TEXT)}`, site.origin];
  const results = [
    await sendRequest(scraper, home, { url }),
    await sendRequest(scraper, home, { url: plain, method: 'PUT', body: TEXT }),
    await sendRequest(scraper, home, { url: plain, headers: { 'x-note': encodeURIComponent(TEXT) } }),
    await scrapePage(scraper, home, { url }),
    await downloadFile(scraper, home, { url, destination: () => ({ directory: files, maxBytes: 1000 }) }),
    await actions.newPage(url),
    await actions.navigate(page, `/${TEXT}`),
    await actions.fill(page, [
      { uid: await uid(/Title/), value: 'Pump' },
      { uid: await uid(/Note/), value: TEXT },
    ]),
    await click(/Rename/, { prompt_text: TEXT }),
    await actions.upload(page, await uid(/File/), 'note.txt'),
    await loginThenCapture(tasks, { home }, { loginUrl: url, targetUrl: plain, service: 'APP' }),
    await setCookiesThenCapture(tasks, { home }, { targetUrl: url, domain: '127.0.0.1', secret: 'COOKIES' }),
  ];
  const refusal = { status: 'error', reason: 'usage', message: expect.stringContaining('REDACTED placeholder') };
  expect(results).toMatchObject(results.map(() => refusal));
  expect(site.requests.filter(({ path }) => path !== '/favicon.ico')).toHaveLength(1);
  expect(await text()).not.toMatch(/Pump|note\.txt/);
  expect((await actions.waitFor(page, TEXT, 5000)).status).toBe('ok');
  expect((await actions.snapshot(page, { query: TEXT })).snapshot).toContain(TEXT);
});
