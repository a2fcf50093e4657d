import { FerryError } from '../../base/errors.js';
import { isoTime } from '../../base/time.js';
import { hostOfSite, siteOf } from '../session/reach/site.js';
import type { UserHome } from './home-parts.js';
import { refusedByPolicy } from './sessions/sessions.js';

export const TERMS_WARNING =
  "A site's terms of service may forbid automated use, and the site may suspend the account. Use this only for your own accounts.";

export const CONSENT_NOTICE = `What is stored: for each site that you name, the cookies and web storage that keep you
signed in. Whoever has them can act as you on that site. What you type into the window is never read.

Where it goes: into an encrypted vault on this machine, and to the machines that you
pair with it. Agents and scrapers there can read pages as you. They are not shown the
cookies. A session ends after 24 hours unless you choose to keep it, or when you log out.

The risk: a site's terms may forbid automated use, and the site may suspend your account.
Use cookieferry only for your own accounts.`;

export interface Consent {
  granted: boolean;
  by?: 'person' | 'operator';
  grantedAt?: string;
}

const table = (home: UserHome) => home.vault.table<{ grantedAt: number }>('consent');
const namesOf = ({ scope }: UserHome) => [scope.tenant, scope.user];

export function readConsent(home: UserHome): Consent {
  const record = table(home).get(namesOf(home));
  if (record) return { granted: true, by: 'person', grantedAt: isoTime(record.grantedAt) };
  return home.settings.operatorConsent ? { granted: true, by: 'operator' } : { granted: false };
}

export function grantConsent(home: UserHome): void {
  table(home).put(namesOf(home), { grantedAt: home.clock() });
  home.audit({ event: 'consent', outcome: 'granted' });
}

export function revokeConsent(home: UserHome): void {
  table(home).delete(namesOf(home));
  home.audit({ event: 'consent', outcome: 'revoked' });
}

export function requireConsent(home: UserHome): void {
  if (readConsent(home).granted) return;
  throw new FerryError(
    'no_consent',
    `No consent to store sessions is recorded. A person must run: ${home.command('consent', 'grant')}`,
  );
}

export function checkSiteAllowed({ policy }: UserHome, url: URL, site: string): void {
  const hosts = [hostOfSite(site), ...(siteOf(url) === site ? [url.hostname] : [])];
  if (!hosts.some((host) => policy.allows(site, host))) throw refusedByPolicy(site);
}

/** Throws unless a login to this site may begin. */
export function checkLoginAllowed(home: UserHome, url: URL, site: string): void {
  requireConsent(home);
  checkSiteAllowed(home, url, site);
}
