import { join } from 'node:path';
import * as z from 'zod';
import { FerryError } from '../../base/errors.js';
import { expandPath } from '../../base/files.js';
import { configFolder } from '../../base/os/paths.js';
import { parseCredentialName, serviceName } from '../session/credentials.js';
import { DEFAULT_CHECK_MINUTES, DEFAULT_TTL_HOURS, MAX_TTL_HOURS } from '../session/limits.js';
import { isWithinLimits, type SiteLimit } from '../session/reach/site-limit.js';
import { ipAddress, label, origin, privateRule, section, upTo } from './fields.js';
import { type ProxySetting, proxySettings } from './proxies.js';

export const MAX_CAPTURE_SECONDS = 600;
const DEFAULT_CAPTURE_SECONDS = 300;
const DEFAULT_MAX_FILE_MIB = 1024;

export type Environment = Record<string, string | undefined>;

/** What the command line may override. */
export interface Flags {
  home?: string;
  tenant?: string;
  user?: string;
  tier?: string | number;
  /** Where a new key goes, whatever the file says. */
  keyStore?: 'file';
  /** The only sites that may be reached, listed or signed in to. */
  sites?: SiteLimit[];
}

export type { ProxySetting };

export interface NetworkSettings {
  /** `host[:port]` or CIDR entries that may be private. */
  allowPrivate: string[];
  /** Lower-case host to IP address, in place of DNS. */
  resolve: Record<string, string>;
  caFile?: string;
  /** The files of authorities that the environment names. */
  trustFiles?: string[];
  proxies?: { http?: ProxySetting; https?: ProxySetting };
  noProxy?: string[];
  /** What a command to paste needs in order to change these settings, and not the default home's. */
  homeFlags?: string[];
  /** With a limit on the caller: the only sites that anything is sent to. */
  sites?: SiteLimit[];
}

export interface BrowserSettings {
  path?: string;
  args: string[];
  captureTimeoutSeconds: number;
  /** Where guarded actions may go, and where their pages may load static files from. */
  allowedOrigins: string[];
  assetOrigins: string[];
  /** The origins that each service's credentials are bound to. */
  credentials: Record<string, string[]>;
}

export interface VaultSettings {
  enabled: boolean;
  /** The lifetime of a login made here. */
  maxTtlHours: number;
  /** The longest that any login is used here, wherever it was made. */
  acceptedTtlHours: number;
  expiry: 'login-cookies' | 'earliest-cookie';
  /** The time between checks of a kept login, and the same if the file states it. */
  checkMinutes: number;
  statedCheckMinutes?: number;
  keyStore: 'auto' | 'file';
  key?: string;
  previousKey?: string;
}

export interface Settings {
  tenant: string;
  user: string;
  tier: number;
  operatorConsent: boolean;
  vault: VaultSettings;
  browser: BrowserSettings;
  network: NetworkSettings;
  files: { directory?: string; maxBytes: number };
  notifyCommand: string[];
}

const ttlHours = upTo(MAX_TTL_HOURS, 'hours');
const tier = z.coerce
  .string()
  .regex(/^[1-9]$/, 'expected a whole number from 1 to 9')
  .transform(Number);
const hexKey = z.string().regex(/^[\da-f]{64}$/i, 'expected 64 hex characters, as from `openssl rand -hex 32`');
const commaList = <T>(item: z.ZodType<T, string>) =>
  z
    .string()
    .transform((text) => text.split(',').flatMap((part) => part.trim() || []))
    .pipe(z.array(item));

/** A key may be a service or one of its variables. Where several mean one service, it gets the origins that all of them list. */
function bindingsByService(written: Record<string, string[]>): Record<string, string[]> {
  const bindings = new Map<string, string[]>();
  for (const [key, origins] of Object.entries(written)) {
    const name = serviceName(key.trim().replace(/^\$/, ''));
    const service = parseCredentialName(name)?.service ?? name.replace(/^BROWSER_CRED_/, '');
    bindings.set(service, bindings.get(service)?.filter((one) => origins.includes(one)) ?? origins);
  }
  return Object.fromEntries(bindings);
}

export const captureSeconds = upTo(MAX_CAPTURE_SECONDS, 'seconds');

export const configSchema = section({
  vault: section({
    enabled: z.boolean().default(true),
    max_ttl_hours: ttlHours.optional(),
    expiry: z.enum(['login-cookies', 'earliest-cookie']).default('login-cookies'),
    check_minutes: upTo(MAX_TTL_HOURS * 60, 'minutes').optional(),
    key_store: z.enum(['auto', 'file']).default('auto'),
  }),
  browser: section({
    path: z.string().optional(),
    args: z.array(z.string()).default([]),
    capture_timeout_seconds: captureSeconds.default(DEFAULT_CAPTURE_SECONDS),
    allowed_origins: z.array(origin).default([]),
    asset_origins: z.array(origin).default([]),
    credentials: z
      .record(
        z.string(),
        z.preprocess((value) => (typeof value === 'string' ? [value] : (value ?? [])), z.array(origin)),
      )
      .transform(bindingsByService)
      .default({}),
  }),
  network: section({
    allow_private: z.array(privateRule).default([]),
    resolve: z.record(z.string().toLowerCase(), ipAddress).default({}),
    ca_file: z.string().optional(),
    proxy: z.string().optional(),
    no_proxy: z.union([z.string(), z.array(z.coerce.string())]).optional(),
  }),
  files: section({
    directory: z.string().min(1).optional(),
    max_mib: upTo(2 ** 20, 'MiB').default(DEFAULT_MAX_FILE_MIB),
  }),
  notify: section({
    command: z
      .array(z.coerce.string(), 'expected a list of the program and its arguments, such as [notify-me, --urgent]')
      .default([]),
  }),
});

