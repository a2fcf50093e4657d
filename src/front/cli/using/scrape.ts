import { print } from '../../../base/output.js';
import { printable } from '../../../base/text.js';
import { afterSinkTrouble } from '../../../signin/approval/idle-sink.js';
import { asJson, reshape } from '../../../store/redact/redactor.js';
import { siteOf } from '../../../store/session/reach/site.js';
import { type Part, partOfPage } from '../../../use/read/paging.js';
import { scrapePage } from '../../../use/read/read-page.js';
import type { ApiResult, ScrapeRequest } from '../../../use/read/result.js';
import { Scraper } from '../../../use/read/scraper.js';
import { mayBeMisnamed } from '../../../use/read/verdict/advice.js';
import { hintAtSession } from '../terminal/hints.js';
import { EXIT, type Terminal } from '../terminal/terminal.js';

export function exitCodeOf({ status, reason }: Pick<ApiResult, 'status' | 'reason'>): number {
  if (reason === 'usage') return EXIT.usage;
  return status === 'ok' ? EXIT.done : status === 'login_required' ? EXIT.loginRequired : EXIT.failed;
}

/** The result with what must be mended before the login that it asks for can arrive. */
export function withCause<T extends Pick<ApiResult, 'status' | 'message'>>({ home }: Terminal, result: T): T {
  const { status, message } = result;
  return status === 'login_required' && message ? { ...result, message: afterSinkTrouble(home, message) } : result;
}

/** Says why a call failed, with what the person may have meant. */
export function explain(
  terminal: Terminal,
  { status, reason, message, url }: Pick<ApiResult, 'status' | 'reason' | 'message' | 'url'>,
): void {
  const { home } = terminal;
  if (message) terminal.say(message);
  const asked = URL.parse(url);
  const hint = asked && mayBeMisnamed({ status, reason }) && hintAtSession(home, siteOf(asked), asked);
  if (hint) terminal.say(hint);
}

/** Prints a part of a page or of an API's answer, and gives the exit code. */
export function printPage(terminal: Terminal, answer: ApiResult, part: Part, canReadOn = true): number {
  const whole = withCause(terminal, answer);
  const result = reshape(terminal.home.redactor.json(whole), (filtered) => partOfPage(filtered, part));
  // A page must not be able to send commands to the terminal.
  const inert = ({ content }: ApiResult) =>
    process.stdout.isTTY ? content.replace(/(?![\n\t])\p{Cc}/gu, '') : content;
  if (terminal.json || result.content) print('stdout', terminal.json ? asJson(result, 2) : reshape(result, inert));
  for (const warning of whole.warnings ?? []) terminal.warn(printable(warning));
  explain(terminal, whole);
  if (result.truncated)
    terminal.say(
      canReadOn
        ? `There is more. Read on with --offset ${result.nextOffset}, or raise --max-length.`
        : 'The rest of the answer was dropped. Do not send the write again to see it.',
    );
  return exitCodeOf(result);
}

export async function scrape(
  terminal: Terminal,
  options: Omit<ScrapeRequest, 'url'> & Part,
  url: string,
): Promise<number> {
  const whole = await terminal.waitingFor(
    'the page',
    scrapePage(new Scraper(), terminal.home, { ...options, url, signal: terminal.stopSignal() }),
  );
  return printPage(terminal, whole, options);
}
