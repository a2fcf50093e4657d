import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { FerryError } from '../../base/errors.js';
import { expandPath, fileError, readIfPresent } from '../../base/files.js';
import { BROWSER_NAMES, type BrowserName, browserOfPath, profileRoots } from '../../base/os/browser-profiles.js';
import { parseJson, printable } from '../../base/text.js';
import type { Environment } from '../../store/config/settings.js';

export interface Profile {
  browser: BrowserName;
  /** Its folder's name, and the name that the browser shows. */
  profile: string;
  name: string;
  /** Its Cookies database. */
  path: string;
}

function profileAt(browser: BrowserName, folder: string): Profile[] {
  const path = [join(folder, 'Network/Cookies'), join(folder, 'Cookies')].find((file) => existsSync(file));
  if (!path) return [];
  const state = parseJson(String(readIfPresent(join(dirname(folder), 'Local State')))) as
    | { profile?: { info_cache?: Record<string, { name?: string }> } }
    | undefined;
  const profile = basename(folder);
  return [{ browser, profile, name: String(state?.profile?.info_cache?.[profile]?.name ?? profile), path }];
}

function foldersOf(root: string): string[] {
  try {
    return readdirSync(root).sort();
  } catch (error) {
    throw fileError(error, 'read', root);
  }
}

export function listProfiles(env: Environment, only?: BrowserName): Profile[] {
  return (only ? [only] : BROWSER_NAMES).flatMap((browser) =>
    profileRoots(browser, env)
      .filter((root) => existsSync(root))
      .flatMap((root) =>
        foldersOf(root).flatMap((folder) =>
          /^(System|Guest) Profile$/.test(folder) ? [] : profileAt(browser, join(root, folder)),
        ),
      ),
  );
}

/** `wanted` is a profile's folder name, its shown name, or a path to it or to its user data folder. */
export function findProfile(env: Environment, browser?: BrowserName, wanted = 'Default'): Profile {
  const folder = /^(Network\/)?Cookies$/.test(basename(wanted))
    ? expandPath(wanted).replace(/(\/Network)?\/Cookies$/, '')
    : expandPath(wanted);
  const found = wanted.includes('/')
    ? [folder, join(folder, 'Default')].flatMap((one) => profileAt(browser ?? browserOfPath(folder), one)).slice(0, 1)
    : listProfiles(env, browser).filter(({ profile, name }) =>
        [profile, name].some((one) => one.toLowerCase() === wanted.toLowerCase()),
      );
  if (found.length === 1) return found[0] as Profile;
  const cause =
    found.length === 0
      ? `No browser profile "${printable(wanted)}" with cookies was found`
      : `${found.length} browser profiles are named "${printable(wanted)}"`;
  throw new FerryError('no_profile', `${cause}. Choose with --browser and --profile from: cookieferry chrome profiles`);
}
