import { type Declaration, option, repeatable, wholeNumber, yes } from '../program.js';

export const UPKEEP: Declaration[] = [
  {
    usage: 'status',
    summary: 'show peers, backlog and sessions',
    example: 'status',
    handler: async () => (await import('../upkeep/health.js')).status,
  },
  {
    usage: 'doctor',
    summary: 'check the set-up, and name the cure for each fault',
    example: 'doctor',
    handler: async () => (await import('../upkeep/health.js')).doctor,
  },
  {
    usage: 'dashboard',
    summary: 'open a local page with sessions, machines, requests and activity',
    example: 'dashboard',
    options: [
      wholeNumber('--port <n>', 'the loopback port (default: any free one)', 0, 65_535),
      option('--no-open', 'only print the address'),
      repeatable('--manifest <file>', "offer a form for this MCP server's secrets"),
    ],
    handler: async () => (await import('../upkeep/dashboard.js')).dashboard,
  },
  {
    usage: 'audit',
    summary: 'print the audit trail; --tenant and --user narrow it too',
    example: 'audit --site example.com --since 2h',
    options: [
      option('--site <site>', 'only this site'),
      option('--since <time>', 'from a date, a time such as 2026-05-01T09:00Z, or an age such as 90m, 2h or 7d'),
      option('--until <time>', 'up to then'),
      wholeNumber('--limit <n>', 'only the newest records', 1),
    ],
    handler: async () => (await import('../upkeep/audit.js')).audit,
  },
  { usage: 'vault', summary: "change the vault's key, or export or erase a user", example: 'vault rotate-key' },
  {
    usage: 'vault rotate-key',
    summary: 'reseal everything under a new key; safe to interrupt',
    example: 'vault rotate-key',
    options: [option('--store <where>', 'keep the new key there').choices(['file', 'keychain'])],
    handler: async () => (await import('../upkeep/vault.js')).rotateKey,
  },
  {
    usage: 'vault export-user',
    summary: 'print all that is held about a user, without values',
    example: 'vault export-user --user work',
    handler: async () => (await import('../upkeep/vault.js')).exportData,
  },
  {
    usage: 'vault erase-user',
    summary: "delete a user's sessions and consent, here and on paired sinks",
    example: 'vault erase-user --user work',
    options: [yes],
    handler: async () => (await import('../upkeep/vault.js')).erase,
  },
  {
    usage: 'version',
    summary: 'print the version',
    example: 'version --json',
    handler: async () => (await import('../upkeep/settings.js')).version,
  },
  {
    usage: 'completion <shell>',
    summary: 'print a script that completes commands with Tab',
    example: 'completion bash',
    needsCommands: true,
    choices: ['bash', 'zsh', 'fish'],
    handler: async () => (await import('../completion.js')).completion,
  },
];
