import { expect, it } from 'vitest';
import { startWiki } from '../support/apps.js';
import { machine, pairMachines } from '../support/cli.js';
import { WIKI_PASSWORD } from '../support/dokuwiki.js';
import { contentsOf, cookiesOf, homeDir, openHome } from '../support/homes.js';
import { connectAgent } from '../support/mcp.js';
import { startScreen } from '../support/screen.js';

it("carries a typed DokuWiki login to the sink's MCP client, and then the logout", async () => {
  const [wiki, screen] = await Promise.all([startWiki(), startScreen()]);
  const [laptop, server] = [machine(homeDir(), screen.env), machine(homeDir())];
  const url = wiki.page('id=members');

  await laptop.json('consent', 'grant', '--yes');
  const login = laptop.start(['login', wiki.page('id=start&do=login')]);
  await screen.fillIn('admin', WIKI_PASSWORD);
  expect(await login.done).toMatchObject({ code: 0, stdout: expect.stringContaining(`Signed in to ${wiki.host}`) });
  const source = openHome({ home: laptop.home });
  const values = Object.values(cookiesOf(source, wiki.host));
  source.close();

  await pairMachines(laptop, server);
  await server.json('allow-private', wiki.host);
  const sink = await server.startSink();
  const agent = await connectAgent(server);
  expect(await agent.call('scrape_page', { url })).toMatchObject({ status: 'login_required', content: '' });

  await laptop.json('source', '--once');
  const page = await agent.call('scrape_page', { url });
  expect(page).toMatchObject({ status: 'ok', authenticated: true });
  expect(page.content).toContain('| North 1 | Petrel | 4.5 m |');
  const whileSignedIn = contentsOf(laptop.home) + contentsOf(server.home);
  for (const flags of [
    ['--user', 'other'],
    ['--tenant', 'other'],
  ])
    expect((await server.run(['scrape', url, ...flags])).code).toBe(3);

  await laptop.json('logout', wiki.origin);
  expect(await agent.call('scrape_page', { url })).toMatchObject({ status: 'login_required', content: '' });

  expect((await sink.stop()).code).toBe(0);
  const everything = [
    whileSignedIn,
    contentsOf(laptop.home),
    contentsOf(server.home),
    laptop.transcript,
    server.transcript,
    agent.transcript,
  ].join();
  expect(values.length).toBeGreaterThanOrEqual(2);
  for (const value of [...values, WIKI_PASSWORD]) expect(everything).not.toContain(value);
});
