import { formatHostPort } from '../../../base/address.js';
import { within } from '../../../base/async.js';
import { codeOf } from '../../../base/errors.js';
import { shellCommand } from '../../../base/text.js';
import { SECOND } from '../../../base/time.js';
import { Guard, targetOf } from '../../../web/net/guard.js';
import type { Terminal } from '../terminal/terminal.js';

/** A person may sign in anywhere, and the scraper reads a private address only once it is allowed. This says so while they are at the keyboard. */
export async function hintAtPrivateAddress(terminal: Terminal, site: string): Promise<void> {
  const { home } = terminal;
  const { network } = home.settings;
  const url = URL.parse(home.sessions.get(home.keyOf(site))?.landingUrl ?? '');
  if (!url) return;
  const isRefused = (allowPrivate: string[]) =>
    within(2 * SECOND, new Guard({ ...network, allowPrivate }).vet(url)).then(
      () => false,
      (error) => codeOf(error) === 'private_address',
    );
  if (!(await isRefused([]))) return;
  const rule = formatHostPort(targetOf(url));
  const sinks = home.files.source.read().sinks.map(({ name }) => name);
  const lines = [
    ...(sinks.length > 0
      ? [`To read it on ${sinks.join(' and ')}, run there: ${shellCommand('cookieferry', 'allow-private', rule)}`]
      : []),
    ...((await isRefused(network.allowPrivate))
      ? [`To read it on this machine: ${home.command('allow-private', rule)}`]
      : []),
  ];
  if (lines.length > 0)
    terminal.say(
      [`${rule} is a private address, which the scraper reads only when you allow it.`, ...lines].join('\n'),
    );
}
