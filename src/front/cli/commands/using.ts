import { DEFAULT_MAX_LENGTH, MAX_SCROLL, RENDERINGS } from '../../../use/read/limits.js';
import { LINK_STYLES, MODES } from '../../../web/html/limits.js';
import { type Declaration, option, repeatable, wholeNumber } from '../program.js';

export const USING: Declaration[] = [
  {
    usage: 'scrape <url>',
    summary: 'read a page as Markdown, signed in if its site has a session',
    example: 'scrape https://wiki.example.com/start',
    options: [
      option('--mode <mode>', 'main content, all visible text, or the body as sent').choices(MODES),
      option('--render <when>', 'when to run the page in a browser').choices(RENDERINGS),
      option('--wait-for <text>', 'a text that the page must show before it is read'),
      wholeNumber('--scroll <screens>', 'how far to scroll down a list that goes on', 0, MAX_SCROLL),
      option('--links <style>', 'how to write addresses').choices(LINK_STYLES),
      wholeNumber('--max-length <n>', `characters to print (default: ${DEFAULT_MAX_LENGTH})`, 1),
      wholeNumber('--offset <n>', 'where to go on from', 0),
    ],
    handler: async () => (await import('../using/scrape.js')).scrape,
  },
  {
    usage: 'request <url>',
    summary: "send a request to a site's API with its session; a write needs --tier 2 and an allowed origin",
    example: 'request https://wiki.example.com/api/pages',
    options: [
      option('-X, --method <method>', 'the HTTP method (default: GET, or POST with --data)'),
      repeatable('-H, --header <name:value>', 'a header to send'),
      option('-d, --data <data>', 'the body; @FILE reads it from a file, and @- from stdin'),
      wholeNumber('--max-length <n>', 'characters to print (default: all)', 1),
      wholeNumber('--offset <n>', 'where to go on from', 0),
    ],
    handler: async () => (await import('../using/api-request.js')).request,
  },
  {
    usage: 'download <url>',
    summary: 'save a file, signed in if its site has a session',
    example: 'download https://wiki.example.com/invoice.pdf',
    options: [
      option('-o, --output <file>', "a new file, or a folder (default: this folder, under the site's name for it)"),
    ],
    handler: async () => (await import('../using/download.js')).download,
  },
  {
    usage: 'exec <site> <command...>',
    summary: 'lend a session to a command as {cookies} or {storage-state}, and take rotated cookies back',
    example: 'exec example.com -- curl -b {cookies} -c {cookies} https://example.com/account',
    handler: async () => (await import('../signing-in/import-export.js')).exec,
  },
  {
    usage: 'export <site>',
    summary: "write a session's live values for another tool",
    example: 'export example.com --format netscape --output cookies.txt',
    options: [
      option('--format <format>', 'the kind of file')
        .choices(['netscape', 'playwright', 'json', 'header'])
        .makeOptionMandatory(),
      option('-o, --output <file>', 'a file to write with mode 0600, in place of stdout'),
      option('--url <url>', 'the page whose cookies make the header (default: where the login ended)'),
    ],
    handler: async () => (await import('../signing-in/import-export.js')).exportFile,
  },
];
