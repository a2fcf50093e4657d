// The file that tells a browser which program to start for our extension, and for no other.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as z from 'zod';
import { orUndefined } from '../../../base/errors.js';
import { HOST_BROWSERS, type HostBrowser, usualPlace } from '../../../base/os/native-hosts.js';
import { parseJson, printable } from '../../../base/text.js';
import type { Home } from '../../../store/vault/home.js';
import { CHROMIUM_ORIGIN, FIREFOX_ID, HOST_NAME } from '../identity.js';
import { hostFolder, type Registration, readInstallation } from './record.js';

type Where = Pick<Home, 'directory' | 'env'>;

const written = z.object({ path: z.string(), description: z.string().catch('') });
const DESCRIPTION = 'cookieferry, for ';

export const manifestIn = (folder: string): string => join(folder, `${HOST_NAME}.json`);

export function manifestText({ directory, scope }: Home, browser: HostBrowser, launcher: string): string {
  const manifest = {
    name: HOST_NAME,
    description: `${DESCRIPTION}the home ${directory} (tenant ${scope.tenant}, user ${scope.user})`,
    path: launcher,
    type: 'stdio',
    ...(browser === 'firefox' ? { allowed_extensions: [FIREFOX_ID] } : { allowed_origins: [CHROMIUM_ORIGIN] }),
  };
  return `${JSON.stringify(manifest, null, 2)}\n`;
}

/** The program that a manifest names, and whose that is, in words. Undefined when there is none that a browser could read. */
export function readManifest(path: string): { launcher: string; owner: string } | undefined {
  const found = written.safeParse(parseJson(orUndefined(() => readFileSync(path, 'utf8')) ?? '')).data;
  if (!found) return undefined;
  const owner = found.description.startsWith(DESCRIPTION) ? found.description.slice(DESCRIPTION.length) : found.path;
  return { launcher: found.path, owner: printable(owner) };
}

/** A link may give one home two paths. */
const resolved = (path: string) => orUndefined(() => realpathSync(path)) ?? path;

export const isLauncherOf = (home: string, launcher: string): boolean =>
  resolved(dirname(launcher)) === resolved(hostFolder(home));

/** The manifests that lead to this home now. The usual places are looked at too, in case the record is lost. */
export function ownRegistrations({ directory, env }: Where): (Registration & { launcher: string })[] {
  const recorded = readInstallation(directory).manifests;
  const usual = HOST_BROWSERS.flatMap((browser) =>
    usualPlace(browser, env).folders.map((folder) => ({ browser, path: manifestIn(folder) })),
  ).filter(({ path }) => !recorded.some((one) => one.path === path));
  return [...recorded, ...usual].flatMap((one) => {
    const launcher = readManifest(one.path)?.launcher;
    return launcher && isLauncherOf(directory, launcher) ? { ...one, launcher } : [];
  });
}

/** Whether some browser would start the host for this home. Only the browser knows whether it has loaded the extension. */
export function isExtensionInstalled(home: Where): boolean {
  return ownRegistrations(home).some(({ launcher }) => existsSync(launcher));
}
