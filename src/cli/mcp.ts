import { type Client, clientConfig } from '../mcp/client-config.js';
import type { Terminal } from './terminal.js';

export function config(terminal: Terminal, _: object, client: Client): void {
  const { snippet, where } = clientConfig(terminal.home, client);
  terminal.say(where);
  terminal.result(snippet);
  if (terminal.home.settings.vault.key)
    terminal.warn('The client must also be given COOKIE_VAULT_ENCRYPTION_KEY, which is not printed here.');
}
