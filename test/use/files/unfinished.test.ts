import { randomBytes, randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { saveFile } from '../../../src/use/files/save.js';
import { sweepDownloads } from '../../../src/use/files/unfinished.js';
import { uidIn } from '../../support/acting.js';
import { machine } from '../../support/cli.js';
import { homeDir, openHome, tempDir } from '../../support/homes.js';
import { connectAgent } from '../../support/mcp.js';
import { pinned, serve } from '../../support/servers.js';

const START = randomBytes(100_000);
const holdsBytes = (folder, pattern) =>
  readdirSync(folder, { recursive: true }).filter(
    (name) => pattern.test(name) && statSync(join(folder, name), { throwIfNoEntry: false })?.size,
  ).length;

/** A site whose file never ends until the test ends it. */
async function stalling(env = {}) {
  const site = await serve({
    '/': '<a href="/big.bin" download>Get</a>',
    '/big.bin': ({ response }) => void response.writeHead(200, { 'content-type': 'application/zip' }).write(START),
  });
  const folder = tempDir();
  const box = machine(homeDir({ network: pinned() }), { COOKIEFERRY_FILES: folder, ...env });
  const underWay = (count) => expect.poll(() => holdsBytes(folder, /\.part$/)).toBe(count);
  const download = () => box.start(['download', `${site.origin}/big.bin`, '--output', folder]);
  return { site, folder, box, underWay, download };
}

it.each(['SIGINT', 'SIGTERM'])('leaves nothing of a download that gets %s', async (signal) => {
  const { folder, underWay, download } = await stalling();
  const running = download();
  await underWay(1);
  expect((await running.stop(signal)).stderr).toContain('cancelled');
  expect(readdirSync(folder)).toEqual([]);
});

it("removes at the next command what a killed command and a killed server left, and not a live download's file", async () => {
  const { site, folder, box, underWay, download } = await stalling();
  const live = download();
  await underWay(1);
  const killed = download();
  const agent = await connectAgent(box);
  const call = agent.call('download_file', { url: `${site.origin}/big.bin` }).catch(() => {});
  await underWay(3);
  process.kill(agent.transport.pid, 'SIGKILL');
  await Promise.all([killed.stop('SIGKILL'), call]);
  await box.json('sessions');
  expect(readdirSync(folder)).toHaveLength(1);
  site.requests[0].response.end();
  expect([(await live.done).code, readdirSync(folder)]).toEqual([0, ['big.bin']]);
  expect(readFileSync(join(folder, 'big.bin')).equals(START)).toBe(true);
  expect(readdirSync(box.home, { recursive: true }).filter((name) => /download.*-[\da-f]{12}/.test(name))).toEqual([]);
});

it("removes Chrome's partial download after its server was killed", async () => {
  const TMPDIR = tempDir();
  const { site, box } = await stalling({ TMPDIR });
  const agent = await connectAgent(box, { args: ['--tier', '2'], env: { BROWSER_ALLOWED_ORIGINS: site.origin } });
  const { page, changes } = await agent.call('new_page', { url: site.origin });
  const click = agent.call('click', { page, uid: uidIn(changes, /Get/) }).catch(() => {});
  const own = () => readdirSync(TMPDIR).filter((name) => name.startsWith('cookieferry-files-'));
  await expect.poll(() => holdsBytes(join(TMPDIR, own()[0]), /./)).toBe(1);
  process.kill(agent.transport.pid, 'SIGKILL');
  await click;
  await box.json('sessions');
  expect(own()).toEqual([]);
});

it("removes a day-old file that no home knows of, and leaves a newer one, its own and other programs' files", async () => {
  const [home, directory] = [openHome(), tempDir()];
  const [old, fresh, folder] = [1, 2, 3].map(() => `.cookieferry-${randomUUID()}.part`);
  const foreign = ['.cookieferry-notes.part', 'film.part'];
  for (const name of [old, fresh, ...foreign]) writeFileSync(join(directory, name), 'x');
  mkdirSync(join(directory, folder));
  for (const name of [old, folder, ...foreign]) utimesSync(join(directory, name), 0, 0);
  async function* chunks() {
    yield START;
    sweepDownloads(home.directory);
  }
  await saveFile(chunks(), 'a.bin', { directory, maxBytes: 2 ** 20, home: home.directory }, home.redactor);
  expect(readdirSync(directory).sort()).toEqual([fresh, folder, ...foreign, 'a.bin'].sort());
});

const SECRET = randomBytes(32).toString('hex');
const escaped = (form) => [...SECRET].map((letter) => form(letter.charCodeAt(0).toString(16))).join('');

it.each([
  ['as it is', Buffer.from(SECRET)],
  ['in UTF-16', Buffer.from(SECRET, 'utf16le')],
  ['as character references', Buffer.from(escaped((code) => `&#x00${code};`))],
])('writes no byte of a secret that arrives %s, one byte at a time', async (_, bytes) => {
  const [home, directory] = [openHome({ env: { BROWSER_CRED_SHOP_TOKEN: SECRET } }), tempDir()];
  const before = Buffer.alloc(2000, '-');
  let written = 0;
  async function* chunks() {
    yield before;
    for (const byte of bytes) {
      yield Buffer.of(byte);
      written = statSync(join(directory, readdirSync(directory)[0])).size;
    }
  }
  await expect(saveFile(chunks(), 'a.bin', { directory, maxBytes: 2 ** 20 }, home.redactor)).rejects.toMatchObject({
    code: 'holds_secret',
  });
  expect([written > 0, written <= before.length, readdirSync(directory)]).toEqual([true, true, []]);
});
