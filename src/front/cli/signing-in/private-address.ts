import { shellCommand } from '../../../base/text.js';
import { privateRuleFor } from '../../../web/net/allow-private.js';
import type { Terminal } from '../terminal/terminal.js';

/** A person may sign in anywhere, and the scraper reads a private address only once it is allowed. This says so while they are at the keyboard. */
export async function hintAtPrivateAddress(terminal: Terminal, site: string): Promise<void> {
  const { home } = terminal;
  const { network } = home.settings;
  const url = URL.parse(home.sessions.get(home.keyOf(site))?.landingUrl ?? '');
  if (!url) return;
  const rule = await privateRuleFor(url, { ...network, allowPrivate: [] });
  if (!rule) return;
  const sinks = home.files.source.read().sinks.map(({ name }) => name);
  const lines = [
    ...(sinks.length > 0
      ? [`To read it on ${sinks.join(' and ')}, run there: ${shellCommand('cookieferry', 'allow-private', rule)}`]
      : []),
    ...((await privateRuleFor(url, network))
      ? [`To read it on this machine: ${home.command('allow-private', rule)}`]
      : []),
  ];
  if (lines.length > 0)
    terminal.say(
      [`${rule} is a private address, which the scraper reads only when you allow it.`, ...lines].join('\n'),
    );
}