export type Config = z.output<typeof configSchema>;

export function homeDirectory(flags: Flags, env: Environment): string {
  const chosen = flags.home || env.COOKIEFERRY_HOME;
  return expandPath(chosen || join(configFolder(env), 'cookieferry'));
}

export function homeFlags(home: string, env: Environment): string[] {
  return home === homeDirectory({}, env) ? [] : ['--home', home];
}

/** Checks one flag or variable. The error names it and never quotes it: it may be a key. */
export function checked<T>(
  name: string,
  schema: z.ZodType<T>,
  value: unknown,
  code = name.startsWith('-') ? 'usage' : 'bad_setting',
): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  throw new FerryError(code, `${name} is not valid: ${result.error.issues[0]?.message}. Correct it and retry.`);
}

/** A flag beats the environment, which beats the file. An empty variable counts as unset. */
export function resolveSettings(home: string, flags: Flags, env: Environment, config: Config): Settings {
  const variable = <T>(name: string, schema: z.ZodType<T>) => {
    const value = env[name]?.trim();
    return value ? checked(name, schema, value) : undefined;
  };
  const identity = <T>(name: 'tenant' | 'user' | 'tier', schema: z.ZodType<T>) =>
    flags[name] === undefined
      ? variable(`COOKIEFERRY_${name.toUpperCase()}`, schema)
      : checked(`--${name}`, schema, flags[name]);
  const { vault, browser, network, files } = config;
  const { sites } = flags;
  const isReachable = (address: string) => !sites || isWithinLimits(new URL(address), sites);
  const filesVariable = variable('COOKIEFERRY_FILES', z.string());
  const ttl = variable('COOKIE_VAULT_MAX_TTL_HOURS', ttlHours) ?? vault.max_ttl_hours;
  return {
    tenant: identity('tenant', label) ?? 'default',
    user: identity('user', label) ?? 'default',
    tier: identity('tier', tier) ?? 1,
    operatorConsent: variable('CONSENT_GRANT', commaList(z.string()))?.includes('session_capture') ?? false,
    vault: {
      enabled: variable('COOKIE_VAULT_ENABLED', z.stringbool({ error: 'expected true or false' })) ?? vault.enabled,
      maxTtlHours: ttl ?? DEFAULT_TTL_HOURS,
      acceptedTtlHours: ttl ?? MAX_TTL_HOURS,
      expiry: vault.expiry,
      checkMinutes: vault.check_minutes ?? DEFAULT_CHECK_MINUTES,
      statedCheckMinutes: vault.check_minutes,
      keyStore: flags.keyStore ?? vault.key_store,
      key: variable('COOKIE_VAULT_ENCRYPTION_KEY', hexKey),
      previousKey: variable('COOKIE_VAULT_ENCRYPTION_KEY_PREV', hexKey),
    },
    browser: {
      path: env.CHROME_PATH || (browser.path && expandPath(browser.path, home)),
      args: browser.args,
      // Here an empty variable counts: it turns off what the file allows.
      allowedOrigins: (
        checked('BROWSER_ALLOWED_ORIGINS', commaList(origin).optional(), env.BROWSER_ALLOWED_ORIGINS) ??
        browser.allowed_origins
      ).filter(isReachable),
      assetOrigins: browser.asset_origins.filter(isReachable),
      credentials: browser.credentials,
      captureTimeoutSeconds:
        variable('SESSION_CAPTURE_TIMEOUT_SECONDS', captureSeconds) ?? browser.capture_timeout_seconds,
    },
    network: {
      allowPrivate: variable('COOKIEFERRY_ALLOW_PRIVATE', commaList(privateRule)) ?? network.allow_private,
      resolve: network.resolve,
      caFile: network.ca_file && expandPath(network.ca_file, home),
      trustFiles: [env.NODE_EXTRA_CA_CERTS, env.SSL_CERT_FILE].flatMap((path) => path || []),
      ...proxySettings(env, network),
      homeFlags: homeFlags(home, env),
      sites,
    },
    files: {
      directory: filesVariable ? expandPath(filesVariable) : files.directory && expandPath(files.directory, home),
      maxBytes: Math.floor(files.max_mib * 2 ** 20),
    },
    notifyCommand: config.notify.command,
  };
}

/** The environment for a child process: without the vault's keys and the browser credentials. */
export function withoutSecrets(env: Environment): Environment {
  return Object.fromEntries(
    Object.entries(env).filter(([name]) => !/^(BROWSER_CRED_|COOKIE_VAULT_ENCRYPTION_KEY)/.test(name)),
  );
}
