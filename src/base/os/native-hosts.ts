// Where each browser looks for the manifest of a native messaging host. On Windows a registry key would name the file.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { configFolder, userHome } from './paths.js';
import { sandboxFolderOf } from './sandboxes.js';

interface Browser {
  /** Its folder among the settings on Linux, and in Application Support. */
  linux: string;
  mac: string;
  commands: string[];
  app: string;
  flatpak: string;
  snap?: string;
}

const BROWSERS = {
  chrome: {
    linux: 'google-chrome',
    mac: 'Google/Chrome',
    commands: ['google-chrome', 'google-chrome-stable'],
    app: 'Google Chrome',
    flatpak: 'com.google.Chrome',
  },
  chromium: {
    linux: 'chromium',
    mac: 'Chromium',
    commands: ['chromium', 'chromium-browser'],
    app: 'Chromium',
    flatpak: 'org.chromium.Chromium',
    snap: 'chromium',
  },
  edge: {
    linux: 'microsoft-edge',
    mac: 'Microsoft Edge',
    commands: ['microsoft-edge', 'microsoft-edge-stable'],
    app: 'Microsoft Edge',
    flatpak: 'com.microsoft.Edge',
  },
  brave: {
    linux: 'BraveSoftware/Brave-Browser',
    mac: 'BraveSoftware/Brave-Browser',
    commands: ['brave-browser', 'brave'],
    app: 'Brave Browser',
    flatpak: 'com.brave.Browser',
    snap: 'brave',
  },
  firefox: {
    linux: 'mozilla/firefox',
    mac: 'Firefox',
    commands: ['firefox', 'firefox-esr'],
    app: 'Firefox',
    flatpak: 'org.mozilla.firefox',
    snap: 'firefox',
  },
} satisfies Record<string, Browser>;

export type HostBrowser = keyof typeof BROWSERS;

export const HOST_BROWSERS = Object.keys(BROWSERS) as HostBrowser[];

/** One way in which a browser is installed. */
export interface HostPlace {
  browser: HostBrowser;
  /** Where the manifest goes. */
  folders: string[];
  /** For a browser in a sandbox: which kind, and a folder that it can read. */
  sandbox?: { kind: 'Snap' | 'Flatpak'; folder: string };
}

export const canRegisterHosts = (): boolean => process.platform !== 'win32';

export const hostFolderIn = (userDataDir: string): string => join(userDataDir, 'NativeMessagingHosts');

/** How to reach a hidden folder in the dialog that picks a file. */
export const typePathKeys = (): string => (process.platform === 'darwin' ? 'Cmd+Shift+G' : 'Ctrl+L');

function dataFolder(browser: HostBrowser, env: NodeJS.ProcessEnv): string {
  return process.platform === 'darwin'
    ? join(userHome(env), 'Library/Application Support', BROWSERS[browser].mac)
    : join(configFolder(env), BROWSERS[browser].linux);
}

/** The place of a browser that is in no sandbox, whether it is installed or not. */
export function usualPlace(browser: HostBrowser, env: NodeJS.ProcessEnv): HostPlace {
  const isMac = process.platform === 'darwin';
  if (browser === 'firefox') {
    const folder = isMac
      ? 'Library/Application Support/Mozilla/NativeMessagingHosts'
      : '.mozilla/native-messaging-hosts';
    return { browser, folders: [join(userHome(env), folder)] };
  }
  // Brave on macOS may read only Chrome's folder.
  const owners: HostBrowser[] = isMac && browser === 'brave' ? [browser, 'chrome'] : [browser];
  return { browser, folders: owners.map((owner) => hostFolderIn(dataFolder(owner, env))) };
}

function programsOf(browser: HostBrowser, env: NodeJS.ProcessEnv): string[] {
  const { app, commands } = BROWSERS[browser];
  const paths =
    process.platform === 'darwin'
      ? ['/', userHome(env)].map((root) => join(root, `Applications/${app}.app`))
      : (env.PATH ?? '').split(delimiter).flatMap((folder) => (folder ? commands.map((one) => join(folder, one)) : []));
  return paths.filter((path) => existsSync(path));
}

/** A portal starts the host outside the sandbox, and looks for its manifest in the usual place. */
function sandboxedPlaces(browser: HostBrowser, env: NodeJS.ProcessEnv, seen: string[]): HostPlace[] {
  const { snap, flatpak }: Browser = BROWSERS[browser];
  const sandboxes = [
    ...(snap ? [{ kind: 'Snap' as const, root: join(userHome(env), 'snap', snap), inner: 'common' }] : []),
    { kind: 'Flatpak' as const, root: join(userHome(env), '.var/app', flatpak), inner: 'data' },
  ];
  return sandboxes
    .filter(({ root }) => existsSync(root) || seen.some((folder) => folder.startsWith(`${root}/`)))
    .map(({ kind, root, inner }) => ({ ...usualPlace(browser, env), sandbox: { kind, folder: join(root, inner) } }));
}

/** Each installation of a browser that has a program here, or has left a profile. */
export function foundPlaces(browser: HostBrowser, env: NodeJS.ProcessEnv): HostPlace[] {
  const sandboxes = programsOf(browser, env).map((program) => sandboxFolderOf(program, env));
  const profiles =
    browser === 'firefox'
      ? [dataFolder(browser, env), join(userHome(env), '.mozilla/firefox')]
      : [join(dataFolder(browser, env), 'Local State')];
  const isUnconfined = sandboxes.includes(undefined) || profiles.some((path) => existsSync(path));
  const seen = sandboxes.flatMap((folder) => folder ?? []);
  return [...(isUnconfined ? [usualPlace(browser, env)] : []), ...sandboxedPlaces(browser, env, seen)];
}
