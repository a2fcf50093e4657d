import { needsChecks } from '../../../store/session/kept-lifetime.js';
import type { Check, Login } from '../../../store/session/login.js';
import { parseSite } from '../../../store/session/reach/site.js';
import { checkSession } from '../../../use/read/check-login.js';
import { Scraper } from '../../../use/read/scraper.js';
import { withHint } from '../terminal/hints.js';
import { noSessions } from '../terminal/present.js';
import { EXIT, type Terminal } from '../terminal/terminal.js';

export async function check(terminal: Terminal, _: object, name?: string): Promise<number> {
  const { home } = terminal;
  const sessions =
    name === undefined
      ? home.sessions.list(home.scope).map(({ session }) => session)
      : [await withHint(home, parseSite(name), () => home.requireSession(parseSite(name)))];
  const scraper = new Scraper();
  const checks = [];
  for (const { site } of sessions) {
    const key = home.keyOf(site);
    const logins = home.sessions.usable(home.sessions.entry(key));
    // That a kept login has ended is for its checker to find, which then asks for a new one.
    const noted = (login: Login, status: Check['status']) =>
      (status === 'ok' || !needsChecks(login)) && home.sessions.noteCheck(key, login.id, status);
    checks.push(await terminal.waitingFor(site, checkSession(scraper, home, site, logins, noted)));
  }
  terminal.result(
    checks,
    checks.length > 0
      ? terminal.facts(checks.map(({ site, status, message = '' }) => [site, `${status}  ${message}`]))
      : noSessions(home),
  );
  const statuses = checks.map(({ status }) => status);
  if (statuses.includes('login_required')) return EXIT.loginRequired;
  return statuses.includes('error') || statuses.includes('blocked') ? EXIT.failed : EXIT.done;
}
