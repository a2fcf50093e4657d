// What an agent is told when a site has no session. It hears only of its own user's sessions, within its limit.
import { orUndefined } from '../../base/errors.js';
import { afterSinkTrouble } from '../../signin/approval/idle-sink.js';
import { describeNear, type HeldSite } from '../../store/session/reach/near-sites.js';
import { siteOf } from '../../store/session/reach/site.js';
import { isWithinLimits } from '../../store/session/reach/site-limit.js';
import type { Home } from '../../store/vault/home.js';
import { mayBeMisnamed } from '../../use/read/verdict/advice.js';
import { loginsWithin } from './site-limits.js';

/** The sessions that this caller may know of. */
export function heldFor(home: Home): HeldSite[] {
  const { sites: limits } = home.settings.network;
  return home.sessions.list(home.scope).flatMap(({ session: { site, hosts } }) => {
    if (!limits) return { site, hosts };
    const landings = loginsWithin(home, limits, site).map(({ landingUrl }) => new URL(landingUrl));
    const within = landings.filter((url) => isWithinLimits(url, limits)).map(({ host }) => host);
    return landings.length > 0 ? { site, hosts: within } : [];
  });
}

/** A tool's result, with the sessions that may have been meant, and with what keeps a login from arriving. */
export function withSessionHints<T extends Record<string, unknown>>(home: Home, result: T, asked: unknown): T {
  const { status, reason, message } = result;
  if (typeof message !== 'string' || !mayBeMisnamed({ status, reason }) || !home.settings.vault.enabled) return result;
  const url = URL.parse(String(asked));
  const near = url && orUndefined(() => describeNear(siteOf(url), heldFor(home), url));
  const told = status === 'login_required' ? afterSinkTrouble(home, message) : message;
  return { ...result, message: near ? `${told}\n${near}` : told };
}
