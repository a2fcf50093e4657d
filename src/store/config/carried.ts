// The variables that a service or an MCP server must be given, since neither is started from the shell that set it up.
import type { Environment } from './settings.js';

const SETTINGS =
  `CHROME_PATH CONSENT_GRANT COOKIEFERRY_ALLOW_PRIVATE COOKIE_VAULT_ENABLED COOKIE_VAULT_MAX_TTL_HOURS SESSION_CAPTURE_TIMEOUT_SECONDS
  BROWSER_ALLOWED_ORIGINS COOKIEFERRY_FILES NODE_EXTRA_CA_CERTS SSL_CERT_FILE NO_PROXY no_proxy`.split(/\s+/);
const PROXIES = ['HTTPS_PROXY', 'https_proxy', 'HTTP_PROXY', 'http_proxy'];
const DESKTOP = [
  'DISPLAY',
  'XAUTHORITY',
  'WAYLAND_DISPLAY',
  'XDG_SESSION_TYPE',
  'XDG_RUNTIME_DIR',
  'DBUS_SESSION_BUS_ADDRESS',
];

const picked = (env: Environment, names: string[]): Record<string, string> =>
  Object.fromEntries(names.flatMap((name) => (env[name] ? [[name, env[name]]] : [])));

/** It holds no secret, so a proxy with a password is left out, and `notes` says so. */
export function carriedSettings(env: Environment): { env: Record<string, string>; notes: string[] } {
  const secret = PROXIES.filter((name) => env[name]?.includes('@'));
  const notes = secret
    .slice(0, 1)
    .map((name) => `${name} holds a password, so it is not passed on. Put that URL in config.yaml as network.proxy.`);
  return { env: picked(env, [...SETTINGS, ...PROXIES.filter((name) => !secret.includes(name))]), notes };
}

/** What it takes to reach the screen and the keychain. */
export function desktopVariables(env: Environment): Record<string, string> {
  return picked(env, DESKTOP);
}
