import { type Declaration, option, repeatable } from '../program.js';

const server = option('--server <id>', 'the MCP server that it belongs to');
const onlySite = repeatable('--site <site>', 'reach only this site or host, and the providers linked to it');

export const AGENTS: Declaration[] = [
  {
    usage: 'mcp',
    summary: 'serve the MCP tools on stdio, or over HTTP',
    options: [
      option('--http [host:port]', 'serve Streamable HTTP at /mcp (default: 127.0.0.1:9997)'),
      repeatable('--allow-host <name>', 'a further name by which HTTP clients reach this machine'),
      onlySite,
    ],
    example: 'mcp --user work',
    handler: async () => (await import('../using/mcp-serve.js')).serve,
  },
  {
    usage: 'mcp config <client>',
    summary: "print the snippet for an MCP client's settings; with --http [host:port], for a server that runs already",
    example: 'mcp config claude-code',
    choices: ['claude-code', 'claude-desktop', 'cursor', 'codex', 'vscode', 'gemini', 'json'],
    handler: async () => (await import('../using/mcp-setup.js')).config,
  },
  { usage: 'mcp token', summary: 'manage the bearer tokens of `mcp --http`', example: 'mcp token create' },
  {
    usage: 'mcp token create [name]',
    summary: 'print a new token, fixed to --tenant, --user and --tier',
    example: 'mcp token create ci --user work',
    options: [
      option('--name <name>', 'what it is for'),
      onlySite,
      option('--expires <duration>', 'end the token after this long, such as 90m'),
    ],
    handler: async () => (await import('../using/mcp-setup.js')).create,
  },
  {
    usage: 'mcp token list',
    summary: 'list tokens, without their secrets',
    example: 'mcp token list',
    handler: async () => (await import('../using/mcp-setup.js')).list,
  },
  {
    usage: 'mcp token revoke <id>',
    summary: 'end a token, by its id or name',
    example: 'mcp token revoke ci',
    handler: async () => (await import('../using/mcp-setup.js')).revoke,
  },
  {
    usage: 'requests',
    summary: 'list the logins that sinks are asking for',
    example: 'requests',
    handler: async () => (await import('../signing-in/login-requests.js')).list,
  },
  {
    usage: 'requests list',
    summary: 'list the logins that sinks are asking for',
    example: 'requests list --json',
    handler: async () => (await import('../signing-in/login-requests.js')).list,
  },
  {
    usage: 'requests approve <id>',
    summary: 'open the login window for a request',
    example: 'requests approve 3fa9c21b',
    handler: async () => (await import('../signing-in/login-requests.js')).approve,
  },
  {
    usage: 'requests deny <id>',
    summary: 'refuse a request',
    example: 'requests deny 3fa9c21b',
    handler: async () => (await import('../signing-in/login-requests.js')).deny,
  },
  { usage: 'secret', summary: 'keep passwords and keys that agents use and never see', example: 'secret list' },
  {
    usage: 'secret set [name]',
    summary: 'store a secret from a hidden prompt or stdin',
    example: 'secret set BROWSER_CRED_WIKI_PASS',
    options: [
      server,
      option('--manifest <file>', 'ask for each secret that this manifest declares').conflicts('server'),
      option('--sync', 'send it to the paired sinks'),
      option('--no-sync', 'take it back from them'),
    ],
    handler: async () => (await import('../using/secrets.js')).set,
  },
  {
    usage: 'secret list',
    summary: 'list the names of secrets',
    example: 'secret list',
    options: [server],
    handler: async () => (await import('../using/secrets.js')).list,
  },
  {
    usage: 'secret rm [name]',
    summary: "remove a secret, or all of a server's",
    example: 'secret rm --server github',
    options: [server],
    handler: async () => (await import('../using/secrets.js')).remove,
  },
  {
    usage: 'run <command...>',
    summary: 'start an MCP server with its declared secrets, and redact its output',
    example: 'run --manifest github.json -- npx github-mcp-server',
    options: [option('--manifest <file>', 'JSON or YAML with the id and the secrets').makeOptionMandatory()],
    handler: async () => (await import('../using/secrets.js')).run,
  },
];
