import { FerryError } from '../../../base/errors.js';
import { appendAt, removeAt, setAt } from '../../config/yaml-file.js';
import { patternForHost, patternsForSite } from '../../session/reach/policy.js';
import { bareHost, hostOfSite } from '../../session/reach/site.js';
import type { SessionHome } from '../home-parts.js';

/** Edits `blocklist.yaml` for one site and its subdomains, and deletes what it now forbids. Returns how many sessions that hit. */
export function setSiteAllowed(home: SessionHome, site: string, allowed: boolean): number {
  const patterns = patternsForSite(site);
  const file = home.files.blocklist;
  file.edit((document, { policy, domains }) => {
    if (!document.has('version')) setAt(document, ['version'], 1);
    if (!document.has('policy')) setAt(document, ['policy'], policy);
    const written = domains.map(({ pattern }) => pattern.toLowerCase());
    if (allowed === (policy === 'allowlist')) {
      for (const pattern of patterns.filter((wanted) => !written.includes(wanted))) {
        appendAt(document, ['domains'], { pattern, description: `${allowed ? 'Allowed' : 'Blocked'} site ${site}` });
      }
    } else {
      const within = (pattern: string) =>
        patterns.some((own) => pattern === own || pattern.endsWith(`.${own}`) || hostOfSite(pattern) === own);
      removeAt(document, ['domains'], written.map(within));
    }
  });
  const count = home.settings.vault.enabled ? home.sessions.enforcePolicy() : 0;
  const done = home.policy.allows(site, hostOfSite(site)) === allowed;
  home.audit({ event: allowed ? 'unblock' : 'block', outcome: done ? 'ok' : 'wider_pattern', site, count });
  if (done) return count;
  throw stillDecided(site, allowed, file.path);
}

/**
 * Allows one host of a site, and no other. Returns false, with nothing changed, where the site is blocked as a whole: a
 * blocklist has no exceptions.
 */
export function allowHost(home: SessionHome, site: string, host: string): boolean {
  const own = patternForHost(host);
  const file = home.files.blocklist;
  const { policy, domains } = file.read();
  if (policy === 'blocklist' && domains.some(({ pattern }) => pattern.toLowerCase() === `%.${patternForHost(site)}`))
    return false;
  if (!home.policy.allows(site, host))
    file.edit((document, current) => {
      const isOwn = current.domains.map(({ pattern }) => [own, host].includes(bareHost(pattern)));
      if (current.policy === 'blocklist') removeAt(document, ['domains'], isOwn);
      else appendAt(document, ['domains'], { pattern: own, description: `Allowed host ${host}` });
    });
  const done = home.policy.allows(site, host);
  home.audit({ event: 'unblock', outcome: done ? 'ok' : 'wider_pattern', site, reason: host });
  if (done) return true;
  throw stillDecided(host, true, file.path);
}

function stillDecided(name: string, allowed: boolean, path: string): FerryError {
  return new FerryError(
    'wider_pattern',
    `${name} is still ${allowed ? 'blocked' : 'allowed'} by a wider pattern. Narrow that pattern in ${path}.`,
  );
}
