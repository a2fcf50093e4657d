import { type Declaration, option, repeatable } from '../program.js';

export const EXTENSION: Declaration[] = [
  {
    usage: 'extension',
    summary: 'share a site from the browser that you already use',
    example: 'extension install',
  },
  {
    usage: 'extension install',
    summary: 'register with your browsers, and print the steps to load the extension',
    example: 'extension install',
    options: [
      repeatable('--browser <name>', 'only chrome, chromium, edge, brave or firefox'),
      option('--user-data-dir <dir>', 'for a browser that is started with this folder'),
    ],
    handler: async () => (await import('../signing-in/extension-install.js')).install,
  },
  {
    usage: 'extension uninstall',
    summary: 'remove the registration and the files, and stop sharing every site',
    example: 'extension uninstall',
    handler: async () => (await import('../signing-in/extension-install.js')).uninstall,
  },
  {
    usage: 'extension host [caller...]',
    summary: 'answer the extension; a browser starts this by itself, so you need not',
    example: 'extension host',
    handler: async () => (await import('../signing-in/extension-host.js')).host,
  },
];
