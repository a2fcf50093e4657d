import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { isCopyCurrent } from '../../signin/extension/install/copies.js';
import { isLauncherOf, ownRegistrations, readManifest } from '../../signin/extension/install/host-manifest.js';
import { tryLauncher } from '../../signin/extension/install/launcher.js';
import { type Registration, readInstallation } from '../../signin/extension/install/record.js';
import { titlesOf } from '../../signin/extension/install/steps.js';
import type { Home } from '../../store/vault/home.js';
import { needsKeyFromEnvironment } from '../../store/vault/keys/key-store.js';
import { type DoctorCheck, type Finding, fail, failWith, ok, warn } from './finding.js';

const NAME = 'extension';

export const KEY_NOT_CARRIED = [
  "The vault key comes from COOKIE_VAULT_ENCRYPTION_KEY, which is written nowhere, so the extension's host cannot open the vault unless the browser itself is started with that variable.",
  'Move to a stored key: set it as COOKIE_VAULT_ENCRYPTION_KEY_PREV alone, and run `cookieferry status`.',
] as const;

function installCommand(home: Home, { browser, userDataDir }: Registration): string {
  const folder = userDataDir ? ['--user-data-dir', userDataDir] : [];
  return home.command('extension', 'install', '--browser', browser, ...folder);
}

/** A user data folder that has been deleted is no fault. */
function lostRegistration(home: Home, registration: Registration): Finding[] {
  const [found, title] = [readManifest(registration.path), titlesOf([registration.browser])];
  if (found ? isLauncherOf(home.directory, found.launcher) : !existsSync(dirname(dirname(registration.path))))
    return [];
  const detail = found ? `${title} now shares with ${found.owner}.` : `${registration.path} is missing or damaged.`;
  return [warn(NAME, detail, `To share from ${title} with this home: ${installCommand(home, registration)}`)];
}

async function startedBy(home: Home, launcher: string, users: Registration[]): Promise<Finding> {
  const [fault, titles] = [await tryLauncher(launcher, home.env), titlesOf(users.map(({ browser }) => browser))];
  if (!fault) return ok(NAME, `The host is registered with ${titles}, starts and answers.`);
  if (!fault.isFromHost)
    return fail(NAME, `${titles} cannot start the host. ${fault.text}`, installCommand(home, users[0] as Registration));
  return needsKeyFromEnvironment(home.directory) ? warn(NAME, ...KEY_NOT_CARRIED) : failWith(NAME, fault.text);
}

/** It really starts each launcher, as a browser would. It has nothing to say where the extension was never installed. */
export const extension: DoctorCheck = async (home) => {
  const [{ manifests, copies }, own] = [readInstallation(home.directory), ownRegistrations(home)];
  const findings = manifests.flatMap((one) => lostRegistration(home, one));
  for (const launcher of new Set(own.map((one) => one.launcher))) {
    const users = own.filter((one) => one.launcher === launcher);
    findings.push(await startedBy(home, launcher, users));
  }
  const stale = copies.find((copy) => existsSync(dirname(copy)) && !isCopyCurrent(copy));
  if (stale && own[0])
    findings.push(
      warn(
        NAME,
        `${stale} does not hold this version's extension.`,
        `Run this, and reload the extension: ${installCommand(home, own[0])}`,
      ),
    );
  return findings;
};
