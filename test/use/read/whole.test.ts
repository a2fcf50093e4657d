import { strToU8, zipSync } from 'fflate';
import { expect, it } from 'vitest';
import { logout } from '../../../src/store/vault/user-data.js';
import { launchBrowser } from '../../../src/web/chrome/process/launch.js';
import { machine } from '../../support/cli.js';
import { homeDir, signIn } from '../../support/homes.js';
import { scraping } from '../../support/scraping.js';
import { loginForm, pinned, serve, withCookies } from '../../support/servers.js';

const typed = (type, body) => ({ headers: { 'content-type': type }, body });
const INTRO = `<h1>Stock</h1><p>${'Choose a row to move, weigh or sell it. '.repeat(7)}</p>`;

it('looks once in the browser, and remembers across processes which pages need it', async () => {
  const site = await serve({
    '/filled.js': typed('text/javascript', "fetch('/rows').then((r) => r.text()).then((t) => rows.append(t))"),
    '/idle.js': typed('text/javascript', ''),
    '/rows': 'Barley 41',
    '/count': `${INTRO}<p>Open: <b id="rows">0</b></p><script src="/filled.js"></script>`,
    '*': ({ path }) => `${INTRO}<div id="rows"></div><script src="/${path.split('/')[1]}.js"></script>`,
  });
  const { home, scrape } = scraping();
  expect(await scrape(`${site.origin}/filled/1`)).toMatchObject({
    tier: 'browser',
    content: expect.stringContaining('Barley 41'),
  });
  expect(await scrape(`${site.origin}/idle/1`)).toMatchObject({ tier: 'browser' });
  expect((await scrape(`${site.origin}/count`)).content).toContain('Barley 41');
  let launches = 0;
  const later = scraping({ home, launcher: (setup) => ++launches && launchBrowser(setup) });
  expect([await later.scrape(`${site.origin}/idle/2`), launches]).toMatchObject([
    { tier: 'http', extractionQuality: 'complete' },
    0,
  ]);
  expect((await later.scrape(`${site.origin}/filled/2`)).content).toContain('Barley 41');
});

it('waits for load, for a socket and for a text, and not for a poll', async () => {
  const site = await serve({
    '/image': () => new Promise((resolve) => setTimeout(resolve, 600, '')),
    '/rows': 'Done',
    '/load': `<p id=a>Menu</p><iframe hidden src=/image></iframe><script>onload = () => a.textContent = 'Done'</script>`,
    '/picture': `<p id=a>Menu</p><script>Object.assign(new Image(), { src: '/image', onload: () => a.textContent = 'Done' })</script>`,
    '/poll': `<p id=a></p><script>(function tick() { fetch('/rows?_=' + Date.now()).then((r) => r.text()).then((t) => { a.textContent = t; setTimeout(tick, 200) }) })()</script>`,
    '/socket': `<div id=a></div>Menu<script>new WebSocket('ws://' + location.host).onmessage = (e) => document.body.textContent = e.data</script>`,
    '/late': `${INTRO}<script>setTimeout(() => document.body.textContent = 'Done', 1700)</script>`,
  });
  site.server.on('upgrade', async ({ headers }, socket) => {
    const digest = await crypto.subtle.digest(
      'SHA-1',
      strToU8(`${headers['sec-websocket-key']}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`),
    );
    socket.on('error', () => {});
    socket.write(
      `HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ${Buffer.from(digest).toString('base64')}\r\n\r\n`,
    );
    setTimeout(() => socket.end(Buffer.from('\x81\x04Done', 'latin1')), 1800);
  });
  const { scrape } = scraping();
  const requests = {
    '/load': { render: 'always' },
    '/picture': { render: 'always' },
    '/poll': {},
    '/socket': { render: 'always' },
    '/late': { waitFor: 'done' },
  };
  const results = await Promise.all(
    Object.entries(requests).map(([path, request]) => scrape(site.origin + path, request)),
  );
  expect(results).toMatchObject(results.map(() => ({ content: 'Done', extractionQuality: 'complete' })));
  expect(await scrape(`${site.origin}/load`, { waitFor: 'Done', render: 'never' })).toMatchObject({
    extractionQuality: 'partial',
  });
});

it.each([
  [
    'scrolls on',
    `<div id=list></div><hr id=end><script>let n = 0; const more = () => { for (let i = 0; i < 12 && n < 36; i++) list.innerHTML += row(++n) };
    more(); new IntersectionObserver(([e]) => e.isIntersecting && more()).observe(end)</script>`,
  ],
  [
    'is virtual',
    `<div id=pane style="height: 800px; overflow: auto"><div id=list style="box-sizing: border-box; height: 3600px"></div></div><script>
    (pane.onscroll = () => { const first = Math.min(Math.floor(pane.scrollTop / 100), 26); list.style.paddingTop = first * 100 + 'px';
    list.innerHTML = Array.from({ length: 10 }, (_, i) => row(first + i + 1)).join('') })()</script>`,
  ],
])('calls a list that %s partial, and reads it whole with scroll', async (_, list) => {
  const site = await serve({
    '/': `<!doctype html><script>const row = (n) => '<div style="height: 100px"><div>Order ' + n + '</div><div>open</div></div>'</script>${list}`,
  });
  const { scrape } = scraping();
  expect(await scrape(site.origin)).toMatchObject({
    extractionQuality: 'partial',
    warnings: [expect.stringContaining('scroll')],
  });
  const all = Array.from({ length: 36 }, (_, n) => `Order ${n + 1}\n\nopen`).join('\n\n');
  expect(await scrape(site.origin, { scroll: 20 })).toMatchObject({ content: all, extractionQuality: 'complete' });
});

