import { usageError } from '../../../base/errors.js';
import { hasDisplay } from '../../../base/os/display.js';
import { SECOND } from '../../../base/time.js';
import type { WindowOptions } from '../../../signin/approval/approval.js';
import type { LoginOutcome } from '../../../signin/approval/outcome.js';
import { loginRemotely } from '../../../signin/approval/remote-login.js';
import { loginInOwnBrowser } from '../../../signin/extension/own-browser.js';
import { httpAuthNotice, loginByPassword } from '../../../signin/window/http-auth.js';
import { login } from '../../../signin/window/login.js';
import type { LoginResult } from '../../../signin/window/store-capture.js';
import { captureSeconds, checked } from '../../../store/config/settings.js';
import { parseSite, parseUrl, siteOf } from '../../../store/session/reach/site.js';
import { keepSession, parseKeep } from '../../../store/vault/sessions/kept-logins.js';
import { type ProviderNews, servingLogins, watchProviders } from '../../../store/vault/sessions/provider-news.js';
import { summarise } from '../../../store/vault/sessions/summary.js';
import { sourcesOf } from '../../../sync/pairing/links.js';
import { offerKeeping } from '../machines/ssh-server.js';
import { deliver, describeSession, hintAtWatcher, sayReplaced, timeLeft, WINDOW_IS_OPEN } from '../terminal/present.js';
import { EXIT, type Terminal } from '../terminal/terminal.js';
import { offerConsent } from './consent.js';
import { hintAtPrivateAddress } from './private-address.js';
import { reportProviders } from './providers.js';

interface Options {
  domain?: string;
  also?: string[];
  until?: string;
  timeout?: string;
  remote?: boolean;
  httpAuth?: boolean;
  ownBrowser?: boolean;
  keep?: string;
}

/** Returns a function that tells, once for each press, whether Enter was pressed. */
function watchEnter(): () => boolean {
  let pressed = false;
  process.stdin
    .on('error', () => {})
    .on('data', (chunk) => {
      pressed ||= /[\r\n]/.test(String(chunk));
    });
  process.stdin.resume();
  return () => {
    const was = pressed;
    pressed = false;
    return was;
  };
}

export function windowOptions(terminal: Terminal): WindowOptions {
  let pressed = () => false;
  return {
    signal: terminal.stopSignal(),
    saveNow: () => pressed(),
    opened() {
      pressed = watchEnter();
      terminal.say(WINDOW_IS_OPEN);
    },
    notify: (message) => terminal.say(message),
  };
}

export function reportOutcome(terminal: Terminal, outcome: LoginOutcome, subject: object): number {
  terminal.result({ ...outcome, ...subject }, outcome.status === 'captured' ? 'Signed in.' : '');
  if (outcome.reason) terminal.say(outcome.reason);
  return outcome.status === 'captured' ? EXIT.done : EXIT.failed;
}

export async function signIn(
  terminal: Terminal,
  { domain, also = [], until, timeout, remote, httpAuth, ownBrowser, keep }: Options,
  address: string,
): Promise<number> {
  const { home } = terminal;
  const url = parseUrl(address);
  const site = domain === undefined ? siteOf(url) : parseSite(domain);
  const timeoutSeconds = checked('--timeout', captureSeconds, timeout ?? home.settings.browser.captureTimeoutSeconds);
  const keepMs = keep === undefined ? undefined : parseKeep(keep);
  const kept = (session: LoginResult): LoginResult => {
    if (!keepMs) return session;
    hintAtWatcher(terminal);
    const own = keepSession(home, site, keepMs, 'newest');
    const also = session.also.flatMap(({ site: provider }) => {
      const held = home.sessions.view(provider, servingLogins(home, home.sessions.entry(home.keyOf(provider))));
      return held ? summarise(home.scope, held) : [];
    });
    return { ...session, ...own, also };
  };
  if (httpAuth) {
    await offerConsent(terminal);
    const news = watchProviders(home, site);
    const session = kept(await loginByPassword(home, url, () => askForPassword(terminal, url)));
    return report(
      terminal,
      session,
      news(),
      `Stored the password for ${url.origin}, good for ${timeLeft(session.keptUntil ?? session.expiresAt)}.`,
    );
  }
  if (ownBrowser) {
    await offerConsent(terminal);
    const news = watchProviders(home, site);
    const opened = () =>
      terminal.say(
        `Sign in to ${site} in your browser. Then open the extension, with Alt+Shift+S (in Firefox, Alt+Shift+Space), and press Share.`,
      );
    const session = await loginInOwnBrowser(home, {
      url,
      site,
      keep,
      timeoutSeconds,
      opened,
      signal: terminal.stopSignal(),
    });
    return report(
      terminal,
      session,
      news(),
      `${session.confirmed ? 'Signed in to' : 'Shared'} ${describeSession(session)}.`,
    );
  }
  if (remote || (!hasDisplay(home.env) && sourcesOf(home).length > 0)) {
    if (until || keep || also.length > 0)
      throw usageError('--until, --also and --keep are for a window on this machine. Run that login on the source.');
    const keepWaiting = (waited: number) => waited < timeoutSeconds * SECOND;
    const outcome = await loginRemotely(home, { url, site, keepWaiting, notify: (message) => terminal.say(message) });
    if (outcome.status === 'captured') await hintAtPrivateAddress(terminal, site);
    return reportOutcome(terminal, outcome, { site });
  }
  await offerConsent(terminal);
  const news = watchProviders(home, site);
  const session = kept(
    await login(home, {
      url,
      site,
      also: also.map(parseSite),
      until,
      timeoutSeconds,
      ...windowOptions(terminal),
    }),
  );
  return report(
    terminal,
    session,
    news(),
    `${session.confirmed ? 'Signed in to' : 'Saved the state of'} ${describeSession(session)}.`,
  );
}

/** From prompts, or as two lines of stdin. */
async function askForPassword(terminal: Terminal, url: URL): Promise<[user: string, password: string]> {
  terminal.say(httpAuthNotice(url));
  const [user = '', password = '', ...more] = await terminal.ask([
    { label: 'User name', type: 'text' },
    { label: 'Password', type: 'password' },
  ]);
  if (password !== '' && more.length === 0 && !user.includes(':') && !/\p{Cc}/u.test(user + password))
    return [user, password];
  throw usageError('Give a user name without a colon and then a password, each on one line. Nothing was stored.');
}

async function report(terminal: Terminal, session: LoginResult, news: ProviderNews[], text: string): Promise<number> {
  sayReplaced(terminal, session.replaced);
  for (const other of session.also) terminal.say(`Also kept ${describeSession(other)}.`);
  const providers = reportProviders(terminal, news);
  if (session.otherSites.length > 0) {
    terminal.say(
      `These sites also set state, which was not kept: ${session.otherSites.join(', ')}. To keep one, sign in again with --also SITE.`,
    );
  }
  for (const warning of session.warnings) terminal.warn(warning);
  const sinks = await deliver(terminal);
  terminal.result({ status: 'captured', ...session, ...providers, sinks }, text);
  for (const { site } of [session, ...session.also]) await hintAtPrivateAddress(terminal, site);
  if (session.keptUntil) await offerKeeping(terminal, sinks);
  return EXIT.done;
}
