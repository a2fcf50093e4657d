import { print } from '../base/output.js';
import { printable } from '../base/text.js';
import { asJson, reshape } from '../redact/redactor.js';
import { type Part, partOfPage } from '../scrape/paging.js';
import type { ScrapeRequest, ScrapeResult } from '../scrape/result.js';
import { Scraper } from '../scrape/scraper.js';
import { EXIT, type Terminal } from './terminal.js';

export async function scrape(
  terminal: Terminal,
  options: Omit<ScrapeRequest, 'url'> & Part,
  url: string,
): Promise<number> {
  const { home } = terminal;
  const whole = await new Scraper().scrape(home, { ...options, url, signal: terminal.stopSignal() });
  const result = reshape(home.redactor.json(whole), (filtered) => partOfPage(filtered, options));
  // A page must not be able to send commands to the terminal.
  const inert = ({ content }: ScrapeResult) =>
    process.stdout.isTTY ? content.replace(/(?![\n\t])\p{Cc}/gu, '') : content;
  if (terminal.json || result.content) print('stdout', terminal.json ? asJson(result, 2) : reshape(result, inert));
  for (const warning of whole.warnings ?? []) terminal.warn(printable(warning));
  if (whole.message) terminal.say(whole.message);
  if (result.truncated)
    terminal.say(`There is more. Read on with --offset ${result.nextOffset}, or raise --max-length.`);
  if (result.reason === 'usage') return EXIT.usage;
  return { ok: EXIT.done, login_required: EXIT.loginRequired, blocked: EXIT.failed, error: EXIT.failed }[result.status];
}
