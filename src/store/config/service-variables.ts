// The variables that a service or an MCP server must be given, since neither is started from the shell that set it up.

import { pickVariables } from '../../base/environment.js';
import type { Environment } from './settings.js';

const SETTINGS =
  `CHROME_PATH CONSENT_GRANT COOKIEFERRY_ALLOW_PRIVATE COOKIE_VAULT_ENABLED COOKIE_VAULT_MAX_TTL_HOURS SESSION_CAPTURE_TIMEOUT_SECONDS
  BROWSER_ALLOWED_ORIGINS COOKIEFERRY_FILES NODE_EXTRA_CA_CERTS SSL_CERT_FILE NO_PROXY no_proxy`.split(/\s+/);
const PROXIES = ['HTTPS_PROXY', 'https_proxy', 'HTTP_PROXY', 'http_proxy'];

/** It holds no secret, so a proxy with a password is left out, and `notes` says so. */
export function carriedSettings(env: Environment): { env: Record<string, string>; notes: string[] } {
  const secret = PROXIES.filter((name) => env[name]?.includes('@'));
  const notes = secret
    .slice(0, 1)
    .map((name) => `${name} holds a password, so it is not passed on. Put that URL in config.yaml as network.proxy.`);
  return { env: pickVariables(env, [...SETTINGS, ...PROXIES.filter((name) => !secret.includes(name))]), notes };
}
