import { login } from '../capture/login.js';
import { captureSeconds, checked } from '../config/settings.js';
import { parseSite, parseUrl, siteOf } from '../session/site.js';
import { offerConsent } from './consent.js';
import { deliver, describeSession } from './present.js';
import type { Terminal } from './terminal.js';

interface Options {
  domain?: string;
  also?: string[];
  until?: string;
  timeout?: string;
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

export async function signIn(
  terminal: Terminal,
  { domain, also = [], until, timeout }: Options,
  address: string,
): Promise<void> {
  const url = parseUrl(address);
  const site = domain === undefined ? siteOf(url) : parseSite(domain);
  const timeoutSeconds = timeout === undefined ? undefined : checked('--timeout', captureSeconds, timeout);
  await offerConsent(terminal);
  const session = await login(terminal.home, {
    url,
    site,
    also: also.map(parseSite),
    until,
    timeoutSeconds,
    signal: terminal.stopSignal(),
    saveNow: watchEnter(),
    opened: () =>
      terminal.say(
        `Sign in to ${site} in the browser window. It closes when you are done; or press Enter here to save now.`,
      ),
    notify: (message) => terminal.say(message),
  });
  for (const other of session.also) terminal.say(`Also kept ${describeSession(other)}.`);
  if (session.otherSites.length > 0) {
    terminal.say(
      `These sites also set state, which was not kept: ${session.otherSites.join(', ')}. To keep one, sign in again with --also SITE.`,
    );
  }
  for (const warning of session.warnings) terminal.warn(warning);
  terminal.result(
    { status: 'captured', ...session, sinks: await deliver(terminal) },
    `Signed in to ${describeSession(session)}.`,
  );
}
