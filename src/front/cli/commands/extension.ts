import type { Declaration } from '../program.js';

export const EXTENSION: Declaration[] = [
  {
    usage: 'extension',
    summary: 'share a site from the browser that you already use',
    example: 'extension host',
  },
  {
    usage: 'extension host [caller...]',
    summary: 'answer the extension; a browser starts this by itself, so you need not',
    example: 'extension host',
    handler: async () => (await import('../signing-in/extension-host.js')).host,
  },
];
