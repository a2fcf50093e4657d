// A browser reads an unpacked extension from its folder at every start, and the package's own folder goes with an upgrade.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { FerryError, orUndefined } from '../../../base/errors.js';
import { fileError, makePrivateDirectory, namesIn, readIfPresent, writePrivateFile } from '../../../base/files.js';
import { shippedFolder } from '../../../base/own-command.js';

const MANIFEST = 'manifest.json';
/** The file dialog of a sandbox may give the browser the one file that is chosen, and none beside it. */
export const ARCHIVE = 'cookieferry.zip';

export const usualCopy = (home: string): string => join(home, 'extension');

export function isCopy(folder: string): boolean {
  return orUndefined(() => JSON.parse(readFileSync(join(folder, MANIFEST), 'utf8')).name) === 'cookieferry';
}

/** The manifest comes first, so that a copy which was cut short is known for ours. */
function shippedFiles(): Map<string, Buffer> {
  const folder = shippedFolder('extension');
  if (!isCopy(folder))
    throw new FerryError('no_extension', `The extension is missing from ${folder}. Install cookieferry again.`);
  return new Map([MANIFEST, ...namesIn(folder)].map((name) => [name, readFileSync(join(folder, name))]));
}

export function isCopyCurrent(folder: string): boolean {
  return [...shippedFiles()].every(([name, bytes]) => readIfPresent(join(folder, name))?.equals(bytes));
}

export function checkRoomForCopy(folder: string): void {
  if (namesIn(folder).length > 0 && !isCopy(folder))
    throw new FerryError(
      'folder_taken',
      `${folder} holds files that are not cookieferry's extension, so nothing was changed. Move it aside and retry.`,
    );
}

export function remove(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}

/** The folder itself stays, since a browser drops an extension whose folder it finds missing. */
export function copyExtension(folder: string, withArchive: boolean): void {
  const files = shippedFiles();
  if (withArchive) files.set(ARCHIVE, Buffer.from(zipSync(Object.fromEntries(files))));
  makePrivateDirectory(folder);
  for (const [name, bytes] of files) writePrivateFile(join(folder, name), bytes);
  for (const name of namesIn(folder)) if (!files.has(name)) remove(join(folder, name));
}
