import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CLI, machine, pairMachines, startProgram } from '../support/cli.js';
import { homeDir, openHome, signIn, tempDir } from '../support/homes.js';
import { connectAgent } from '../support/mcp.js';
import { startScreen } from '../support/screen.js';
import { gatedSite, pinned } from '../support/servers.js';

/** A laptop with a screen, and a server with none whose session the site has just ended. */
async function setUp(laptopEnv = {}) {
  const [site, screen] = await Promise.all([gatedSite(), startScreen()]);
  const bin = tempDir();
  for (const name of ['notify-send', 'osascript'])
    writeFileSync(join(bin, name), `#!/bin/sh\necho "$*" >> ${bin}/shown\n`, { mode: 0o755 });
  const laptop = machine(homeDir(), {
    ...screen.env,
    PATH: `${bin}:${process.env.PATH}`,
    CONSENT_GRANT: 'session_capture',
    ...laptopEnv,
  });
  const server = machine(homeDir({ network: pinned() }));
  await pairMachines(laptop, server);
  await server.startSink();
  signIn(openHome({ home: laptop.home }), site.host);
  await laptop.json('source', '--once');
  site.tokens.clear();
  const agent = await connectAgent(server);
  const url = `${site.origin}/members`;
  return {
    site,
    screen,
    laptop,
    server,
    read: () => agent.call('scrape_page', { url }),
    ask: () => agent.call('site_login', { url }),
    notifications: () => (existsSync(join(bin, 'shown')) ? readFileSync(join(bin, 'shown'), 'utf8') : ''),
    async watch(...flags) {
      const watcher = laptop.start(['source', '--watch', ...flags]);
      await watcher.waitFor(/"connected"/);
      return watcher;
    },
    async nextRequest() {
      await expect.poll(() => laptop.json('requests', 'list')).toHaveLength(1);
      return (await laptop.json('requests', 'list'))[0];
    },
  };
}

const windowsOpened = (site) =>
  site.requests.filter(({ headers }) => headers['sec-fetch-site'] === 'none').map(({ path }) => path);

it('takes an agent from an expired session to the page, after a denial and then an approval', async () => {
  const { site, screen, laptop, read, ask, watch, nextRequest, notifications } = await setUp();
  await watch();
  expect(await read()).toMatchObject({ status: 'login_required', message: expect.stringContaining('site_login') });

  const first = ask();
  await laptop.json('requests', 'deny', (await nextRequest()).id);
  expect((await first).status).toBe('denied');
  expect(notifications()).toContain(`server asks you to sign in to ${site.host}`);

  const second = ask();
  const { id } = await nextRequest();
  expect(windowsOpened(site)).toEqual([]);
  await laptop.json('requests', 'approve', id);
  await screen.fillIn('me', 'secret');
  expect(await second).toMatchObject({ status: 'captured', domain: site.host });
  expect(await read()).toMatchObject({ status: 'ok', content: '# Members only' });
});

it('tells the agent when the window times out', async () => {
  const { laptop, ask, watch, nextRequest } = await setUp({ SESSION_CAPTURE_TIMEOUT_SECONDS: '1' });
  await watch();
  const asking = ask();
  await laptop.json('requests', 'approve', (await nextRequest()).id);
  expect((await asking).status).toBe('timeout');
});

it('waits for a laptop that comes online later, and is approved in its terminal', async () => {
  const { screen, laptop, read, ask } = await setUp();
  expect(await ask()).toMatchObject({ status: 'pending', reason: expect.stringContaining('No source is connected') });
  const inTerminal = 'import pty, sys; pty.spawn(sys.argv[1:])';
  const watcher = startProgram('python3', ['-c', inTerminal, process.execPath, CLI, 'source', '--watch'], {
    env: laptop.env,
  });
  await watcher.waitFor(/server asks you to sign in.*Approve\?/s);
  watcher.child.stdin.write('y\n');
  await screen.fillIn('me', 'secret');
  await expect.poll(ask).toMatchObject({ status: 'captured' });
  expect((await read()).status).toBe('ok');
});

it("opens the stored login page, and not the sink's, for a known site", async () => {
  const { site, screen, server, watch } = await setUp();
  await watch('--approve', 'known');
  const login = server.run(['login', `${site.origin}/chosen-by-the-sink`]);
  await screen.fillIn('me', 'secret');
  expect(await login).toMatchObject({ code: 0, stdout: 'Signed in.\n' });
  expect(windowsOpened(site)).toEqual(['/login']);
});
