// Where the secret behind a browser credential's name is kept: in the environment, in the store, or with a server's manifest.
import { parseCredentialName, serviceName } from '../../store/session/credentials.js';
import type { SecretsHome } from '../../store/vault/home-parts.js';
import { manifests, type StoredSecret } from '../../store/vault/secrets/secrets.js';

/** How manifests name a user name and a password. Their other secrets are for the server alone. */
const FIELD_BY_NAME: [string, RegExp][] = [
  ['USER', /(^|_)(user(_?name)?|login|e_?mail|account)$/i],
  ['PASS', /(^|_)(pass(word|wd)?|pwd)$/i],
];

/** The name by which browser actions know one of a server's secrets, if they may use it. */
function credentialNameOf(home: SecretsHome, secret: StoredSecret): string | undefined {
  const { tenant, server = '', name } = secret;
  const declared = manifests(home.vault).get([tenant, server])?.secrets;
  // A sink has the secrets of a manifest that only its source has read.
  if (declared ? !declared.some((one) => one.name === name) : !secret.source) return undefined;
  if (parseCredentialName(name)) return name;
  const [field] = FIELD_BY_NAME.find(([, pattern]) => pattern.test(name)) ?? [];
  // A setting is not redacted, so it must not be typed as a password.
  return field && !(field === 'PASS' && home.secrets.isSetting(secret))
    ? `BROWSER_CRED_${serviceName(server)}_${field}`
    : undefined;
}

/** The browser credentials that are set, by name. The environment comes first, then the store, then the servers' secrets. */
export function browserCredentials(home: SecretsHome): Map<string, string> {
  const stored = home.settings.vault.enabled ? home.secrets.list() : [];
  const ofServers = stored
    .filter(({ server }) => server !== undefined)
    .map((secret) => ({ secret, name: credentialNameOf(home, secret) ?? '' }));
  // Two secrets that could both be meant are not chosen between.
  const isClear = ({ secret, name }: (typeof ofServers)[number]) =>
    ofServers.every(
      (other) => other.name !== name || (other.secret.server === secret.server && other.secret.name === secret.name),
    );
  const candidates: [string, string | undefined][] = [
    ...ofServers
      .filter(isClear)
      .map(({ secret, name }): [string, string | undefined] => [name, home.secrets.get(secret)]),
    ...stored
      .filter(({ server }) => server === undefined)
      .map(({ name }): [string, string | undefined] => [name, home.secrets.get({ name })]),
    ...Object.entries(home.env),
  ];
  return new Map(candidates.flatMap(([name, value]) => (value && parseCredentialName(name) ? [[name, value]] : [])));
}

/** The origins that a service's credentials are bound to, or undefined when it is unbound. */
export function boundOrigins(bindings: Record<string, string[]>, service: string): string[] | undefined {
  return Object.hasOwn(bindings, service) ? bindings[service] : undefined;
}

/** Whether the service is bound to this origin, or is unbound. */
export function bindingAllows(bindings: Record<string, string[]>, service: string, origin: string): boolean {
  return boundOrigins(bindings, service)?.includes(origin) ?? true;
}

/** The references that can be typed on at least one of these origins. */
export function usableReferences(home: SecretsHome, origins = home.settings.browser.allowedOrigins): string[] {
  const isUsable = (name: string) => {
    const service = parseCredentialName(name)?.service ?? '';
    return origins.some((origin) => bindingAllows(home.settings.browser.credentials, service, origin));
  };
  return [...browserCredentials(home).keys()]
    .filter(isUsable)
    .sort()
    .map((name) => `$${name}`);
}
