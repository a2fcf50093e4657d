import { Denied, FerryError } from '../../../base/errors.js';
import { parseCredentialName } from '../../../store/session/credentials.js';
import type { SecretsHome } from '../../../store/vault/home-parts.js';
import { bindingAllows, browserCredentials, usableReferences } from '../../secrets/credentials.js';

export interface Credential {
  name: string;
  service: string;
  field: string;
  value: string;
}

export function requireActingTier({ settings: { tier } }: SecretsHome): void {
  if (tier >= 2) return;
  throw new Denied(
    'tier',
    'Tier 1 may only open and read pages anonymously. Only the operator can grant tier 2, with --tier 2 or in the token.',
  );
}

/** A stored secret of this user, or a browser credential from the environment. No other variable can be named. */
export function lookUpSecret(home: SecretsHome, name: string): string {
  const value = browserCredentials(home).get(name) ?? (home.settings.vault.enabled && home.secrets.get({ name }));
  if (value) return value;
  const others = usableReferences(home);
  throw new FerryError(
    'credential_unset',
    `${name} is not set, so nothing was typed or sent. ${others.length > 0 ? `These are: ${others.join(', ')}. ` : ''}The operator can run: ${home.command('secret', 'set', name)}`,
  );
}

/** The credential that a value refers to, or undefined when the value is plain text. */
export function resolveReference(home: SecretsHome, text: string): Credential | undefined {
  if (!/\$\{?BROWSER_CRED_/i.test(text)) return undefined;
  const name = text.trim().slice(1);
  const parts = text.trim().startsWith('$') && parseCredentialName(name);
  if (parts) return { name, ...parts, value: lookUpSecret(home, name) };
  throw new FerryError(
    'bad_reference',
    'A credential reference must be the whole value, as $BROWSER_CRED_{SERVICE}_{FIELD} with the FIELD USER, PASS, TOKEN or API_KEY. Nothing was typed.',
  );
}

/** How an agent gets a page of an allowed origin that only a person can sign in to. Unlike scrape_page, new_page reaches one that is private. */
export function wayToSignIn({ settings }: SecretsHome): string {
  return settings.vault.enabled
    ? 'To have a person sign in, call site_login, and then new_page with session: true.'
    : "A person's login cannot be stored, because the operator has turned the vault off.";
}

/** Throws unless a service's credentials may go to this origin. An unbound service's may go to any allowed one. */
export function checkBinding(home: SecretsHome, service: string, origin: string): void {
  if (
    home.settings.browser.allowedOrigins.includes(origin) &&
    bindingAllows(home.settings.browser.credentials, service, origin)
  )
    return;
  throw new Denied(
    'origin_not_bound',
    `The credentials of ${service} are not for ${origin}, so nothing was typed or sent. Only the operator can change browser.credentials.`,
  );
}
