import { type Declaration, option, repeatable, yes } from '../program.js';

const browser = option('--browser <name>', 'which browser').choices(['chrome', 'chromium', 'brave', 'edge', 'firefox']);
const keep = option('--keep <duration>', 'keep the login for this long, such as 30d, in place of the usual 24 hours');

const following = (group: string, summary: string): Declaration[] => [
  { usage: group, summary, example: `${group} follow example.com` },
  {
    usage: `${group} follow <sites...>`,
    summary: "take these sites' cookies from a profile, and keep them current",
    example: `${group} follow example.com --browser brave --profile Work`,
    options: [
      browser,
      option('--profile <profile>', 'its name, folder name or path, if not the default one'),
      option('--container <name>', 'a Firefox container, by name or number; without it, the tabs in no container'),
    ],
    handler: async () => (await import('../signing-in/follow.js')).follow,
  },
  {
    usage: `${group} unfollow <site>`,
    summary: 'stop following; the session stays until it expires',
    example: `${group} unfollow example.com`,
    handler: async () => (await import('../signing-in/follow.js')).stop,
  },
  {
    usage: `${group} profiles`,
    summary: "list browser profiles, and Firefox's containers",
    example: `${group} profiles`,
    options: [browser],
    handler: async () => (await import('../signing-in/follow.js')).profiles,
  },
];

export const SIGNING_IN: Declaration[] = [
  {
    usage: 'demo',
    summary: 'run the whole trip on this machine, with a bundled site and throwaway homes',
    example: 'demo --headless',
    options: [option('--headless', 'show no window and sign in automatically')],
    handler: async () => (await import('../upkeep/demo.js')).demo,
  },
  {
    usage: 'login <url>',
    summary: 'sign in by hand in a browser window, store the session and send it to paired sinks',
    example: 'login https://wiki.example.com/',
    options: [
      option('--domain <site>', "the site whose session to keep, if not the URL's"),
      repeatable('--also <site>', 'keep this site too, such as a single sign-on provider'),
      option('--until <url-glob>', 'save on reaching this page, such as "*/dashboard*"'),
      option('--timeout <seconds>', 'how long the window stays open, such as 90 or 5m'),
      keep,
      option('--http-auth', 'store a user name and password for HTTP Basic or Digest, with no window').conflicts([
        'domain',
        'also',
        'until',
        'remote',
      ]),
      option(
        '--own-browser',
        'open your default browser, and wait until you share the site with the extension',
      ).conflicts(['also', 'until', 'remote', 'httpAuth']),
      option('--remote', 'ask the person at a paired source, as a sink with no display does anyway'),
    ],
    handler: async () => (await import('../signing-in/login.js')).signIn,
  },
  {
    usage: 'sessions',
    summary: 'list live sessions',
    example: 'sessions --json',
    handler: async () => (await import('../signing-in/sessions.js')).list,
  },
  {
    usage: 'sessions list',
    summary: 'list live sessions',
    example: 'sessions list --user work',
    handler: async () => (await import('../signing-in/sessions.js')).list,
  },
  {
    usage: 'sessions keep <site> <duration...>',
    summary: 'keep a login for up to a year and check it now and then, or with "off" stop that',
    example: 'sessions keep example.com 30 days',
    handler: async () => (await import('../signing-in/sessions.js')).keep,
  },
  {
    usage: 'sessions check [site]',
    summary: 'ask each site whether its session still works',
    example: 'sessions check example.com',
    handler: async () => (await import('../signing-in/check.js')).check,
  },
  {
    usage: 'logout <site>',
    summary: 'delete a session here and on every paired sink',
    example: 'logout example.com',
    options: [
      option('--host', "end only the login to the host, port or folder named, and keep the site's others"),
      yes,
    ],
    handler: async () => (await import('../signing-in/logout.js')).signOut,
  },
  {
    usage: 'import <file>',
    summary: 'store a session from a cookie file, or with - from a paste such as "Copy as cURL"',
    example: 'import cookies.txt --site example.com',
    options: [
      repeatable('--site <site>', 'a site to take'),
      option('--container <id>', 'take only the cookies of this Firefox container'),
      keep,
    ],
    handler: async () => (await import('../signing-in/import-export.js')).importFile,
  },
  ...following('browser', 'take named sites from your everyday browser, read-only'),
  ...following('chrome', 'the same as "browser"'),
  { usage: 'consent', summary: 'agree to sessions being stored, or take that back', example: 'consent grant' },
  {
    usage: 'consent grant',
    summary: 'read what is stored and where it goes, and agree',
    example: 'consent grant',
    options: [yes],
    handler: async () => (await import('../signing-in/consent.js')).grant,
  },
  {
    usage: 'consent revoke',
    summary: 'allow no new sessions',
    example: 'consent revoke',
    handler: async () => (await import('../signing-in/consent.js')).revoke,
  },
  {
    usage: 'consent show',
    summary: 'show whether consent is recorded',
    example: 'consent show --json',
    handler: async () => (await import('../signing-in/consent.js')).show,
  },
];
