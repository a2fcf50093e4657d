import { checkSession } from '../scrape/check.js';
import { Scraper } from '../scrape/scraper.js';
import { parseSite } from '../session/site.js';
import { NO_SESSIONS } from './present.js';
import { columns, EXIT, type Terminal } from './terminal.js';

export async function check(terminal: Terminal, _: object, name?: string): Promise<number> {
  const { home } = terminal;
  const sessions =
    name === undefined
      ? home.sessions.list(home.scope).map(({ session }) => session)
      : [home.requireSession(parseSite(name))];
  const scraper = new Scraper();
  const checks = [];
  for (const { site } of sessions)
    checks.push(await checkSession(scraper, home, site, home.sessions.usable(home.sessions.entry(home.keyOf(site)))));
  terminal.result(
    checks,
    checks.length > 0 ? columns(checks.map(({ site, status, message = '' }) => [site, status, message])) : NO_SESSIONS,
  );
  const statuses = checks.map(({ status }) => status);
  if (statuses.includes('login_required')) return EXIT.loginRequired;
  return statuses.includes('error') || statuses.includes('blocked') ? EXIT.failed : EXIT.done;
}
