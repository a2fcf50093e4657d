// What happens when a site ends a kept login: one request for a new one, and one word to the owner.

import type { Log } from '../../base/log.js';
import type { Entry } from '../../store/session/entry.js';
import type { Login } from '../../store/session/login.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { isFirstTime, notify } from '../../store/vault/notify.js';
import { fileRequest } from '../../sync/login-requests/on-sink.js';
import { fileOwnRequest } from '../../sync/login-requests/on-source.js';
import { namedChecker } from '../../sync/source/checker.js';
import { withoutOneTimeParts } from '../../web/signs/addresses.js';
import { showOnDesktop } from './desktop-notice.js';

/** Long enough for a laptop that is shut for a long weekend. */
const REQUEST_DAYS = 4;

/** A password for HTTP authentication cannot be given in a window, so only the owner is told of that. */
export function askForLogin(home: SyncHome, site: string, { url, source, httpAuth }: Login): void {
  if (httpAuth) return;
  const address = new URL(withoutOneTimeParts(new URL(url)));
  if (source === undefined) fileOwnRequest(home, address, site);
  else fileRequest(home, address, site, REQUEST_DAYS);
}

export function tellOfEnd(home: SyncHome, entry: Entry, login: Login, log: Log): void {
  if (!isFirstTime(home, 'ended', login.id, String(login.lastCheck?.at))) return;
  const { site, user } = entry;
  const command = home.command(
    'login',
    withoutOneTimeParts(new URL(login.url)),
    ...(login.httpAuth ? ['--http-auth'] : []),
  );
  const message = `${site} has ended the kept login of the user "${user}". Sign in again: ${command}`;
  log('warn', 'session_ended', { site, user, next: command });
  notify(home, { event: 'login_required', site, user, peer: namedChecker(home, entry)?.name, message });
  // Any other login has its request, which brings a notification of its own.
  if (login.httpAuth) showOnDesktop(home, 'cookieferry: a login has ended', message);
}
