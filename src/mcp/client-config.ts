import { ownCommand } from '../base/self.js';
import { shellCommand } from '../base/text.js';
import type { Home } from '../vault/home.js';

const WHERE = {
  'claude-code': "Add this to your project's .mcp.json",
  'claude-desktop': 'Add this to claude_desktop_config.json (Settings, Developer, Edit Config), then restart Claude',
  cursor: 'Add this to ~/.cursor/mcp.json',
};

export type Client = keyof typeof WHERE;

/** A client's settings for this server. Paths are absolute because a desktop app does not get the shell's PATH. */
export function clientConfig(home: Home, client: Client): { snippet: object; where: string } {
  const [command, script] = ownCommand();
  const { tier } = home.settings;
  const args = [
    script,
    'mcp',
    '--home',
    home.directory,
    ...home.scopeFlags,
    ...(tier > 1 ? ['--tier', String(tier)] : []),
  ];
  const alternative =
    client === 'claude-code'
      ? `, or run:\n  ${shellCommand('claude', 'mcp', 'add', 'cookieferry', '--', command, ...args)}`
      : ':';
  return { snippet: { mcpServers: { cookieferry: { command, args } } }, where: WHERE[client] + alternative };
}
