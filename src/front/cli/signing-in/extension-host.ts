import { usageError } from '../../../base/errors.js';
import { serveExtension } from '../../../signin/extension/host/host.js';
import { isOurExtension } from '../../../signin/extension/identity.js';
import type { Terminal } from '../terminal/terminal.js';

/** @param caller The words with which the browser says whom it starts the host for. */
export async function host(terminal: Terminal, _: object, caller: string[]): Promise<void> {
  const { home } = terminal;
  if (!isOurExtension(caller))
    throw usageError(
      `This is for cookieferry's browser extension alone, and a browser starts it. To set that up: ${home.command('extension', 'install')}`,
    );
  terminal.stopSignal().addEventListener('abort', () => process.stdin.push(null));
  await serveExtension(home.as({ actor: 'extension' }), process.stdin, process.stdout);
}
