import { printable } from '../base/text.js';
import type { ScrapeRequest } from '../scrape/result.js';
import { Scraper } from '../scrape/scraper.js';
import { EXIT, type Terminal } from './terminal.js';

export async function scrape(terminal: Terminal, options: Omit<ScrapeRequest, 'url'>, url: string): Promise<number> {
  const result = await new Scraper().scrape(terminal.home, { ...options, url });
  // A page must not be able to send commands to the terminal.
  const content = process.stdout.isTTY ? result.content.replace(/(?![\n\t])\p{Cc}/gu, '') : result.content;
  terminal.result(result, content);
  for (const warning of result.warnings ?? []) terminal.warn(printable(warning));
  if (result.message) terminal.say(result.message);
  if (result.truncated)
    terminal.say(`There is more. Read on with --offset ${result.nextOffset}, or raise --max-length.`);
  if (result.reason === 'usage') return EXIT.usage;
  return { ok: EXIT.done, login_required: EXIT.loginRequired, blocked: EXIT.failed, error: EXIT.failed }[result.status];
}
