import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

/** Homebrew removes a version's folder at each upgrade, and keeps a link in `opt` to the present one. */
export function lastingPath(path: string): string {
  const linked = path.replace(/\/Cellar\/([^/]+)\/[^/]+\//, '/opt/$1/');
  return existsSync(linked) ? linked : path;
}

/** The words that start this cookieferry from anywhere, whatever PATH holds. */
export function ownCommand(): [node: string, script: string] {
  return [lastingPath(process.execPath), lastingPath(realpathSync(process.argv[1] as string))];
}

/** A folder that the build makes, and that comes with the package. */
export function shippedFolder(name: string): string {
  return join(createRequire(import.meta.url).resolve('cookieferry/package.json'), '../dist', name);
}
