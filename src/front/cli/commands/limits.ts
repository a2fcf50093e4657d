import { type Declaration, yes } from '../program.js';

export const LIMITS: Declaration[] = [
  {
    usage: 'block <site>',
    summary: 'refuse a site and its subdomains, and delete what is stored for it',
    example: 'block mybank.com',
    options: [yes],
    handler: async () => (await import('../upkeep/settings.js')).block,
  },
  {
    usage: 'unblock <site>',
    summary: 'allow a site again',
    example: 'unblock example.com',
    handler: async () => (await import('../upkeep/settings.js')).unblock,
  },
  {
    usage: 'allow-private <host>',
    summary: 'let the scraper reach one private host, host:port or CIDR range',
    example: 'allow-private wiki.lan:8080',
    handler: async () => (await import('../upkeep/settings.js')).allowPrivate,
  },
];
