import { createHash, randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { downloadFile } from '../../../src/use/api/download.js';
import { fileInFolder, filesFolder } from '../../../src/use/files/folder.js';
import { nameInDisposition, safeName } from '../../../src/use/files/names.js';
import { acting } from '../../support/acting.js';
import { machine } from '../../support/cli.js';
import { openHome, signIn, tempDir } from '../../support/homes.js';
import { scraping } from '../../support/scraping.js';
import { gatedSite, loginForm, pinned } from '../../support/servers.js';

const SESSION = 'token-0123456789';
const BYTES = randomBytes(200_000);
const file = (body, name = undefined, headers = {}) => ({
  body,
  headers: {
    'content-type': 'application/octet-stream',
    ...(name && { 'content-disposition': `attachment; filename="${name}"` }),
    ...headers,
  },
});

async function downloading(routes, maxBytes = 2 ** 20) {
  const [site, directory] = [await gatedSite(routes), tempDir()];
  const { home, scraper } = scraping();
  signIn(home, site.host);
  const download = (path) =>
    downloadFile(scraper, home.forCall(), { url: site.origin + path, destination: () => ({ directory, maxBytes }) });
  return { site, home, directory, download };
}

it.each([
  ['attachment; filename="../../.ssh/authorized_keys"', 'authorized_keys'],
  ['attachment; filename="..\\\\..\\\\.bashrc"', 'bashrc'],
  ["attachment; filename=a.txt; filename*=UTF-8''Rechnung%20M%C3%A4rz.pdf", 'Rechnung März.pdf'],
  ["attachment; filename*=iso-8859-1'en'%E9t%E9.csv", 'été.csv'],
  ['inline; FILENAME=two words.csv ; size=3', 'two words.csv'],
  ['attachment; filename="-rf $(id);\u202Egpj.exe"', 'rf _id_gpj.exe'],
  ['attachment; filename=".."', 'download'],
  [`attachment; filename="${'語'.repeat(200)}.tar.gz"`, `${'語'.repeat(64)}.tar.gz`],
])('names the file of %s safely', (header, name) => {
  expect(safeName(nameInDisposition(header))).toBe(name);
});

it('saves a file byte for byte, under a name that nothing has, and never through a link', async () => {
  const { directory, download } = await downloading({
    '/get': ({ cookies }) => (cookies.sid === SESSION ? file(BYTES, 'bill.pdf') : { status: 403 }),
    '/coded.csv': file(gzipSync(BYTES), undefined, { 'content-encoding': 'gzip' }),
    '/kept.tar.gz': file(gzipSync(BYTES), undefined, { 'content-encoding': 'gzip' }),
  });
  const outside = join(tempDir(), 'victim');
  symlinkSync(outside, join(directory, 'bill.pdf'));
  const sha256 = createHash('sha256').update(BYTES).digest('hex');
  for (const name of ['bill-2.pdf', 'bill-3.pdf'])
    expect(await download('/get')).toMatchObject({
      status: 'ok',
      path: join(directory, name),
      bytes: BYTES.length,
      sha256,
    });
  expect([
    readFileSync(join(directory, 'bill-2.pdf')).equals(BYTES),
    statSync(join(directory, 'bill-2.pdf')).mode & 0o777,
  ]).toEqual([true, 0o600]);
  expect(readdirSync(dirname(outside))).toEqual([]);
  expect([(await download('/coded.csv')).sha256, (await download('/kept.tar.gz')).bytes]).toEqual([
    sha256,
    gzipSync(BYTES).length,
  ]);
});

it('leaves nothing of a login page, a stand-in, a file that is cut or too large, or one that holds the session', async () => {
  const inPieces =
    (...pieces) =>
    async ({ response }) => {
      response.writeHead(200, { 'content-type': 'application/zip' });
      for (const piece of pieces) await new Promise((sent) => response.write(piece, () => setTimeout(sent, 20)));
      response.end();
    };
  const { site, directory, download } = await downloading(
    {
      '/labelled.pdf': file(`<!doctype html>${loginForm()}`, 'bill.pdf', { 'content-type': 'application/pdf' }),
      '/shell.pdf': '<div id="root"></div><script src="/app.js"></script>',
      '/cut': ({ response }) =>
        void response.writeHead(200, { 'content-length': 2 * BYTES.length }).write(BYTES, () => response.destroy()),
      '/endless': inPieces(BYTES, BYTES, BYTES),
      '/bomb': file(gzipSync(Buffer.alloc(2 ** 24)), 'a.bin', { 'content-encoding': 'gzip' }),
      '/error.pdf': file('{"ok":false}', undefined, { 'content-type': 'application/json' }),
      '/part': { status: 206, ...file('12345', 'a.pdf', { 'content-range': 'bytes 0-4/900' }) },
      '/wide': file(Buffer.from(`sid\t${SESSION}`, 'utf16le')),
      '/token': inPieces(BYTES, SESSION.slice(0, 7), SESSION.slice(7)),
      '/encoded': file(`id,auth\n1,${btoa(SESSION)}\n`),
    },
    2.5 * BYTES.length,
  );
  site.tokens.clear();
  const reasons = {};
  for (const path of [
    '/bill.pdf',
    '/labelled.pdf',
    '/shell.pdf',
    '/cut',
    '/endless',
    '/bomb',
    '/token',
    '/encoded',
    '/error.pdf',
    '/part',
    '/wide',
  ])
    reasons[path] = (await download(path)).reason;
  expect(reasons).toEqual({
    '/bill.pdf': 'login_wall',
    '/labelled.pdf': 'login_wall',
    '/shell.pdf': 'not_a_file',
    '/cut': 'unreachable',
    '/endless': 'too_large',
    '/bomb': 'too_large',
    '/token': 'holds_secret',
    '/encoded': 'holds_secret',
    '/error.pdf': 'not_a_file',
    '/part': 'not_a_file',
    '/wide': 'holds_secret',
  });
  expect(readdirSync(directory)).toEqual([]);
});

it('saves for a person a file that holds the session, with a warning, and overwrites nothing', async () => {
  const { site, home, directory } = await downloading({ '/export': file(`sid=${SESSION}`) });
  const save = () =>
    machine(home.directory).run(['download', `${site.origin}/export`, '--output', join(directory, 'mine')]);
  expect(await save()).toMatchObject({
    code: 0,
    stdout: `${join(directory, 'mine')}\n`,
    stderr: expect.stringContaining('holds a value'),
  });
  expect(await save()).toMatchObject({ code: 1, stderr: expect.stringContaining('exists already') });
  expect(site.requests).toHaveLength(1);
});

it('takes only regular files inside the folder, and no folder that holds the home', () => {
  const [parent, outside] = [tempDir(), tempDir()];
  const folder = join(parent, 'files');
  mkdirSync(join(folder, 'inner'), { recursive: true });
  for (const path of [
    join(folder, 'inner/a.txt'),
    join(folder, '.env'),
    join(outside, 'key'),
    join(parent, 'files-key'),
  ])
    writeFileSync(path, 'x');
  symlinkSync(outside, join(folder, 'out'));
  symlinkSync('inner/a.txt', join(folder, 'alias'));
  const home = openHome({ env: { COOKIEFERRY_FILES: folder } });
  for (const name of ['inner/a.txt', 'alias', join(folder, 'inner/a.txt')])
    expect(fileInFolder(home, name)).toBe(join(folder, 'inner/a.txt'));
  for (const name of ['out/key', '../files-key', join(outside, 'key'), 'inner', '.env', '', 'a\0'])
    expect(() => fileInFolder(home, name), name).toThrow(/Only a regular file inside/);
  symlinkSync(dirname(home.directory), join(parent, 'above'));
  for (const COOKIEFERRY_FILES of [home.directory, join(parent, 'above'), '~'])
    expect(() => filesFolder(home.as({ env: { COOKIEFERRY_FILES } }))).toThrow(/whose keys/);
});

it('saves what a click downloads, a posted export included, and uploads through a hidden field', async () => {
  const directory = tempDir();
  const site = await gatedSite({
    '/': `<form method="post" action="/export"><button>Export</button></form><a href="/slow" download>Slow</a>
      <a href="/bill" target="_blank">New tab</a><a href="/login" download="bill.pdf">Expired</a><a href="/secret">Secret</a>
      <button onclick="Object.assign(document.createElement('a'), { href: window.URL.createObjectURL(new Blob(['made here'])), download: 'blob.txt' }).click()">Blob</button>
      <input type="file" hidden id="field" onchange="fetch('/upload', { method: 'PUT', body: this.files[0] })"><button onclick="field.click()">Attach</button>`,
    '/export': ({ method }) => file(`sent by ${method}`, 'export.csv'),
    '/slow': () => new Promise((answer) => setTimeout(answer, 1200, file('late', 'slow.txt'))),
    '/bill': file('a bill', encodeURI('März.txt')),
    '/secret': file(SESSION, 'secret.txt'),
    '/upload': 'Stored',
  });
  const { home, actions, open } = acting([site.origin], { env: { COOKIEFERRY_FILES: directory }, network: pinned() });
  signIn(home, site.host);
  const page = await open(site.origin, true);
  for (const [control, content] of [
    [/Export/, 'sent by POST'],
    [/Slow/, 'late'],
    [/New tab/, 'a bill'],
    [/Blob/, 'made here'],
  ]) {
    const result = await page.click(control);
    expect(result, content).toMatchObject({ status: 'ok', popup: undefined, downloads: [{ bytes: content.length }] });
    expect(readFileSync(result.downloads[0].path, 'utf8')).toBe(content);
  }
  expect([(await page.click(/Expired/)).reason, (await page.click(/Secret/)).reason]).toEqual([
    'login_required',
    'holds_secret',
  ]);
  expect(readdirSync(directory).sort()).toEqual(['März.txt', 'blob.txt', 'export.csv', 'slow.txt']);

  expect((await page.click(/Attach/)).warnings).toEqual([expect.stringContaining('upload_file')]);
  expect(await actions.upload(page.page, await page.uid(/Attach/), '/etc/passwd')).toMatchObject({ status: 'denied' });
  expect(await actions.upload(page.page, await page.uid(/Attach/), 'März.txt')).toMatchObject({
    status: 'ok',
    warnings: undefined,
  });
  expect(site.requests.flatMap(({ path, body }) => (path === '/upload' ? body : []))).toEqual(['a bill']);
});
