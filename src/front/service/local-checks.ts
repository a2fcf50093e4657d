import { existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { messageOf } from '../../base/errors.js';
import { hasDisplay } from '../../base/os/display.js';
import { isOpenToOthers, isWritableByAll, isWritableByOthers, makePrivateCommand } from '../../base/os/ownership.js';
import { printable, shellCommand } from '../../base/text.js';
import { parseCredentialName } from '../../store/session/credentials.js';
import { openSqlite } from '../../store/vault/database/sqlite.js';
import type { Home } from '../../store/vault/home.js';
import { filesFolder } from '../../use/files/folder.js';
import { browserCredentials } from '../../use/secrets/credentials.js';
import { shortSecretWarning } from '../../use/secrets/store-secrets.js';
import { findBrowser, requireBrowser } from '../../web/chrome/process/find.js';
import { BrowserPool } from '../../web/chrome/process/pool.js';
import { NO_ORIGINS } from '../../web/net/origins.js';
import { extraAuthorities } from '../../web/net/trust.js';
import { type DoctorCheck, fail, failWith, ok, warn } from './finding.js';

const OWN_FILES = /^(vault\.(db.*|key)|audit\.ndjson.*|service\.env|keys)$/;

const hasVault = (home: Home) => home.settings.vault.enabled && existsSync(join(home.directory, 'vault.db'));

/** It really starts the browser, since a policy or a sandbox can stop one that is installed. */
export const browser: DoctorCheck = async ({ settings, env, files }) => {
  if (!settings.browser.path && !findBrowser(undefined, env) && files.sink.read().sources.length > 0) {
    return [
      warn(
        'browser',
        'There is none, so pages that are drawn by script cannot be read.',
        'Install Chrome or Chromium, or set CHROME_PATH.',
      ),
    ];
  }
  const pool = new BrowserPool();
  try {
    const { cdp } = await pool.borrow({ settings, env });
    const { product } = await cdp.send('Browser.getVersion');
    return [ok('browser', `${requireBrowser(settings.browser.path, env)} starts, and is ${printable(product)}.`)];
  } finally {
    await pool.close();
  }
};

export const display: DoctorCheck = (home) => {
  if (hasDisplay(home.env)) return [ok('display', 'A login window can open.')];
  if (home.files.sink.read().sources.length > 0) return [ok('display', 'There is none, and a sink needs none.')];
  return [
    warn(
      'display',
      'There is none, so no login window can open here.',
      'Sign in on a machine with a screen, and pair it from there: cookieferry pair --ssh HOST',
    ),
  ];
};

export const sqlite: DoctorCheck = () => {
  const db = openSqlite(':memory:');
  const version = db.prepare('SELECT sqlite_version()').pluck().get();
  db.close();
  return [ok('sqlite', `SQLite ${version} on Node ${process.versions.node}`)];
};

export const key: DoctorCheck = (home) => {
  if (!hasVault(home)) return [ok('key', 'There is no vault yet.')];
  const { keySource } = home.vault;
  home.vault.verify();
  return [ok('key', `The key from the ${keySource} opens every record.`)];
};

export const modes: DoctorCheck = ({ directory }) => {
  const inside = (folder: string, wanted = /./) =>
    existsSync(folder)
      ? readdirSync(folder)
          .filter((name) => wanted.test(name))
          .map((name) => join(folder, name))
      : [];
  const secret = [...inside(directory, OWN_FILES), ...inside(join(directory, 'keys'))].filter(isOpenToOthers);
  const isUsed = existsSync(join(directory, 'vault.db'));
  // Others may read settings at no cost, but must not be able to change them, or to replace the vault.
  const open = [
    ...[directory].filter(isUsed ? isWritableByOthers : isWritableByAll),
    ...secret,
    ...inside(directory, /\.yaml$/).filter(isWritableByAll),
  ];
  const cure = shellCommand(...makePrivateCommand([...new Set([directory, ...open])].filter(isOpenToOthers)));
  if (open.length > 0)
    return [fail('file modes', `Other users have access to ${open.map((path) => basename(path)).join(', ')}.`, cure)];
  if (!isOpenToOthers(directory)) return [ok('file modes', 'Only the owner has access.')];
  return isUsed
    ? [warn('file modes', `Other users can list ${directory}, but cannot read the vault or its keys.`, cure)]
    : [ok('file modes', 'The home has no vault yet, and is made private when it gets one.')];
};

export const yaml: DoctorCheck = (home) => {
  const { config, blocklist, source, sink } = home.files;
  const reads = [config.read, blocklist.read, source.read, sink.read, () => extraAuthorities(home.settings.network)];
  const failures = reads.flatMap((read) => {
    try {
      read();
      return [];
    } catch (error) {
      return failWith('yaml', messageOf(error));
    }
  });
  if (failures.length > 0) return failures;
  const problems = new Set(Object.values(home.settings.network.proxies ?? {}).flatMap((proxy) => proxy?.problem ?? []));
  return [
    ok('yaml', 'All settings are valid.'),
    ...[...problems].map((problem) => ({ ...failWith('proxy', problem), status: 'warn' as const })),
  ];
};

export const sitePolicy: DoctorCheck = (home) => {
  const stored = hasVault(home) ? home.sessions.list({ tenant: home.scope.tenant }) : [];
  const gaps = [...home.policy.gaps(), ...stored.flatMap(({ session }) => home.policy.gapsAt(session))];
  return [...new Set(gaps)].map((gap) => ({ ...failWith('site policy', gap), status: 'warn' }));
};

export const credentials: DoctorCheck = (home) => {
  const { allowedOrigins, credentials: bound } = home.settings.browser;
  const stored = hasVault(home) ? browserCredentials(home) : Object.entries(home.env);
  const found = [...stored].flatMap(([name, value]) => {
    const service = parseCredentialName(name)?.service;
    return service && value ? { name, value, service } : [];
  });
  if (found.length === 0) return [];
  if (allowedOrigins.length === 0)
    return [warn('credentials', NO_ORIGINS, 'List the origins that they are for, in that variable.')];
  const unbound =
    allowedOrigins.length > 1
      ? [...new Set(found.map(({ service }) => service))].filter((service) => !Object.hasOwn(bound, service))
      : [];
  const findings = [
    ...unbound.map((service) =>
      warn(
        'credentials',
        `${service} is unbound, so its credentials can be typed on any allowed origin.`,
        `List its origins as browser.credentials.${service} in config.yaml.`,
      ),
    ),
    ...found
      .flatMap(({ name, value }) => shortSecretWarning(name, value))
      .map((detail) => warn('credentials', detail, 'Use a longer one if you can.')),
  ];
  return findings.length > 0 ? findings : [ok('credentials', 'Each can go only to its own origins.')];
};

export const filesDirectory: DoctorCheck = (home) =>
  home.settings.files.directory
    ? [ok('files', `Tools download to and upload from ${filesFolder(home).directory}.`)]
    : [];
