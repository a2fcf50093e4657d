import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { expect, it, onTestFinished } from 'vitest';
import { toStorageState } from '../../src/formats/playwright.js';
import { cookieHeader } from '../../src/session/jar.js';
import { signInToWiki, startWiki } from '../support/apps.js';
import { CLI } from '../support/cli.js';
import { BASE_ENV, OFFLINE_BROWSER, openHome, signIn, tempDir } from '../support/homes.js';
import { PLAYWRIGHT_OPTIONS } from '../support/playwright.js';
import { pinned, serve } from '../support/servers.js';
import { figures, interleaved, peakRss, pssOfTree, report, timed } from './measure.js';

const PEER = fileURLToPath(new URL('../../node_modules/@playwright/mcp/cli.js', import.meta.url));
const MEMBERS = 19;

async function spawnServer(args, cwd) {
  const transport = new StdioClientTransport({ command: process.execPath, args, env: BASE_ENV, cwd, stderr: 'ignore' });
  const client = new Client({ name: 'bench', version: '1' });
  await client.connect(transport);
  onTestFinished(() => client.close());
  const call = async (name, input) => (await client.callTool({ name, arguments: input })).content[0].text;
  return { call, pid: transport.pid, close: () => client.close() };
}

const spawnOurs = (home) => spawnServer([CLI, 'mcp', '--home', home.directory]);

/** DokuWiki's user manager, and the three ways to read it with one session. Each checks that it got every row. */
async function setUp() {
  const wiki = await startWiki({ members: MEMBERS });
  const home = openHome({ config: { network: pinned() } });
  await signInToWiki(home, wiki);
  const session = home.requireSession(wiki.host);
  const url = wiki.page('do=admin&page=usermanager');
  const folder = tempDir();
  const browser = {
    browserName: 'chromium',
    isolated: true,
    contextOptions: { storageState: toStorageState(session).state },
  };
  const launchOptions = {
    executablePath: PLAYWRIGHT_OPTIONS.executablePath,
    args: OFFLINE_BROWSER,
    headless: true,
    chromiumSandbox: process.getuid() !== 0,
  };
  writeFileSync(join(folder, 'peer.json'), JSON.stringify({ browser: { ...browser, launchOptions } }));
  const whole = (text) => {
    expect(new Set(text.match(/crew\d+@example\.com/g)).size).toBe(MEMBERS);
    return text;
  };
  return {
    bare: async () => whole(await (await fetch(url, { headers: { cookie: cookieHeader(session.cookies) } })).text()),
    async ours() {
      const server = await spawnOurs(home);
      return { ...server, read: async (render) => whole(await server.call('scrape_page', { url, render })) };
    },
    async peer() {
      const server = await spawnServer([PEER, '--config', join(folder, 'peer.json')], folder);
      return {
        ...server,
        read: () =>
          server
            .call('browser_navigate', { url })
            .then(async (went) => whole(went + (await server.call('browser_snapshot', {})))),
      };
    },
  };
}

it('reads a signed-in page, warm', async () => {
  const contenders = await setUp();
  const [ours, rendering, peer] = [await contenders.ours(), await contenders.ours(), await contenders.peer()];
  // A browser works on after it has answered, and that must not be charged to the next contender.
  const afterRest = (work) => () => new Promise((rested) => setTimeout(rested, 250)).then(() => timed(work));
  const ms = await interleaved(
    40,
    {
      bare: afterRest(contenders.bare),
      ours: afterRest(ours.read),
      peer: afterRest(peer.read),
      rendered: afterRest(() => rendering.read('always')),
    },
    15,
  );
  const busy = await interleaved(200, { bare: () => timed(contenders.bare), ours: () => timed(ours.read) }, 50);
  const size = (await contenders.bare()).length / 1000;
  report(
    figures`warm read of a ${size} KB page, back to back`,
    figures`${busy.ours} ms`,
    figures`bare fetch ${busy.bare} ms`,
    'within 8 ms of the bare fetch',
    busy.ours - busy.bare <= 8,
  );
  report(
    'the same, after a pause',
    figures`${ms.ours} ms`,
    figures`bare fetch ${ms.bare} ms; peer ${ms.peer} ms`,
    'within 8 ms of the bare fetch',
    ms.ours - ms.bare <= 8,
  );
  report(
    'warm read with `render: always`',
    figures`${ms.rendered} ms`,
    figures`peer ${ms.peer} ms`,
    'half the time',
    ms.rendered * 2 <= ms.peer,
  );
  const [oursMb, peerMb] = [pssOfTree(ours.pid), pssOfTree(peer.pid)];
  report('memory, HTTP tier', figures`${oursMb} MB`, figures`peer ${peerMb} MB`, 'a sixth', oursMb * 6 <= peerMb);
  const [oursLength, peerLength] = [(await ours.read()).length, (await peer.read()).length];
  report(
    'characters returned',
    figures`${oursLength}`,
    figures`peer ${peerLength}`,
    'a quarter',
    oursLength * 4 <= peerLength,
  );
});

