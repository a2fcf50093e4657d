import { pathToFileURL } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';
import { CLI, machine } from '../support/cli.js';
import { cookie, cookiesOf, homeDir, openHome } from '../support/homes.js';
import { RELEASES, releasedCli } from '../support/release.js';
import { freePort, loginForm, pinned, serve, withCookies } from '../support/servers.js';

const COMMITS = Object.keys(RELEASES);
const ROLES = ['source', 'sink'];

/** A source and a running sink, of which one is a released commit and the other this build. */
async function pairedWith(commit, released, listener) {
  const start = (role) =>
    machine(
      homeDir({ network: pinned() }),
      { CONSENT_GRANT: 'session_capture' },
      role === released ? releasedCli(commit) : CLI,
    );
  const [source, sink] = [start('source'), start('sink')];
  const flags = {
    source: ['pair', '--as', 'source', '--name', 'laptop'],
    sink: ['pair', '--as', 'sink', '--name', 'server', '--sync-listen', `127.0.0.1:${await freePort()}`],
  };
  const dialler = listener === 'sink' ? 'source' : 'sink';
  const waiting = { source, sink }[listener].start([...flags[listener], '--listen', '127.0.0.1:0']);
  const [, url, code] = await waiting.waitFor(/--pair-url (\S+) --code (\S+)/);
  const { fingerprint } = await { source, sink }[dialler].json(...flags[dialler], '--pair-url', url, '--code', code);
  expect(await waiting.done).toMatchObject({ code: 0, stdout: expect.stringContaining(fingerprint) });
  await sink.startSink();
  return { source, sink };
}

it.each(
  COMMITS.flatMap((commit) => ROLES.flatMap((released) => ROLES.map((listener) => [commit, released, listener]))),
)('pairs and syncs with %s as the %s, while the %s listens', async (commit, released, listener) => {
  let issued = 0;
  const token = () => `token-0123456789-${issued}`;
  const site = await serve({
    '*': ({ cookies }) => {
      if (cookies.sid !== token()) return loginForm();
      issued++;
      return withCookies('<h1>Members only</h1><a href="/logout">Log out</a>', `sid=${token()}; Path=/; HttpOnly`);
    },
  });
  const { source, sink } = await pairedWith(commit, released, listener);

  const read = async (reader) =>
    JSON.parse((await reader.run(['scrape', site.origin, '--json', '--render', 'never'])).stdout).status;
  await source.run(['import', '-', '--site', site.origin], { input: `Cookie: sid=${token()}` });
  // Each read replaces the token, so the next works only if that has reached the other machine.
  const handOver = async (reader) => {
    await source.json('source', '--once');
    return read(reader);
  };
  expect([await read(sink), await handOver(source), await handOver(sink)]).toEqual(['ok', 'ok', 'ok']);
  await source.json('peers', 'rotate', 'server');
  expect([await handOver(source), await handOver(sink), issued]).toEqual(['ok', 'ok', 5]);
  await source.json('logout', site.host);
  expect(await read(sink)).toBe('login_required');
});

/** A machine's home, opened by the same build that its commands run. */
async function homeOf({ home }, commit = undefined) {
  if (!commit) return openHome({ home });
  const { Home } = await import(new URL('../build/src/vault/home.js', pathToFileURL(releasedCli(commit))).href);
  const opened = new Home({ home, env: {} });
  onTestFinished(() => opened.close());
  return opened;
}

/** Stores what `login SITE --also idp.test` does, for two sites. A released build ignores what it does not know. */
function signInThroughProvider(home) {
  const save = (site, loginUrl, linked, isProvider) => {
    const cookies = [cookie('sid', `token-of-${site}`, { domain: site })];
    const capture = { loginUrl, landingUrl: `http://${site}/`, cookies, storage: [], linked };
    home.sessions.save(home.keyOf(site), capture, isProvider);
  };
  for (const site of ['wiki.test', 'tickets.test']) save(site, `http://${site}/`, ['idp.test']);
  save('idp.test', 'http://tickets.test/', undefined, true);
}

function replaceToken(home) {
  const cookies = [cookie('sid', 'replaced-on-the-sink', { domain: 'idp.test' })];
  home.lease(new URL('http://idp.test/')).store({ cookies });
}

/** Runs a command on one machine, and gives the days that the provider then has on another. */
async function daysAfter(actor, holder, command) {
  await actor.json(...command.split(' '));
  const provider = (await holder.json('sessions')).find(({ site }) => site === 'idp.test');
  return provider && Math.round((Date.parse(provider.expiresAt) - Date.now()) / 86_400_000);
}

it.each(COMMITS)('lengthens, shortens and ends a provider on a sink that runs %s', async (commit) => {
  const { source, sink } = await pairedWith(commit, 'sink', 'sink');
  const [laptop, server] = [await homeOf(source), await homeOf(sink, commit)];
  signInThroughProvider(laptop);
  const after = (command) => daysAfter(source, sink, command);
  expect([await after('sessions keep tickets.test 3d'), await after('sessions keep wiki.test 5d')]).toEqual([3, 5]);
  replaceToken(server);
  expect(await after('sessions keep wiki.test off')).toBe(3);
  expect([laptop, server].map((home) => cookiesOf(home, 'idp.test').sid)).toEqual(
    Array(2).fill('replaced-on-the-sink'),
  );
  expect([await after('logout tickets.test'), await after('logout wiki.test')]).toEqual([1, undefined]);
});

it.each(COMMITS)('holds a provider for as long as a source that runs %s says', async (commit) => {
  const { source, sink } = await pairedWith(commit, 'source', 'sink');
  const [laptop, server] = [await homeOf(source, commit), await homeOf(sink)];
  signInThroughProvider(laptop);
  const after = (command) => daysAfter(source, sink, command);
  expect(await after('source --once')).toBe(1);
  replaceToken(server);
  expect([await after('logout tickets.test'), cookiesOf(laptop, 'idp.test').sid]).toEqual([1, 'replaced-on-the-sink']);
  expect([await after('logout wiki.test'), await after('logout idp.test')]).toEqual([1, undefined]);
});

it('ends a provider that a source on 93b81aa keeps, once its last site is signed out of on the sink', async () => {
  const { source, sink } = await pairedWith('93b81aa', 'source', 'sink');
  signInThroughProvider(await homeOf(source, '93b81aa'));
  expect([
    await daysAfter(source, sink, 'sessions keep wiki.test 5d'),
    await daysAfter(sink, sink, 'logout tickets.test'),
    await daysAfter(sink, sink, 'logout wiki.test'),
    await daysAfter(source, sink, 'source --once'),
    await daysAfter(source, source, 'source --once'),
  ]).toEqual([5, 5, undefined, undefined, 5]);
});
