// The settings that each MCP client needs for this server. They hold no secret.
import { usageError } from '../../base/errors.js';
import { desktopSettings } from '../../base/os/client-desktop.js';
import { desktopVariables } from '../../base/os/display.js';
import { isKeychainAddressLasting } from '../../base/os/keychain.js';
import { ownCommand } from '../../base/own-command.js';
import { shellCommand } from '../../base/text.js';
import { carriedSettings } from '../../store/config/service-variables.js';
import type { LaunchHome } from '../../store/vault/home-parts.js';
import { keyStoreOf, MOVE_KEY_TO_FILE, needsKeyFromEnvironment } from '../../store/vault/keys/key-store.js';
import { type Client, endpointOf } from './clients.js';

const NAME = 'cookieferry';
const TOKEN_VARIABLE = 'COOKIEFERRY_MCP_TOKEN';

const WHERE: Record<Client, string> = {
  'claude-code': 'Add this to ~/.claude.json',
  'claude-desktop': 'Add this to claude_desktop_config.json (Settings, Developer, Edit Config), then restart Claude',
  cursor: 'Add this to ~/.cursor/mcp.json',
  codex: 'Add this to ~/.codex/config.toml',
  vscode: 'Add this to the file that the command "MCP: Open User Configuration" opens',
  gemini: 'Add this to ~/.gemini/settings.json',
  json: "Add this to your client's settings",
};

export interface ClientConfig {
  snippet: object;
  /** The snippet in the client's own format, where that is not JSON. */
  text?: string;
  where: string;
  warnings: string[];
}

/** A JSON string is also a TOML string. */
function toml(server: Record<string, unknown>): string {
  const { env = {}, ...rest } = server;
  const table = (name: string, values: object) => [
    `[${name}]`,
    ...Object.entries(values).map(([key, value]) => `${key} = ${JSON.stringify(value)}`),
  ];
  const variables =
    Object.keys(env as object).length > 0 ? ['', ...table(`mcp_servers.${NAME}.env`, env as object)] : [];
  return [...table(`mcp_servers.${NAME}`, rest), ...variables].join('\n');
}

function packed(client: Client, server: Record<string, unknown>, add: string[], warnings: string[]): ClientConfig {
  const key = { codex: 'mcp_servers', vscode: 'servers' }[client as string] ?? 'mcpServers';
  const alternative =
    client === 'claude-code' ? `, or run:\n  ${shellCommand('claude', 'mcp', 'add', '--scope', 'user', ...add)}` : ':';
  return {
    snippet: { [key]: { [NAME]: server } },
    text: client === 'codex' ? toml(server) : undefined,
    where: WHERE[client] + alternative,
    warnings,
  };
}

function overHttp(client: Client, where: string | true): ClientConfig {
  if (client === 'claude-desktop')
    throw usageError("Claude Desktop's settings file takes only servers on stdio. Leave out --http.");
  const url = endpointOf(where);
  const reference = client === 'cursor' || client === 'vscode' ? `\${env:${TOKEN_VARIABLE}}` : `\${${TOKEN_VARIABLE}}`;
  const headers = { Authorization: `Bearer ${reference}` };
  const own = {
    codex: { url, bearer_token_env_var: TOKEN_VARIABLE },
    gemini: { httpUrl: url, headers },
    cursor: { url, headers },
  };
  const add = ['--transport', 'http', NAME, url, '--header', `Authorization: ${headers.Authorization}`];
  const token = `Where the client runs, set ${TOKEN_VARIABLE} to a token from: cookieferry mcp token create`;
  return packed(client, own[client as keyof typeof own] ?? { type: 'http', url, headers }, add, [token]);
}

/** A client starts the server with few variables and no terminal, so the key must be within its reach too. */
function keyWarnings(home: LaunchHome, env: Record<string, string>): string[] {
  if (home.settings.vault.key || needsKeyFromEnvironment(home.directory))
    return ['The client must also be given COOKIE_VAULT_ENCRYPTION_KEY, which is not printed here.'];
  if (!home.settings.vault.enabled || keyStoreOf(home.directory) !== 'keychain') return [];
  const isReached = home.canOpenWith({ HOME: home.env.HOME, PATH: home.env.PATH, ...env });
  if (isReached && isKeychainAddressLasting(env)) return [];
  return [
    `The vault key is in the OS keychain, which the server ${isReached ? 'will reach only until you log out' : 'cannot reach'} with these settings. ${MOVE_KEY_TO_FILE}`,
  ];
}

/** Paths are absolute because a desktop app does not get the shell's PATH. */
export function clientConfig(
  home: LaunchHome,
  client: Client,
  http?: string | true,
  sites: string[] = [],
): ClientConfig {
  if (http && sites.length > 0)
    throw usageError('Over HTTP the token holds the limit. Give --site to: cookieferry mcp token create');
  if (http) return overHttp(client, http);
  const [command, script] = ownCommand();
  const { tier } = home.settings;
  const args = [
    script,
    'mcp',
    '--home',
    home.directory,
    ...home.scopeFlags,
    ...(tier > 1 ? ['--tier', String(tier)] : []),
    ...sites.flatMap((site) => ['--site', site]),
  ];
  const carried = carriedSettings(home.env);
  const env = { ...carried.env, ...desktopSettings(home.env) };
  const server = {
    ...(client === 'vscode' && { type: 'stdio' }),
    command,
    args,
    ...(Object.keys(env).length > 0 && { env }),
  };
  const add = [NAME, ...Object.entries(env).flatMap((pair) => ['--env', pair.join('=')]), '--', command, ...args];
  return packed(client, server, add, [
    ...carried.notes,
    ...keyWarnings(home, { ...carried.env, ...desktopVariables(home.env) }),
  ]);
}
