import { existsSync, readdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { FerryError } from '../../base/errors.js';
import { expandPath, fileError, readIfPresent } from '../../base/files.js';
import { parseJson, printable } from '../../base/text.js';
import type { Environment } from '../../store/config/settings.js';

/** Where each keeps its profiles, and the names of its key in the OS's store. */
export const BROWSERS = {
  chrome: { linux: 'google-chrome', mac: 'Google/Chrome', product: 'Chrome', application: 'chrome' },
  chromium: { linux: 'chromium', mac: 'Chromium', product: 'Chromium', application: 'chromium' },
  brave: {
    linux: 'BraveSoftware/Brave-Browser',
    mac: 'BraveSoftware/Brave-Browser',
    product: 'Brave',
    application: 'brave',
  },
  edge: { linux: 'microsoft-edge', mac: 'Microsoft Edge', product: 'Microsoft Edge', application: 'chromium' },
};

export type BrowserName = keyof typeof BROWSERS;

export interface Profile {
  browser: BrowserName;
  /** Its folder's name, and the name that the browser shows. */
  profile: string;
  name: string;
  /** Its Cookies database. */
  path: string;
}

function rootsOf(browser: BrowserName, env: Environment): string[] {
  const home = env.HOME || homedir();
  if (process.platform === 'darwin') return [join(home, 'Library/Application Support', BROWSERS[browser].mac)];
  const usual = join(env.XDG_CONFIG_HOME || join(home, '.config'), BROWSERS[browser].linux);
  return browser === 'chromium' ? [usual, join(home, 'snap/chromium/common/chromium')] : [usual];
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
  return (only ? [only] : (Object.keys(BROWSERS) as BrowserName[])).flatMap((browser) =>
    rootsOf(browser, env)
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

export function browserOfPath(path: string): BrowserName {
  const names = Object.keys(BROWSERS) as BrowserName[];
  return (
    names.find((name) =>
      [BROWSERS[name].linux, BROWSERS[name].mac].some((folder) => `${path}/`.includes(`/${folder}/`)),
    ) ?? 'chrome'
  );
}
