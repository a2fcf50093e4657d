import { DomUtils, parseDocument } from 'htmlparser2';
import { expect, it } from 'vitest';
import { launchBrowser } from '../../src/browser/launch.js';
import { syncAll } from '../../src/sync/source.js';
import { REGISTRY_PASSWORD, signInToWiki, startRegistry, startWiki } from '../support/apps.js';
import { linkedPair } from '../support/links.js';
import { beginLogin, consentingHome } from '../support/person.js';
import { scraping } from '../support/scraping.js';
import { startScreen } from '../support/screen.js';

it("lets the sink read a members' package page after a typed login to Verdaccio", async () => {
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
  expect(await scrape(registry.packagePage)).toMatchObject({
    status: 'ok',
    tier: 'browser',
    content: expect.stringContaining('High water is at noon.'),
  });
});

it("loses no table cell or heading of DokuWiki's pages and user manager, at a fraction of their size", async () => {
  const wiki = await startWiki({ members: 19 });
  const { home, scrape } = scraping();
  await signInToWiki(home, wiki);
  const letters = (text) => text.replace(/\]\(\S+?\)/g, '').replace(/[^\p{L}\p{N}]/gu, '');
  for (const [query, share] of [
    ['id=members', 0.1],
    ['do=admin&page=usermanager', 0.3],
    ['id=syntax', 0.55],
  ]) {
    const read = (request) => scrape(wiki.page(query), { maxLength: 1e6, ...request });
    const html = (await read({ mode: 'raw' })).content;
    const main = DomUtils.getElementById('dokuwiki__content', parseDocument(html).children);
    const wanted = DomUtils.getElementsByTagName((name) => /^(t[dh]|h\d)$/.test(name), main).map((element) =>
      DomUtils.textContent(element),
    );
    expect(wanted.length).toBeGreaterThan(10);
    for (const [render, tier] of [
      ['auto', 'http'],
      ['always', 'browser'],
    ]) {
      const page = await read({ render });
      expect(page).toMatchObject({ status: 'ok', tier });
      for (const line of wanted.flatMap((text) => text.split('\n')))
        expect(letters(page.content), `${query} ${tier}`).toContain(letters(line));
      expect(page.content).not.toContain('Recent Changes');
      expect(page.content.length / html.length, query).toBeLessThan(share);
    }
  }
});
