// What a server or a token that is limited to some sites may see of the vault.
import { hostLimits, loginsForHosts, type SiteLimit } from '../../store/session/reach/site-limit.js';
import type { Home } from '../../store/vault/home.js';

/** The live logins that serve a limited caller on one site. */
export function loginsWithin(home: Home, limits: SiteLimit[], site: string) {
  if (!home.settings.vault.enabled || !limits.some((limit) => limit.site === site)) return [];
  return loginsForHosts(home.sessions.usable(home.sessions.entry(home.keyOf(site))), hostLimits(limits, site));
}

/** The home for one call. It reaches only these sites, and the providers that are linked to their logins now. */
export function limitedHome(home: Home, limits: SiteLimit[] | undefined): Home {
  if (!limits) return home;
  const logins = [...new Set(limits.map(({ site }) => site))].flatMap((site) => loginsWithin(home, limits, site));
  const providers = new Set(logins.flatMap(({ linked = [] }) => linked));
  return home.as({ sites: [...limits, ...[...providers].map((site) => ({ site }))] });
}
