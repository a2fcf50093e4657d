import { onTestFinished } from 'vitest';
import { partOfPage } from '../../src/use/read/paging.js';
import { scrapePage } from '../../src/use/read/read-page.js';
import { Scraper } from '../../src/use/read/scraper.js';
import { openHome } from './homes.js';

/** A home that may read loopback, and a function that scrapes with it as a front end does. */
export function scraping({
  network = { allow_private: ['127.0.0.1'] },
  home = openHome({ config: { network } }),
  ...options
} = {}) {
  const scraper = new Scraper(options);
  onTestFinished(() => scraper.close());
  async function scrape(url, request = {}) {
    const call = home.forCall();
    return partOfPage(call.redactor.json(await scrapePage(scraper, call, { url, ...request })), request);
  }
  return { home, scraper, scrape };
}
