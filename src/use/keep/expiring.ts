import type { Log } from '../../base/log.js';
import { duration } from '../../base/text.js';
import { DAY, MINUTE } from '../../base/time.js';
import { loginsFrom } from '../../store/session/entry.js';
import { endOf, type Login } from '../../store/session/login.js';
import { withoutQuery } from '../../store/session/reach/site.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { isFirstTime, notify } from '../../store/vault/notify.js';
import { showOnDesktop } from './desktop-notice.js';

const WARN_BEFORE_DEADLINE_MS = 30 * MINUTE;
/** Shorter, because the next use may well push a cookie's expiry back. */
const WARN_BEFORE_COOKIE_EXPIRY_MS = 5 * MINUTE;

/** Tells the owner, once for each login, that it ends soon. */
export function warnOfExpiring(home: SyncHome, log: Log): void {
  for (const { site, user, left, command } of takeExpiring(home)) {
    log('warn', 'session_expiring', { site, user, left, next: command });
    const message = `The session for ${site} expires in ${left}. To renew it: ${command}`;
    showOnDesktop(home, 'cookieferry: a session is about to expire', message);
    notify(home, { event: 'expiring', site, user, message });
  }
}

/** How long before its end the owner hears of a login. The cookies of a kept one are its checks' concern. */
function warningTime(login: Login, end: number): number {
  if (login.keptUntil !== undefined)
    return end === login.keptUntil ? Math.min(DAY, (end - (login.signedInAt ?? 0)) / 4) : 0;
  return !login.used ? 0 : end === login.deadline ? WARN_BEFORE_DEADLINE_MS : WARN_BEFORE_COOKIE_EXPIRY_MS;
}

/** The logins made here that are kept or have been used, and end soon. Each is returned once. */
function takeExpiring(home: SyncHome) {
  const now = home.clock();
  return home.sessions.table.due(now + WARN_BEFORE_DEADLINE_MS).flatMap((entry) =>
    loginsFrom(entry, undefined).flatMap((login) => {
      const end = endOf(entry.site, login, home.settings.vault);
      if (end <= now || end - now > warningTime(login, end) || login.isProvider) return [];
      if (!isFirstTime(home, 'expiring', login.id, String(login.keptUntil))) return [];
      const { tenant, user, site } = entry;
      const words = login.keptUntil ? ['sessions', 'keep', site, '30d'] : ['login', withoutQuery(new URL(login.url))];
      return { site, user, left: duration(end - now), command: home.as({ tenant, user }).command(...words) };
    }),
  );
}
