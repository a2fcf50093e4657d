// `files.directory`: the only folder that tools download to and upload from.
import { readdirSync, realpathSync, statSync } from 'node:fs';
import { relative, resolve, sep } from 'node:path';
import { Denied, FerryError, orUndefined } from '../../base/errors.js';
import { makePrivateDirectory } from '../../base/files.js';
import { userHome } from '../../base/os/paths.js';
import { printable } from '../../base/text.js';
import type { Environment, Settings } from '../../store/config/settings.js';
import type { Destination } from './save.js';

const MAX_LISTED_FILES = 20;

export interface FolderSettings {
  /** cookieferry's home. */
  readonly directory: string;
  readonly env: Environment;
  readonly settings: Pick<Settings, 'files'>;
}

const holds = (folder: string, path: string) => relative(folder, path).split(sep)[0] !== '..';
const realOrSame = (path: string) => orUndefined(() => realpathSync.native(path)) ?? path;

/** The folder with its links resolved. It is made if it is absent. */
export function filesFolder({ directory: home, env, settings: { files } }: FolderSettings): Destination {
  if (!files.directory)
    throw new Denied(
      'no_files_directory',
      'No folder for files is set. Only the operator can name one, as files.directory in config.yaml or in COOKIEFERRY_FILES.',
    );
  makePrivateDirectory(files.directory);
  const directory = realpathSync.native(files.directory);
  const exposed = [home, userHome(env)].find((one) => holds(directory, realOrSame(one)));
  if (exposed)
    throw new Denied(
      'bad_files_directory',
      `The folder for files, ${directory}, holds ${exposed}, whose keys an agent could then upload. The operator must name a folder of its own as files.directory.`,
    );
  return { directory, maxBytes: files.maxBytes, home };
}

/** The real path of a regular file inside the folder. A file outside it is answered as a missing one is, so nothing is learnt of it. */
export function fileInFolder(home: FolderSettings, name: string): string {
  const { directory } = filesFolder(home);
  const named = resolve(directory, name);
  const path = orUndefined(() => realpathSync.native(named));
  // This also keeps out hidden files, such as a download that is not whole yet.
  const isInside =
    path &&
    !relative(directory, path)
      .split(sep)
      .some((part) => part.startsWith('.'));
  if (isInside && statSync(path).isFile()) return path;
  const present = readdirSync(directory, { withFileTypes: true }).filter(
    (one) => one.isFile() && !one.name.startsWith('.'),
  );
  const listed = present.slice(0, MAX_LISTED_FILES).map((one) => printable(one.name));
  const cure =
    listed.length > 0 ? `It has: ${listed.join(', ')}.` : 'It is empty. The operator can put the file there.';
  const isOutside = !holds(directory, named) || !holds(directory, path ?? named);
  throw new (isOutside ? Denied : FerryError)(
    isOutside ? 'outside_files_directory' : 'no_such_file',
    `Only a regular file inside ${directory} can be uploaded, and that is none. ${cure}`,
  );
}
