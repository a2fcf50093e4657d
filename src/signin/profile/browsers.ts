import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { FerryError } from '../../base/errors.js';
import { expandPath, fileError, readIfPresent } from '../../base/files.js';
import { BROWSER_NAMES, type BrowserName, browserOfPath, profileRoots } from '../../base/os/browser-profiles.js';
import { parseJson, printable, shellCommand } from '../../base/text.js';
import type { Environment } from '../../store/config/settings.js';
import { COOKIE_FILE, type FirefoxProfile, firefoxProfilesAt, listFirefoxProfiles } from './firefox/profiles.js';

export type FollowedBrowser = BrowserName | 'firefox';

export interface Profile {
  browser: FollowedBrowser;
  /** Its folder's name, and the name that the browser shows. */
  profile: string;
  name: string;
  /** Its cookie database. */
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

function listChromeProfiles(env: Environment, only?: BrowserName): Profile[] {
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

export function listProfiles(env: Environment, only?: FollowedBrowser): (Profile | FirefoxProfile)[] {
  return [
    ...(only === 'firefox' ? [] : listChromeProfiles(env, only)),
    ...(only && only !== 'firefox' ? [] : listFirefoxProfiles(env)),
  ];
}

const isNamed = ({ profile, name }: Profile, wanted: string) =>
  [profile, name].some((one) => one.normalize().toLowerCase() === wanted.normalize().toLowerCase());

function findInChrome(env: Environment, browser?: BrowserName, wanted = 'Default'): Profile[] {
  if (!wanted.includes('/')) return listChromeProfiles(env, browser).filter((one) => isNamed(one, wanted));
  const folder = expandPath(wanted).replace(/(\/Network)?\/Cookies$/, '');
  return [folder, join(folder, 'Default')]
    .flatMap((one) => profileAt(browser ?? browserOfPath(folder), one))
    .slice(0, 1);
}

function findInFirefox(env: Environment, wanted?: string): Profile[] {
  if (wanted?.includes('/') || wanted === COOKIE_FILE) return firefoxProfilesAt(expandPath(wanted));
  return listFirefoxProfiles(env).filter((one) => (wanted === undefined ? one.isDefault : isNamed(one, wanted)));
}

/**
 * `wanted` is a profile's folder name, its shown name, or a path to it or to its user data folder. Without it, it is the
 * default one. Without `browser`, Firefox is looked at only when no other browser has such a profile.
 */
export function findProfile(env: Environment, browser?: FollowedBrowser, wanted?: string): Profile {
  const inChrome = browser === 'firefox' ? [] : findInChrome(env, browser, wanted);
  const found = inChrome.length > 0 || (browser && browser !== 'firefox') ? inChrome : findInFirefox(env, wanted);
  if (found.length === 1) return found[0] as Profile;
  const which = wanted === undefined ? 'the default' : `named "${printable(wanted)}"`;
  const choices = found.map((one) => shellCommand('--browser', one.browser, '--profile', one.path));
  throw new FerryError(
    'no_profile',
    found.length === 0
      ? `No ${wanted === undefined ? 'default browser profile' : `browser profile "${printable(wanted)}"`} with cookies was found. Choose with --browser and --profile from: cookieferry browser profiles`
      : `${found.length} browser profiles are ${which}. Choose one: ${printable(choices.join(', or '))}`,
  );
}
