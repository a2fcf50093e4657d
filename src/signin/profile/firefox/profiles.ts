// Firefox lists its profiles in profiles.ini. Those of its newer profile manager are in a database for each group.
import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { FerryError } from '../../../base/errors.js';
import { readIfPresent } from '../../../base/files.js';
import { firefoxRoots } from '../../../base/os/browser-profiles.js';
import { decodeText } from '../../../base/text.js';
import type { Environment } from '../../../store/config/settings.js';
import { querySnapshot } from './snapshot.js';

export const COOKIE_FILE = 'cookies.sqlite';

export interface FirefoxProfile {
  browser: 'firefox';
  profile: string;
  name: string;
  path: string;
  /** Whether an installation of Firefox starts with it. */
  isDefault: boolean;
}

type Section = Map<string, string>;

const notAList = (path: string, why: string) =>
  new FerryError(
    'bad_profile',
    `${path} is not a list of Firefox profiles that can be read: ${why}. Give the folder that Firefox shows on its page about:support: cookieferry browser follow SITE --profile PATH`,
  );

/** A value runs to the end of its line. Libraries for INI files would cut a path at `#` or `;`, and drop its backslashes. */
function readIni(path: string): [string, Section][] {
  const lines = decodeText(readIfPresent(path) ?? Buffer.alloc(0)).split('\n');
  const sections: [string, Section][] = [];
  for (const line of lines.map((one) => one.trim())) {
    const [, title] = /^\[(.+)\]$/.exec(line) ?? [];
    const [, key, value = ''] = /^(\w+)\s*=\s*(.*)$/.exec(line) ?? [];
    if (title) sections.push([title, new Map()]);
    else if (key) sections.at(-1)?.[1].set(key, value);
  }
  if (sections.length > 0 || !lines.some((line) => /^\s*[^\s;#]/.test(line))) return sections;
  throw notAList(path, 'it has no section');
}

function groupOf(root: string, section: Section): { path: string; name: string }[] {
  const id = section.get('StoreID');
  if (!id) return [];
  const members = querySnapshot(join(root, 'Profile Groups', `${id}.sqlite`), (db) =>
    db.prepare<[], { path: string; name: string }>('SELECT path, name FROM Profiles').all(),
  );
  return members ?? [];
}

function profileAt(folder: string, name = basename(folder), isDefault = true): FirefoxProfile[] {
  const path = join(folder, COOKIE_FILE);
  return existsSync(path) ? [{ browser: 'firefox', profile: basename(folder), name, path, isDefault }] : [];
}

function profilesIn(root: string): FirefoxProfile[] {
  const file = join(root, 'profiles.ini');
  const sections = readIni(file);
  const titled = (pattern: RegExp) => sections.flatMap(([title, section]) => (pattern.test(title) ? [section] : []));
  const foldersOf = (some: Section[], key: string) =>
    some.flatMap((section) => section.get(key) || []).map((path) => resolve(root, path));
  const listed = titled(/^Profile\d+$/);
  const paths = foldersOf(listed, 'Path');
  if (listed.length > 0 && paths.length === 0) throw notAList(file, 'no profile has a Path');
  if (paths.some((path) => path.includes('\uFFFD'))) throw notAList(file, 'a Path is not in UTF-8');
  const names = new Map<string, string | undefined>();
  for (const section of listed) {
    for (const folder of foldersOf([section], 'Path')) names.set(folder, section.get('Name') || undefined);
    for (const { path, name } of groupOf(root, section)) names.set(resolve(root, path), name);
  }
  // Each installation has a default of its own, of which installs.ini is the backup. `Default=1` is from before that.
  const installs = titled(/^Install/);
  const backup = () => readIni(join(root, 'installs.ini')).map(([, section]) => section);
  const marked = listed.filter((section) => section.get('Default') === '1');
  const defaults = [
    foldersOf(installs.length > 0 ? installs : backup(), 'Default'),
    foldersOf(listed.length === 1 ? listed : marked, 'Path'),
  ].find((folders) => folders.length > 0);
  return [...names].flatMap(([folder, name]) => profileAt(folder, name, defaults?.includes(folder) ?? false));
}

/** The profiles that have cookies. People link an old folder to a new one, and such a profile is listed once. */
export function listFirefoxProfiles(env: Environment): FirefoxProfile[] {
  const found = firefoxRoots(env).flatMap(profilesIn);
  const real = found.map(({ path }) => realpathSync(path));
  return found.filter((_, at) => real.indexOf(real[at] as string) === at);
}

/** The profile at a path to its folder or its cookie file, or the default ones of a folder with a profiles.ini. */
export function firefoxProfilesAt(path: string): FirefoxProfile[] {
  const folder = [COOKIE_FILE, 'profiles.ini'].includes(basename(path)) ? dirname(path) : path;
  if (!existsSync(join(folder, 'profiles.ini'))) return profileAt(folder);
  return profilesIn(folder).filter(({ isDefault }) => isDefault);
}
