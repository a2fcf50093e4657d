import { expect, it } from 'vitest';
import { parseSiteLimit } from '../../../src/store/session/reach/site-limit.js';
import { scrapePage } from '../../../src/use/read/read-page.js';
import { scraping } from '../../support/scraping.js';
import { redirect, serve } from '../../support/servers.js';

it('gives a limited caller nothing of a result that is held for a wider one', async () => {
  const payroll = await serve({ '*': '<h1>Salaries</h1>' });
  const wiki = await serve({ '*': redirect(payroll.origin) });
  const { home, scraper } = scraping();
  const read = (hosts, offset) =>
    scrapePage(scraper, home.as({ sites: hosts?.map(({ host }) => parseSiteLimit(host)) }), {
      url: wiki.origin,
      render: 'never',
      offset,
    });
  for (const wider of [undefined, [wiki, payroll]]) {
    expect((await read(wider, 0)).content).toContain('Salaries');
    expect(await read([wiki], 1)).toMatchObject({ status: 'blocked', reason: 'site_not_allowed', content: '' });
    expect((await read(wider, 1)).content).toContain('Salaries');
  }
  expect(payroll.requests).toHaveLength(2);
});
