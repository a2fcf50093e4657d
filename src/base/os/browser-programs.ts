// Where browsers are installed, and what one needs in order to start here.
import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { userHome } from './paths.js';

const COMMANDS = [
  'google-chrome',
  'google-chrome-stable',
  'chromium',
  'chromium-browser',
  'microsoft-edge',
  'microsoft-edge-stable',
  'brave-browser',
  'brave',
];
const MAC_APPS = ['Google Chrome', 'Chromium', 'Microsoft Edge', 'Brave Browser'];
const FLATPAKS = ['com.google.Chrome', 'org.chromium.Chromium', 'com.microsoft.Edge', 'com.brave.Browser'];
const USUAL_FOLDERS = ['/usr/bin', '/usr/local/bin', '/snap/bin', '/opt/google/chrome'];

/** The paths at which the chosen browser may be, or with no choice any browser, the likeliest first. */
export function browserExecutables(chosen: string | undefined, env: NodeJS.ProcessEnv): string[] {
  const folders = [...(env.PATH ?? '').split(delimiter).filter(Boolean), ...USUAL_FOLDERS];
  const onPath = (command: string) => folders.map((folder) => join(folder, command));
  if (chosen) return chosen.includes('/') ? [resolve(chosen)] : onPath(chosen);
  const apps = MAC_APPS.flatMap((app) =>
    ['/', homedir()].map((root) => join(root, `Applications/${app}.app/Contents/MacOS/${app}`)),
  );
  const flatpaks = FLATPAKS.flatMap((id) =>
    [join(userHome(env), '.local/share'), '/var/lib'].map((root) => join(root, 'flatpak/exports/bin', id)),
  );
  return [...COMMANDS.flatMap(onPath), ...flatpaks, ...apps];
}

/** What Chrome must be told in order to open a window on this display. */
export function windowFlags(env: NodeJS.ProcessEnv): string[] {
  return env.WAYLAND_DISPLAY && !env.DISPLAY ? ['--ozone-platform=wayland'] : [];
}

/** In any other locale, Chrome on Linux drops a file whose name is not ASCII, and says nothing. */
export function utf8Locale({ LC_ALL, LC_CTYPE, LANG }: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  if (process.platform !== 'linux' || /utf-?8/i.test(LC_ALL || LC_CTYPE || LANG || '')) return {};
  return { [LC_ALL ? 'LC_ALL' : 'LC_CTYPE']: 'C.UTF-8' };
}
