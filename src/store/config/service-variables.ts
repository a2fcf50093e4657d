// The variables that a service or an MCP server must be given, since neither is started from the shell that set it up.

import { pickVariables } from '../../base/environment.js';
import type { Environment } from './settings.js';

const SETTINGS =
  `CHROME_PATH CONSENT_GRANT COOKIEFERRY_ALLOW_PRIVATE COOKIE_VAULT_ENABLED COOKIE_VAULT_MAX_TTL_HOURS SESSION_CAPTURE_TIMEOUT_SECONDS
  BROWSER_ALLOWED_ORIGINS COOKIEFERRY_FILES NODE_EXTRA_CA_CERTS SSL_CERT_FILE NO_PROXY no_proxy`.split(/\s+/);
/** Each scheme's variables, the strongest first. */
const PROXIES = ['https', 'http'].map((scheme) =>
  [`${scheme}_proxy`, 'all_proxy'].flatMap((name) => [name, name.toUpperCase()]),
);

/**
 * It holds no secret, so a proxy with a password is left out, and `notes` says so. The variables which that one
 * overrides are left out too, since they would take its place and beat `network.proxy`.
 */
export function carriedSettings(env: Environment): { env: Record<string, string>; notes: string[] } {
  const isSecret = (name: string) => env[name]?.includes('@') === true;
  const chains = PROXIES.map((names) => names.filter((name) => env[name]?.trim()));
  const withheld = chains.filter(([first]) => first && isSecret(first)).flat();
  const notes = withheld
    .slice(0, 1)
    .map((name) => `${name} holds a password, so it is not passed on. Put that URL in config.yaml as network.proxy.`);
  const proxies = chains.flat().filter((name) => !isSecret(name) && !withheld.includes(name));
  return { env: pickVariables(env, [...SETTINGS, ...proxies]), notes };
}
