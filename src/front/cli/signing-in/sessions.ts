import { parseSite } from '../../../store/session/reach/site.js';
import { keepSession, parseKeep } from '../../../store/vault/sessions/kept-logins.js';
import { newsOf, watchProviders } from '../../../store/vault/sessions/provider-news.js';
import { listEnded, listSessions } from '../../../store/vault/sessions/summary.js';
import { offerKeeping } from '../machines/ssh-server.js';
import { withHint, wordOnOtherUsers } from '../terminal/hints.js';
import { deliver, describeSession, hintAtWatcher, sessionTable } from '../terminal/present.js';
import type { Terminal } from '../terminal/terminal.js';
import { reportProviders } from './providers.js';

export function list(terminal: Terminal): void {
  const sessions = listSessions(terminal.home);
  terminal.result(sessions, sessionTable(terminal, sessions, listEnded(terminal.home, terminal.home.scope)));
  reportProviders(
    terminal,
    sessions.flatMap(({ site, linkedBy }) => (linkedBy ? newsOf(terminal.home, site) : [])),
  );
  const others = wordOnOtherUsers(terminal.home);
  if (others) terminal.say(others);
}

export async function keep(terminal: Terminal, _: object, name: string, words: string[]): Promise<void> {
  const time = words.join(' ');
  const [site, ms] = [parseSite(name), time === 'off' ? undefined : parseKeep(time)];
  const news = watchProviders(terminal.home, site);
  const session = await withHint(terminal.home, site, () => keepSession(terminal.home, site, ms));
  if (session.keptUntil) hintAtWatcher(terminal);
  const providers = reportProviders(terminal, news());
  const sinks = await deliver(terminal);
  terminal.result({ status: 'ok', ...session, ...providers, sinks }, `${describeSession(session)}.`);
  if (session.keptUntil) await offerKeeping(terminal, sinks);
}
