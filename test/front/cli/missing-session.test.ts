import { expect, it } from 'vitest';
import { describeDelivery } from '../../../src/signin/approval/deliveries.js';
import { whyNothingArrives } from '../../../src/signin/approval/idle-sink.js';
import { nearSites } from '../../../src/store/session/reach/near-sites.js';
import { tryLock } from '../../../src/store/vault/database/lock.js';
import { follows } from '../../../src/store/vault/sessions/follows.js';
import { pushChanges } from '../../../src/sync/source/push.js';
import { machine } from '../../support/cli.js';
import { cookie, cookiesOf, openHome, signIn } from '../../support/homes.js';
import { linkedPair, pairHomes, runSink } from '../../support/links.js';
import { connectAgent } from '../../support/mcp.js';
import { freePort, pinned, serve } from '../../support/servers.js';

const cliOf = (home) => machine(home.directory, { CONSENT_GRANT: 'session_capture' });
const WALL = {
  '*': '<form method="post"><input name="user"><input type="password" name="pw"><button>Sign in</button></form>',
};

it.each([
  ['127.0.0.1:80', ['127.0.0.1:8080', 'localhost:3000']],
  ['localhost:443', ['localhost:3000', '127.0.0.1:8080']],
  ['wiki:80', ['example.com']],
  ['example.co.uk', ['example.com']],
  ['exmaple.com', ['example.com']],
  ['github.io:80', ['me.github.io']],
  ['nas.lan', ['nas:5000']],
  ['unrelated.net', []],
])('finds the sessions near %s', (site, near) => {
  const held = ['localhost:3000', '127.0.0.1:8080', 'me.github.io', 'nas:5000'].map((site) => ({ site, hosts: [] }));
  expect(nearSites(site, [...held, { site: 'example.com', hosts: ['wiki.example.com:8443/a'] }])).toEqual(near);
});

it('fails a logout that leaves out the port, and lets one be repeated', async () => {
  const home = openHome();
  for (const site of ['127.0.0.1:8080', '127.0.0.1:80', 'nas:5000']) signIn(home, site);
  const logout = (name) => cliOf(home).run(['logout', name]);
  expect(await logout('nas')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/still signed in to nas:5000.*cookieferry logout nas:5000/),
  });
  expect(await logout('127.0.0.1')).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/paired with no other.*site was not told/s),
  });
  for (const name of ['127.0.0.1', 'nas:5001']) expect((await logout(name)).code).toBe(0);
  expect([cookiesOf(home, 'nas:5000'), cookiesOf(home, '127.0.0.1:8080')]).not.toContain(undefined);
});

it('names the near session in each command that needs one', async () => {
  const home = openHome();
  signIn(home, 'nas:5000');
  signIn(home.as({ user: 'work' }), 'build:81');
  const follow = { ...home.keyOf('nas:5000'), browser: 'brave', profile: 'Work', path: '/none', seen: {} };
  follows(home).put(['default', 'default', 'nas:5000'], follow);
  const lines = {
    'sessions keep nas 1d': /mean nas:5000/,
    'sessions check https://nas': /mean nas:5000/,
    'exec nas -- cat {cookies}': /mean nas:5000/,
    'export build --format json': /build:81.*--user work/,
    'browser unfollow nas': /nothing was changed.*brave \(Work\).*unfollow nas:5000/s,
  };
  for (const [line, hint] of Object.entries(lines))
    expect((await cliOf(home).run(line.split(' '))).stderr).toMatch(hint);
});

it('says which machines a logout has not reached', async () => {
  const { source, sink, daemon } = await linkedPair();
  signIn(source);
  await pushChanges(source);
  await daemon.stop();
  expect((await cliOf(sink).run(['logout', 'example.com'])).stderr).toMatch(/this machine only\. laptop.*keeps it/);
  const agent = await connectAgent(cliOf(source));
  const { message } = await agent.call('site_logout', { domain: 'example.com' });
  expect(message).toMatch(/server has not been told yet.*site was not told/s);
  expect(message).not.toContain('never have been started');
});

it('tells an agent of near sessions only within its limit, and of no other user', async () => {
  const site = await serve(WALL);
  const home = openHome({ config: { network: { ...pinned(), allow_private: ['127.0.0.1'] } } });
  for (const port of [1111, 2222]) signIn(home, `127.0.0.1:${port}`);
  signIn(home.as({ user: 'work' }), '127.0.0.1:3333');
  const cookies = [cookie('sid', 'token-0123456789', { domain: '.example.com' })];
  signIn(home, 'example.com', '', { loginUrl: 'https://secret.example.com/', cookies });
  const here = new URL(site.origin.replace(/\/\/[^:]+/, '//127.0.0.1'));
  const limits = [here.host, '127.0.0.1:1111', 'wiki.example.com'].flatMap((one) => ['--site', one]);
  const [free, limited] = await Promise.all([connectAgent(cliOf(home)), connectAgent(cliOf(home), { args: limits })]);
  for (const [agent, hint] of [
    [free, 'Did you mean 127.0.0.1:1111 or 127.0.0.1:2222?'],
    [limited, 'Did you mean 127.0.0.1:1111?'],
  ]) {
    expect((await agent.call('scrape_page', { url: here.href })).message).toContain(hint);
    expect((await agent.call('site_logout', { domain: here.host })).message).toContain(hint);
  }
  for (const domain of ['127.0.0.1', 'wiki.example.com', 'exmaple.com']) await limited.call('site_logout', { domain });
  expect(limited.transcript).not.toMatch(/:2222|:3333|secret\.example/);
});

it('names a sink that was never started on both machines, and then the next step', async () => {
  const [source, sink] = [openHome(), openHome({ config: { network: pinned() } })];
  const [site, port] = await Promise.all([serve(WALL), freePort()]);
  await pairHomes(source, sink, { port });
  signIn(source);
  const [delivery] = await pushChanges(source);
  expect(describeDelivery(source, delivery)).toMatch(/never have been started.*install sink\nNo watcher is running/s);
  const release = tryLock(source.directory, 'source');
  expect(describeDelivery(source, delivery)).toContain('The watcher sends it');
  release();

  const cause = /sink is not running on this machine.*service install sink/s;
  for (const words of [['scrape', site.origin, '--json'], ['sessions'], ['sessions', 'check', 'example.com', '--json']])
    expect((await cliOf(sink).run(words)).stdout).toMatch(cause);
  const agent = await connectAgent(cliOf(sink));
  for (const tool of ['scrape_page', 'http_request', 'list_sessions'])
    expect((await agent.call(tool, { url: site.origin })).message).toMatch(cause);
  expect((await cliOf(sink).run(['login', site.origin, '--timeout', '0.1s'])).stderr).toMatch(cause);

  await runSink(sink, port);
  expect(whyNothingArrives(sink)).toMatch(/^Nothing has arrived from laptop.*source --once$/);
  await pushChanges(source);
  expect(whyNothingArrives(sink)).toBeUndefined();
});
