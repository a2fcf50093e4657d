// Registers the host with browsers, and takes that back. Loading the extension is left to the person.
import { existsSync, rmdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { sha256 } from '../../../base/crypto/derive.js';
import { orUndefined } from '../../../base/errors.js';
import { makePrivateDirectory, writePrivateFile } from '../../../base/files.js';
import type { HostBrowser } from '../../../base/os/native-hosts.js';
import type { Home } from '../../../store/vault/home.js';
import { checkRoomForCopy, copyExtension, isCopy, remove, usualCopy } from './copies.js';
import { manifestIn, manifestText, ownRegistrations, readManifest } from './host-manifest.js';
import { launcherPath, writeLauncher } from './launcher.js';
import type { Place } from './places.js';
import { hostFolder, readInstallation, writeInstallation } from './record.js';

export interface Installed {
  folder: string;
  /** Each with the copy that it can read. */
  places: (Place & { copy: string })[];
  /** There was a copy already, which a browser may have loaded. */
  isRefreshed: boolean;
  replaced: { browser: HostBrowser; owner: string }[];
}

/** A sandbox hides the home from its browser. Each home has its own copy there, so that none removes another's. */
function copyFor({ directory }: Home, { sandbox }: Place): string {
  if (!sandbox) return usualCopy(directory);
  return join(sandbox.folder, `cookieferry-extension-${sha256(directory).toString('hex', 0, 4)}`);
}

const missingOnTheWayTo = (folder: string): string[] =>
  existsSync(folder) ? [] : [folder, ...missingOnTheWayTo(dirname(folder))];

export function installExtension(home: Home, chosen: Place[]): Installed {
  const [folder, launcher, earlier] = [usualCopy(home.directory), launcherPath(home), readInstallation(home.directory)];
  const places = chosen.map((place) => ({ ...place, copy: copyFor(home, place) }));
  const manifests = places.flatMap(({ browser, folders, userDataDir }) =>
    folders.map((one) => ({ browser, path: manifestIn(one), userDataDir })),
  );
  const copies = [...new Set([folder, ...places.map(({ copy }) => copy), ...earlier.copies.filter(isCopy)])];
  for (const copy of copies) checkRoomForCopy(copy);
  const isRefreshed = isCopy(folder);
  const replaced = manifests.flatMap(({ browser, path }) => {
    const old = readManifest(path);
    return old && old.launcher !== launcher ? { browser, owner: old.owner } : [];
  });
  makePrivateDirectory(home.directory);
  const made = [...manifests.map(({ path }) => path), ...copies].map(dirname).flatMap(missingOnTheWayTo);
  // The record comes first, so that what a failure leaves behind can still be removed.
  writeInstallation(home.directory, {
    manifests: [...earlier.manifests, ...manifests],
    copies,
    made: [...earlier.made, ...made],
  });
  for (const copy of copies) copyExtension(copy, copy !== folder);
  writeLauncher(home);
  for (const { browser, path } of manifests) {
    makePrivateDirectory(dirname(path));
    writePrivateFile(path, manifestText(home, browser, launcher));
  }
  return { folder, places, isRefreshed, replaced };
}

/** Removes what this home installed, for all its users. A manifest that now leads to another home stays. */
export function uninstallExtension(home: Home): { browsers: HostBrowser[]; removed: string[] } {
  const { directory } = home;
  const [{ copies, made }, registrations] = [readInstallation(directory), ownRegistrations(home)];
  const paths = [
    ...registrations.map(({ path }) => path),
    ...[usualCopy(directory), ...copies].filter(isCopy),
    hostFolder(directory),
  ];
  const removed = [...new Set(paths)].filter((path) => existsSync(path));
  for (const path of removed) remove(path);
  // The deepest go first, and one in which anything else lies stays.
  for (const folder of made.sort().reverse()) orUndefined(() => rmdirSync(folder));
  return { browsers: [...new Set(registrations.map(({ browser }) => browser))], removed };
}
