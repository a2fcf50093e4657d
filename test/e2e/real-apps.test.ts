import { expect, it } from 'vitest';
import { toStorageState } from '../../src/signin/cookie-files/formats/playwright.js';
import { syncAll } from '../../src/sync/source/source.js';
import { launchBrowser } from '../../src/web/chrome/process/launch.js';
import { REGISTRY_PASSWORD, signInToWiki, startRegistry, startWiki } from '../support/apps.js';
import { differences, frozen, NO_DIFFERENCE } from '../support/chrome-view.js';
import { machine } from '../support/cli.js';
import { linkedPair } from '../support/links.js';
import { connectAgent } from '../support/mcp.js';
import { beginLogin, consentingHome } from '../support/person.js';
import { newPlaywrightPage } from '../support/playwright.js';
import { scraping } from '../support/scraping.js';
import { startScreen } from '../support/screen.js';
import { serve } from '../support/servers.js';

const chromeAs = (home, host) =>
  newPlaywrightPage({
    storageState: toStorageState(home.sessions.get(home.keyOf(host))).state,
    viewport: { width: 1280, height: 900 },
  });

it("lets the sink read the API and a members' page after a typed login to Verdaccio", async () => {
  const [registry, screen] = await Promise.all([startRegistry(), startScreen()]);
  const { source, sink } = await linkedPair({ source: consentingHome(), sink: consentingHome() });
  const { scrape } = scraping({ home: sink });
  expect((await scrape(registry.packagePage)).content).not.toContain('High water');

  const headed = ({ args, env, settings }) =>
    launchBrowser({ settings, env: { ...env, ...screen.env }, args: args.filter((flag) => flag !== '--headless') });
  const person = await beginLogin(source, registry.origin, { launcher: headed });
  await screen.focus('^Verdaccio');
  await person.click('[data-testid=header--button-login]');
  await person.see('input[name=username]');
  await expect
    .poll(() => person.evaluate("document.querySelector('input[name=username]').focus(), document.hasFocus()"))
    .toBe(true);
  await screen.xdotool('type', '--delay', '40', `member\t${REGISTRY_PASSWORD}`);
  await person.click('form button[type=submit]:not([disabled])');
  expect(await person.result).toMatchObject({ cookieCount: 0 });

  await syncAll(source);
  const agent = await connectAgent(machine(sink.directory, { CHROME_PATH: '/no/such/browser' }));
  const answer = await agent.call('http_request', { url: `${registry.origin}/-/verdaccio/data/packages` });
  expect(answer).toMatchObject({ status: 'ok', tier: 'http', authenticated: true });
  expect(JSON.parse(answer.content)).toMatchObject([{ name: 'tide-tables' }]);
  expect(await scrape(registry.packagePage)).toMatchObject({
    status: 'ok',
    tier: 'browser',
    content: expect.stringContaining('High water is at noon.'),
  });

  const page = await chromeAs(sink, registry.host);
  await page.goto(registry.packagePage);
  await page.getByText('High water is at noon.').waitFor();
  const copy = await serve({ '/': await frozen(page) });
  const { content } = await scrape(copy.origin, { mode: 'page', render: 'never' });
  expect(await differences(content, page), content).toEqual(NO_DIFFERENCE);
});

it("reads DokuWiki's pages as Chrome draws them, and loses no cell or heading when it narrows them", async () => {
  const wiki = await startWiki({ members: 19 });
  const { home, scrape } = scraping();
  await signInToWiki(home, wiki);
  const page = await chromeAs(home, wiki.host);
  // Its scripts only add handles, such as those that fold a section.
  await page.route(/js\.php|jquery\.php/, (route) => route.abort());
  const letters = (text) => text.replace(/\]\(\S+?\)|<br>/g, '').replace(/[^\p{L}\p{N}]/gu, '');
  for (const query of ['id=members', 'do=admin&page=usermanager', 'id=syntax']) {
    const read = (request) => scrape(wiki.page(query), { maxLength: 1e6, ...request });
    const [lean, whole] = [await read({}), await read({ mode: 'page', render: 'never' })];
    await page.goto(wiki.page(query));
    expect.soft(await differences(whole.content, page), query).toEqual(NO_DIFFERENCE);
    expect.soft(lean, query).toMatchObject({ status: 'ok', tier: 'http', extractionQuality: 'complete' });
    const wanted = await page.locator('#dokuwiki__content :is(td, th, h1, h2, h3)').allInnerTexts();
    expect(wanted.length).toBeGreaterThan(10);
    for (const line of wanted.flatMap((text) => text.split('\n')))
      expect(letters(lean.content), query).toContain(letters(line));
    expect(lean.content).not.toContain('Recent Changes');
  }
});