it('gives a first answer after spawning', async () => {
  const { ours, peer } = await setUp();
  const cold = (start) => async () => {
    const began = performance.now();
    const server = await start();
    await server.read();
    const ms = performance.now() - began;
    await server.close();
    return ms;
  };
  const ms = await interleaved(9, { ours: cold(ours), peer: cold(peer) }, 1);
  report(
    'spawn to first answer',
    figures`${ms.ours} ms`,
    figures`peer ${ms.peer} ms`,
    'a fifth of the time',
    ms.ours * 5 <= ms.peer,
  );
});

const tableOf = (rows) =>
  `<table>${Array.from({ length: rows }, (_, n) => `<tr><td><a href="/u/${n}">user${n}</a><td>Crew Member ${n}<td>crew@example.com`).join('')}</table>`;

it('reads a page ten times the size', async () => {
  const home = openHome({ config: { network: pinned() } });
  const site = await serve({ '/1': tableOf(1), '/1000': tableOf(1000), '/10000': tableOf(10_000) });
  const servers = { 1: await spawnOurs(home), 1000: await spawnOurs(home), 10000: await spawnOurs(home) };
  const read = (rows) => () =>
    timed(async () =>
      expect(await servers[rows].call('scrape_page', { url: `${site.origin}/${rows}`, max_length: 1e7 })).toContain(
        `user${rows - 1}]`,
      ),
    );
  const ms = await interleaved(15, { 1: read(1), small: read(1000), large: read(10_000) }, 5);
  const [small, large] = [1000, 10_000].map((rows) => peakRss(servers[rows].pid) - peakRss(servers[1].pid));
  const label = figures`a page of ${tableOf(10_000).length / 1000} KB`;
  report(
    label,
    figures`${ms.large} ms, +${large} MB at peak`,
    figures`a tenth of it: ${ms.small} ms, +${small} MB`,
    'linear (12× or less)',
    ms.large <= 12 * ms.small && large <= 12 * small,
  );
});

it('does not grow over 10,000 scrapes', async () => {
  const home = openHome({ config: { network: pinned() } });
  const site = await serve({ '/': () => site.requests.splice(0) && tableOf(100) });
  signIn(home, site.host);
  const server = await spawnOurs(home);
  const after = async (scrapes) => {
    for (let n = 0; n < scrapes; n++)
      expect(await server.call('scrape_page', { url: site.origin })).toContain('user99]');
    return pssOfTree(server.pid);
  };
  const [before, later] = [await after(3000), await after(10_000)];
  report(
    'memory after 10,000 more scrapes',
    figures`${later} MB`,
    figures`before them ${before} MB`,
    'no growth (10% or less)',
    later <= 1.1 * before,
  );
});

it('prints its version', async () => {
  const run =
    (...args) =>
    () =>
      timed(() => expect(spawnSync(process.execPath, args, { env: BASE_ENV }).status).toBe(0));
  const ms = await interleaved(31, { ours: run(CLI, '--version'), node: run('-e', '0') }, 2);
  report(
    '`cookieferry --version`',
    figures`${ms.ours} ms`,
    figures`node -e 0: ${ms.node} ms`,
    'within 2×',
    ms.ours <= 2 * ms.node,
  );
});
