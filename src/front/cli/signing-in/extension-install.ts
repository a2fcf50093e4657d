import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../../base/errors.js';
import { endShare, liveShares } from '../../../signin/extension/host/sharing.js';
import { installExtension, uninstallExtension } from '../../../signin/extension/install/install.js';
import { launcherPath, tryLauncher } from '../../../signin/extension/install/launcher.js';
import { type Choice, choosePlaces } from '../../../signin/extension/install/places.js';
import { stepsToLoad, titlesOf } from '../../../signin/extension/install/steps.js';
import { carriedSettings } from '../../../store/config/service-variables.js';
import { KEY_NOT_CARRIED } from '../../service/extension-check.js';
import { deliver } from '../terminal/present.js';
import type { Terminal } from '../terminal/terminal.js';
import { offerConsent } from './consent.js';

export async function install(terminal: Terminal, choice: Choice): Promise<void> {
  const { home } = terminal;
  const places = choosePlaces(home, choice);
  // A new vault is made here, with this shell's key, and not by the host with another.
  const { keySource } = home.vault;
  await offerConsent(terminal);
  const installed = installExtension(home, places);
  const fault = await terminal.waitingFor('the host to answer', tryLauncher(launcherPath(home), home.env));
  const browsers = [...new Set(places.map(({ browser }) => browser))];
  terminal.result({ folder: installed.folder, browsers }, stepsToLoad(installed));
  for (const owner of new Set(installed.replaced.map((one) => one.owner))) {
    const where = titlesOf(installed.replaced.flatMap((one) => (one.owner === owner ? one.browser : [])));
    terminal.warn(
      `In ${where}, this replaces the registration of ${owner}. What was shared with that stays until it expires or \`cookieferry logout SITE\` ends it.`,
    );
  }
  for (const note of carriedSettings(home.env).notes) terminal.warn(note);
  if (fault)
    terminal.warn(
      keySource === 'environment' ? KEY_NOT_CARRIED.join(' ') : `A browser could not use it yet. ${fault.text}`,
    );
}

/** Nothing would keep a shared site in step any more, so it ends as with Stop sharing. */
function endShares(terminal: Terminal): string[] {
  const { home } = terminal;
  try {
    if (!existsSync(join(home.directory, 'vault.db'))) return [];
    const shares = liveShares(home);
    for (const share of shares) endShare(home, share, 'stopped');
    return [...new Set(shares.map(({ site }) => site))];
  } catch (error) {
    terminal.warn(
      `Any site that is shared stays so until it expires. ${messageOf(error)}\nThen, to end them: ${home.command('extension', 'uninstall')}`,
    );
    return [];
  }
}

export async function uninstall(terminal: Terminal): Promise<void> {
  const { browsers, removed } = uninstallExtension(terminal.home);
  const ended = endShares(terminal);
  const sinks = ended.length > 0 ? await deliver(terminal) : [];
  const registration = browsers.length > 0 ? `, and its registration with ${titlesOf(browsers)}` : '';
  const lines = [
    removed.length > 0
      ? `Removed the extension's files${registration}. Remove the extension itself on each browser's page of extensions.`
      : `The extension is not installed for ${terminal.home.directory}.`,
    ...(ended.length > 0 ? [`No longer shared: ${ended.join(', ')}. You are still signed in, in the browser.`] : []),
  ];
  terminal.result({ browsers, removed, ended, sinks }, lines.join('\n'));
}