it("inlines its own site's frames, remembers its sheets, and asks no other site", async () => {
  const other = await serve({ '*': 'Other' });
  const site = await serve({
    '/': `<link rel=stylesheet href=/s.css><link rel=stylesheet href=${other.origin}/s.css><p class=off>Locked</p>
      <iframe src=/in/frame></iframe><iframe src=${other.origin} title=Map></iframe><iframe src=/logout></iframe>`,
    '/s.css': typed('text/css', '.off { display: none }'),
    '/in/frame': ({ cookies }) => (cookies.sid ? '<a href=next>Berths</a>' : loginForm()),
    '/broken': '<link rel=stylesheet href=/down><iframe src=/down></iframe>Text',
    '/down': { status: 503 },
  });
  const { home, scrape } = scraping();
  expect((await scrape(site.origin)).status).toBe('login_required');
  signIn(home, site.host);
  site.requests.length = 0;
  await scrape(site.origin);
  expect(await scrape(site.origin, { links: 'relative' })).toMatchObject({
    tier: 'http',
    content: `[Berths](/in/next)\n\n[frame: Map](${other.origin}/)`,
  });
  expect([site.requests.map(({ path }) => path).sort(), other.requests]).toEqual([
    ['/', '/', '/in/frame', '/in/frame', '/s.css'],
    [],
  ]);
  expect(await scrape(`${site.origin}/broken`)).toMatchObject({
    extractionQuality: 'partial',
    warnings: [expect.stringContaining('style sheet'), expect.stringContaining('frame')],
  });
});

it('reads on from memory, for the same login only, and still hides the tokens of the first call', async () => {
  let views = 0;
  const site = await serve({
    '/': () => withCookies(`view ${++views} token0Of1View${views}x9`, `sid=token0Of1View${views}x9; HttpOnly`),
  });
  const { home, scrape } = scraping();
  const from = async (offset) => (await scrape(site.origin, { offset })).content;
  signIn(home, site.host);
  expect([await from(0), await from(5), await from(0), await from(5)]).toEqual(
    ['view 1', '1', 'view 2', '2'].map((text) => `${text} [REDACTED:session]`),
  );
  logout(home, site.host);
  expect(await from(5)).toMatch(/^3 /);
});

it('judges a download by its bytes, and reads Word and Excel files', async () => {
  const relation = (type, target) =>
    `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="r1" Target="${target}" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/${type}"/></Relationships>`;
  const zip = (files) =>
    zipSync(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, strToU8(text)])));
  const cell = (at, text) => `<c r="${at}" t="inlineStr"><is><t>${text}</t></is></c>`;
  const docx = zip({
    '_rels/.rels': relation('officeDocument', 'word/document.xml'),
    'word/document.xml':
      '<w:document xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"><w:body><w:p><w:r><w:t>High water</w:t></w:r></w:p></w:body></w:document>',
  });
  const files = {
    csv: typed('application/vnd.ms-excel', Buffer.from('caf\xe9;1\n', 'latin1')),
    text: typed('application/octet-stream', 'a,b\n1,2'),
    binary: typed('application/octet-stream', '\0\x01'),
    docx: typed('application/octet-stream', docx),
    cut: typed('application/zip', docx.slice(0, -30)),
    xlsx: typed(
      'application/vnd.ms-excel',
      zip({
        'xl/_rels/workbook.xml.rels': relation('worksheet', 'one.xml'),
        'xl/workbook.xml':
          '<workbook xmlns:r="r"><sheets><sheet name="Fees" sheetId="1" r:id="r1"/></sheets></workbook>',
        'xl/one.xml': `<worksheet><sheetData><row r="1">${cell('A1', 'Boat')}${cell('B1', 'Fee')}</row><row r="2">${cell('A2', 'a|b')}<c r="B2"><v>5.5</v></c></row></sheetData></worksheet>`,
      }),
    ),
  };
  const site = await serve({ '*': ({ path }) => files[path.slice(1)] });
  const laptop = machine(homeDir({ network: pinned() }));
  const read = async (name) => JSON.parse((await laptop.run(['scrape', `${site.origin}/${name}`, '--json'])).stdout);
  expect(await Promise.all(Object.keys(files).map(read))).toMatchObject([
    { contentType: 'text/csv', content: 'café;1\n' },
    { content: 'a,b\n1,2' },
    { reason: 'unsupported_type' },
    { content: 'High water' },
    { reason: 'bad_document' },
    { content: '## Fees\n\n| Boat | Fee |\n|---|---|\n| a\\|b | 5.5 |' },
  ]);
});
