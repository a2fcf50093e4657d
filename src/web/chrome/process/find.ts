import { accessSync, constants, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { FerryError } from '../../../base/errors.js';
import type { Environment } from '../../../store/config/settings.js';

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

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The chosen browser if it can be run, or with no choice the first that is installed. */
export function findBrowser(chosen?: string, env: Environment = process.env): string | undefined {
  const folders = [...(env.PATH ?? '').split(delimiter).filter(Boolean), ...USUAL_FOLDERS];
  const onPath = (command: string) => folders.map((folder) => join(folder, command));
  if (chosen) return (chosen.includes('/') ? [resolve(chosen)] : onPath(chosen)).find(isExecutable);
  const apps = MAC_APPS.flatMap((app) =>
    ['/', homedir()].map((root) => join(root, `Applications/${app}.app/Contents/MacOS/${app}`)),
  );
  const flatpaks = FLATPAKS.flatMap((id) =>
    [join(env.HOME || homedir(), '.local/share'), '/var/lib'].map((root) => join(root, 'flatpak/exports/bin', id)),
  );
  return [...COMMANDS.flatMap(onPath), ...flatpaks, ...apps].find(isExecutable);
}

export function requireBrowser(chosen: string | undefined, env: Environment): string {
  const path = findBrowser(chosen, env);
  if (path) return path;
  throw new FerryError(
    'no_browser',
    chosen
      ? `There is no browser to run at ${chosen}. Correct CHROME_PATH, or browser.path in config.yaml.`
      : 'No Chrome, Chromium, Edge or Brave was found. Install one (on Debian: sudo apt-get install chromium), or set CHROME_PATH.',
  );
}
