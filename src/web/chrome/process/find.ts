import { accessSync, constants, statSync } from 'node:fs';
import { FerryError } from '../../../base/errors.js';
import { browserExecutables } from '../../../base/os/browser-programs.js';
import { INSTALL_BROWSER_HINT } from '../../../base/os/hints.js';
import type { Environment } from '../../../store/config/settings.js';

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
  return browserExecutables(chosen, env).find(isExecutable);
}

export function requireBrowser(chosen: string | undefined, env: Environment): string {
  const path = findBrowser(chosen, env);
  if (path) return path;
  throw new FerryError(
    'no_browser',
    chosen
      ? `There is no browser to run at ${chosen}. Correct CHROME_PATH, or browser.path in config.yaml.`
      : `No Chrome, Chromium, Edge or Brave was found. Install one (${INSTALL_BROWSER_HINT}), or set CHROME_PATH.`,
  );
}
