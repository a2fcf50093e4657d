// Packs this build with the packages that it needs, so that a server can run it without a registry.
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, posix } from 'node:path';
import { gzipSync } from 'node:zlib';
import { FerryError } from '../../../base/errors.js';
import type { NodeKind } from '../../../base/os/user-install.js';

export const SQLITE = 'better-sqlite3';
/** Needed only to build a package or to write code against it. */
const UNUSED_PACKAGES = /^(prebuild-install|node-addon-api|@types\/.*)$/;
const UNUSED_FILES = /\.(map|d\.[cm]?ts)$/;

export interface Manifest {
  version: string;
  files?: string[];
  dependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
  os?: string[];
  cpu?: string[];
}

export const manifestIn = (folder: string): Manifest => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** The folder of a package, as Node would find it from `folder`. */
export function findPackage(folder: string, name: string): string | undefined {
  const places = createRequire(join(folder, 'package.json')).resolve.paths(`${name}/`) ?? [];
  const found = places.map((place) => join(place, name)).find((one) => existsSync(join(one, 'package.json')));
  return found && realpathSync(found);
}

function filesIn(folder: string, below = ''): string[] {
  return readdirSync(join(folder, below), { withFileTypes: true }).flatMap((entry) => {
    const name = posix.join(below, entry.name);
    if (entry.isDirectory()) return entry.name === 'node_modules' ? [] : filesIn(folder, name);
    return entry.isFile() ? name : [];
  });
}

/** Of SQLite, only the JavaScript and the compiled module for that machine. Its sources are ten times the size. */
function isNeededOfSqlite(name: string, { platform, arch }: NodeKind): boolean {
  if (name.startsWith('prebuilds/')) return name.startsWith(`prebuilds/${platform}`) && name.endsWith(`-${arch}.node`);
  return /^(package\.json|LICENSE|lib\/.*|build\/Release\/better_sqlite3\.node)$/.test(name);
}

/**
 * The folder of each package that `root` needs, by its place in the copy. A package goes to the top, unless another version is in
 * the way. `sqlite` stands in for this machine's own.
 */
export function placePackages(root: string, kind: NodeKind, sqlite?: string): Map<string, string> {
  const places = new Map([['.', root]]);
  const visibleFrom = (place: string, name: string): string | undefined =>
    places.get(posix.join(place, 'node_modules', name)) ??
    (place === '.' ? undefined : visibleFrom(posix.dirname(place), name));
  for (const [place, folder] of places) {
    const { dependencies, optionalDependencies = {} } = manifestIn(folder);
    for (const name of Object.keys({ ...dependencies, ...optionalDependencies })) {
      if (UNUSED_PACKAGES.test(name)) continue;
      const found = (name === SQLITE && sqlite) || findPackage(folder, name);
      if (!found && !(name in optionalDependencies))
        throw new FerryError(
          'cannot_pack',
          `This installation has no folder for its package ${name}, so it cannot be copied. Install cookieferry on the server with npm, and pair again.`,
        );
      const { os = [kind.platform], cpu = [kind.arch] } = found ? manifestIn(found) : {};
      const isForOthers = name in optionalDependencies && !(os.includes(kind.platform) && cpu.includes(kind.arch));
      const seen = visibleFrom(place, name);
      if (found && !isForOthers && seen !== found)
        places.set(posix.join(seen ? place : '.', 'node_modules', name), found);
    }
  }
  return places;
}

/** Gzip of one line of JSON, which lists each file's name, size and mode, and then of the files themselves. */
export function packBuild(root: string, kind: NodeKind, sqlite?: string): Buffer {
  const files = [...placePackages(root, kind, sqlite)].flatMap(([place, folder]) => {
    const names =
      place === '.'
        ? [...filesIn(root, 'dist'), 'package.json', 'SKILL.md', 'LICENSE'].filter((name) =>
            existsSync(join(root, name)),
          )
        : filesIn(folder).filter((name) =>
            place.endsWith(SQLITE) ? isNeededOfSqlite(name, kind) : !UNUSED_FILES.test(name),
          );
    return names.map((name) => ({
      name: posix.join(place, name),
      bytes: readFileSync(join(folder, name)),
      mode: statSync(join(folder, name)).mode & 0o100 ? 0o755 : 0o644,
    }));
  });
  const list = JSON.stringify(files.map(({ name, bytes, mode }) => [name, bytes.length, mode]));
  return gzipSync(Buffer.concat([Buffer.from(`${list}\n`), ...files.map(({ bytes }) => bytes)]));
}
