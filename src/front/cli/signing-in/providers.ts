import { describeProvider, type ProviderNews } from '../../../store/vault/sessions/provider-news.js';
import type { Terminal } from '../terminal/terminal.js';

/** Says what has become of each provider, and returns the field for the command's JSON. */
export function reportProviders(terminal: Terminal, providers: ProviderNews[]): { providers?: ProviderNews[] } {
  for (const news of providers) terminal.say(describeProvider(news, terminal.home.clock()));
  return providers.length > 0 ? { providers } : {};
}
