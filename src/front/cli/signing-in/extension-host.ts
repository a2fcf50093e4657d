import { watchFile } from 'node:fs';
import { usageError } from '../../../base/errors.js';
import { SECOND } from '../../../base/time.js';
import { serveExtension } from '../../../signin/extension/host/host.js';
import { isOurExtension } from '../../../signin/extension/identity.js';
import { launcherPath } from '../../../signin/extension/install/launcher.js';
import type { Terminal } from '../terminal/terminal.js';

/** @param caller The words with which the browser says whom it starts the host for. */
export async function host(terminal: Terminal, _: object, caller: string[]): Promise<void> {
  const { home } = terminal;
  if (!isOurExtension(caller))
    throw usageError(
      `This is for cookieferry's browser extension alone, and a browser starts it. To set that up: ${home.command('extension', 'install')}`,
    );
  const end = () => process.stdin.push(null);
  terminal.stopSignal().addEventListener('abort', end);
  // After `extension uninstall`, the browser would keep its host running, and syncing, until it quits.
  watchFile(launcherPath(home), { persistent: false, interval: 2 * SECOND }, (now, before) => {
    if (before.isFile() && !now.isFile()) end();
  });
  await serveExtension(home.as({ actor: 'extension' }), process.stdin, process.stdout);
}
