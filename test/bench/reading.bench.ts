import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { cookieHeader } from '../../src/store/session/items/jar.js';
import { REGISTRY_PASSWORD, signInToWiki, startRegistry, startWiki } from '../support/apps.js';
import { CLI } from '../support/cli.js';
import { BASE_ENV, openHome } from '../support/homes.js';
import { RELEASE, releasedCli } from '../support/release.js';
import { pinned, serve } from '../support/servers.js';
import { afterPause, figures, interleaved, peakRss, pssOfTree, report, tableOf, timed } from './measure.js';
import { spawnOurs, spawnPeer } from './servers.js';

const MEMBERS = 19;

/** DokuWiki's user manager, and the ways to read it. Each checks that it got every row. */
async function userManager(options = {}) {
  const wiki = await startWiki({ members: MEMBERS, ...options });
  const url = wiki.page('do=admin&page=usermanager');
  const signedIn = async () => {
    const home = openHome({ config: { network: pinned() } });
    await signInToWiki(home, wiki);
    return home;
  };
  const home = await signedIn();
  const session = home.requireSession(wiki.host);
  const whole = (text) => {
    expect(new Set(text.match(/crew\d+@example\.com/g)).size).toBe(MEMBERS);
    return text;
  };
  const scraping = (server) => ({
    ...server,
    read: async (options = {}) => whole(await server.call('scrape_page', { url, ...options })),
  });
  return {
    bare: async () => whole(await (await fetch(url, { headers: { cookie: cookieHeader(session.cookies) } })).text()),
    ours: async () => scraping(await spawnOurs(home)),
    released: async () => scraping(await spawnOurs(await signedIn(), releasedCli())),
    async peer() {
      const server = await spawnPeer(session);
      return { ...server, read: async () => whole(await server.read(url)) };
    },
  };
}

it.each([
  ['stays the same', false],
  ['changes with each answer', true],
])('reads a page whose cookie %s', async (how, setsCookies) => {
  const contenders = await userManager({ setsCookies });
  const [ours, released] = [await contenders.ours(), await contenders.released()];
  const reads = Object.entries({ bare: contenders.bare, ours: ours.read, released: released.read });
  const each = (measure) => Object.fromEntries(reads.map(([name, read]) => [name, measure(read)]));
  const busy = await interleaved(
    200,
    each((read) => () => timed(read)),
    100,
  );
  const paused = await interleaved(40, each(afterPause));
  const size = (await contenders.bare()).length / 1000;
  for (const [label, ms] of [
    [`${figures`a ${size} KB page`} whose cookie ${how}, after a pause`, paused],
    ['the same, back to back', busy],
  ])
    report(
      label,
      figures`${ms.ours} ms`,
      `${figures`bare fetch ${ms.bare} ms`}; ${RELEASE} ${figures`${ms.released} ms`}`,
    );
});

it('reads the page beside the peer', async () => {
  const contenders = await userManager();
  const [ours, rendering, peer] = [await contenders.ours(), await contenders.ours(), await contenders.peer()];
  const ms = await interleaved(
    30,
    {
      ours: afterPause(ours.read),
      peer: afterPause(peer.read),
      rendered: afterPause(() => rendering.read({ render: 'always' })),
    },
    15,
  );
  report('a warm read, without a browser', figures`${ms.ours} ms`, figures`peer ${ms.peer} ms`);
  report('a warm read in a browser (`render: always`)', figures`${ms.rendered} ms`, figures`peer ${ms.peer} ms`);
  const peerMb = figures`peer ${pssOfTree(peer.pid)} MB`;
  report('memory, without a browser', figures`${pssOfTree(ours.pid)} MB`, peerMb);
  report('memory, with a browser', figures`${pssOfTree(rendering.pid)} MB`, peerMb);
  const peerLength = figures`peer ${(await peer.read()).length}`;
  for (const links of ['absolute', 'relative', 'none'])
    report(
      `characters returned, with \`links: ${links}\``,
      figures`${(await ours.read({ links })).length}`,
      peerLength,
    );
});

it('gives a first answer after spawning', async () => {
  const { ours, peer } = await userManager();
  const cold = (start) => async () => {
    const began = performance.now();
    const server = await start();
    await server.read();
    const ms = performance.now() - began;
    await server.close();
    return ms;
  };
  const ms = await interleaved(9, { ours: cold(ours), peer: cold(peer) }, 1);
  report('spawn to first answer, without a browser', figures`${ms.ours} ms`, figures`peer ${ms.peer} ms`);
});

it('reads the data of an application that scripts draw', async () => {
  const { origin, host } = await startRegistry();
  const signIn = await fetch(`${origin}/-/verdaccio/sec/login`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ username: 'member', password: REGISTRY_PASSWORD }),
  });
  const storage = Object.entries(await signIn.json()).map(([key, value]) => ({ origin, area: 'local', key, value }));
  const home = openHome({ config: { network: pinned() } });
  const session = home.sessions.save(home.keyOf(host), { loginUrl: origin, cookies: [], storage, usesStorage: true });
  // One read in a browser shows which header carries the token, as a typed login would have.
  const learner = await spawnOurs(home);
  await learner.call('scrape_page', { url: origin });
  await learner.close();
  const [ours, peer] = [await spawnOurs(home), await spawnPeer(session)];
  const request = async () =>
    expect(await ours.call('http_request', { url: `${origin}/-/verdaccio/data/packages` })).toContain('tide-tables');
  const ms = await interleaved(
    15,
    { ours: afterPause(request), peer: afterPause(() => peer.read(origin, 'tide-tables')) },
    5,
  );
  report(
    "Verdaccio's package list by `http_request`",
    figures`${ms.ours} ms`,
    figures`peer, reading the page ${ms.peer} ms`,
  );
});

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
  report(label, figures`${ms.large} ms, +${large} MB at peak`, figures`a tenth of it: ${ms.small} ms, +${small} MB`);
});

it('prints its version', async () => {
  const run =
    (...args) =>
    () =>
      timed(() => expect(spawnSync(process.execPath, args, { env: BASE_ENV }).status).toBe(0));
  const ms = await interleaved(31, { ours: run(CLI, '--version'), node: run('-e', '0') }, 2);
  report('`cookieferry --version`', figures`${ms.ours} ms`, figures`node -e 0: ${ms.node} ms`);
});
