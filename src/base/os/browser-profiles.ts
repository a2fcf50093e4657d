// Where a person's own browsers keep their profiles, and the keys to the cookies in them.
import { join } from 'node:path';
import { configFolder, userHome } from './paths.js';

/** Where each keeps its profiles, and the names of its key in the OS's store. */
const BROWSERS = {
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

export const BROWSER_NAMES = Object.keys(BROWSERS) as BrowserName[];

/** The user data folders that a browser may have. */
export function profileRoots(browser: BrowserName, env: NodeJS.ProcessEnv): string[] {
  const home = userHome(env);
  if (process.platform === 'darwin') return [join(home, 'Library/Application Support', BROWSERS[browser].mac)];
  const usual = join(configFolder(env), BROWSERS[browser].linux);
  return browser === 'chromium' ? [usual, join(home, 'snap/chromium/common/chromium')] : [usual];
}

/** The folders that may hold Firefox's profiles.ini. From version 147 on, a new installation uses the second of each pair. */
export function firefoxRoots(env: NodeJS.ProcessEnv): string[] {
  const home = userHome(env);
  if (process.platform === 'darwin') return [join(home, 'Library/Application Support/Firefox')];
  const [snap, flatpak] = [join(home, 'snap/firefox/common'), join(home, '.var/app/org.mozilla.firefox')];
  return [
    [join(home, '.mozilla'), join(configFolder(env), 'mozilla')],
    [join(snap, '.mozilla'), join(snap, '.config/mozilla')],
    [join(flatpak, '.mozilla'), join(flatpak, 'config/mozilla')],
  ].flatMap((pair) => pair.map((folder) => join(folder, 'firefox')));
}

export function browserOfPath(path: string): BrowserName {
  return (
    BROWSER_NAMES.find((name) =>
      [BROWSERS[name].linux, BROWSERS[name].mac].some((folder) => `${path}/`.includes(`/${folder}/`)),
    ) ?? 'chrome'
  );
}

/** How a browser comes by the key that seals its cookies. */
export interface CookieKeySource {
  /** The name of its password in the OS's store, and that store's name in a sentence. */
  item: string;
  store: string;
  /** Each may print the password. They are tried in order. */
  commands: string[][];
  /** The rounds of PBKDF2 from password to key. */
  iterations: number;
  /** The password of `v10` values, where that is fixed and not in the store. */
  v10Password?: string;
}

export function cookieKeySource(browser: BrowserName): CookieKeySource {
  const { product, application } = BROWSERS[browser];
  const item = `${product} Safe Storage`;
  if (process.platform === 'darwin')
    return {
      item,
      store: 'the Keychain',
      commands: [['security', 'find-generic-password', '-w', '-s', item]],
      iterations: 1003,
    };
  return {
    item,
    store: 'the keyring (through secret-tool or kwallet-query)',
    commands: [
      ['secret-tool', 'lookup', 'application', application],
      ['kwallet-query', '--read-password', item, '--folder', `${product} Keys`, 'kdewallet'],
    ],
    iterations: 1,
    v10Password: 'peanuts',
  };
}
