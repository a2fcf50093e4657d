import { onTestFinished } from 'vitest';
import { Scraper } from '../../src/scrape/scraper.js';
import { openHome } from './homes.js';

/** A home that may read loopback, and a function that scrapes with it. */
export function scraping({
  network = { allow_private: ['127.0.0.1'] },
  home = openHome({ config: { network } }),
  ...options
} = {}) {
  const scraper = new Scraper(options);
  onTestFinished(() => scraper.close());
  return { home, scraper, scrape: (url, request = {}) => scraper.scrape(home, { url, ...request }) };
}
