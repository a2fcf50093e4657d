// Which browsers to register with.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { FerryError, usageError } from '../../../base/errors.js';
import { expandPath } from '../../../base/files.js';
import { nearest } from '../../../base/nearest-word.js';
import {
  canRegisterHosts,
  foundPlaces,
  HOST_BROWSERS,
  type HostBrowser,
  type HostPlace,
  hostFolderIn,
  usualPlace,
} from '../../../base/os/native-hosts.js';
import { printable } from '../../../base/text.js';
import type { Home } from '../../../store/vault/home.js';

export interface Choice {
  browser?: string[];
  userDataDir?: string;
}

export type Place = HostPlace & { userDataDir?: string };

function parseBrowser(name: string): HostBrowser {
  const browser = HOST_BROWSERS.find((one) => one === name.toLowerCase());
  if (browser) return browser;
  const meant = nearest(name, HOST_BROWSERS);
  throw usageError(
    `"${printable(name)}" is no browser that cookieferry knows. ${meant ? `Did you mean ${meant}?` : `Give one of ${HOST_BROWSERS.join(', ')}.`}`,
  );
}

function placeIn(folder: string, browser: HostBrowser | undefined): Place {
  if (folder === '') throw usageError('--user-data-dir is empty. Give the folder that the browser is started with.');
  if (!browser) throw usageError('Firefox has one registration for all its profiles. Leave out --user-data-dir.');
  const userDataDir = expandPath(folder);
  if (existsSync(join(userDataDir, 'Preferences')) && existsSync(join(userDataDir, '../Local State')))
    throw usageError(`${userDataDir} is one profile. Give the folder above it: ${dirname(userDataDir)}`);
  return { browser, userDataDir, folders: [hostFolderIn(userDataDir)] };
}

/** A browser that is named is registered with even where it is not found. A user data folder stands in for the usual one. */
export function choosePlaces(home: Home, { browser: names = [], userDataDir }: Choice): Place[] {
  const { env } = home;
  if (!canRegisterHosts())
    throw new FerryError(
      'unsupported',
      `The extension cannot be installed on this system yet. Sign in with: ${home.command('login', 'URL')}`,
    );
  const named = [...new Set(names.map(parseBrowser))];
  const placesOf = (browser: HostBrowser) => {
    const found = foundPlaces(browser, env);
    return found.length > 0 ? found : usualPlace(browser, env);
  };
  if (userDataDir !== undefined) {
    const owner = named.length > 0 ? named.find((one) => one !== 'firefox') : 'chromium';
    return [placeIn(userDataDir, owner), ...named.filter((one) => one !== owner).flatMap(placesOf)];
  }
  if (named.length > 0) return named.flatMap(placesOf);
  const found = HOST_BROWSERS.flatMap((browser) => foundPlaces(browser, env));
  if (found.length > 0) return found;
  throw new FerryError(
    'no_browser',
    `No Chrome, Chromium, Edge, Brave or Firefox was found. Run this on the machine where you browse, or name the browser: ${home.command('extension', 'install', '--browser', 'chrome')}`,
  );
}
