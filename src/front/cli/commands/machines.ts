import { type Declaration, option } from '../program.js';

const ROLES = ['source', 'sink'];
const system = option('--system', 'a service for the whole machine, in place of one for this user');

export const MACHINES: Declaration[] = [
  {
    usage: 'pair',
    summary: 'pair two of your machines',
    example: 'pair --ssh server',
    options: [
      option('--ssh <host>', 'make [USER@]HOST a sink of this machine, over SSH').conflicts([
        'listen',
        'pairUrl',
        'code',
        'syncListen',
        'syncUrl',
      ]),
      option('--install', 'with --ssh: install this build there without a question, even over another'),
      option('--as <role>', 'without SSH: a source is where you sign in, a sink where agents run').choices(ROLES),
      option('--name <name>', "this machine's name (default: its host name)"),
      option(
        '--listen <host:port>',
        'where to wait for the other machine (default: port 9998 on every interface)',
      ).conflicts('pairUrl'),
      option('--pair-url <url>', 'where the other machine is waiting, as a URL or host:port'),
      option('--code <code>', 'the code that the other machine shows'),
      option('--peer <name>', 'the name expected of the other machine; with --ssh, the name that it gets'),
      option('--sync-listen <host:port>', 'where the sink will listen (default: port 9999 of the address that paired)'),
      option('--sync-url <url>', 'how the source reaches the sink, through NAT or a tunnel'),
      option('--replace', 'replace an earlier pairing of the two machines, as after a reinstall'),
    ],
    handler: async () => (await import('../machines/pair.js')).pair,
  },
  {
    usage: 'peers',
    summary: 'list paired machines',
    example: 'peers',
    handler: async () => (await import('../machines/peers.js')).list,
  },
  {
    usage: 'peers list',
    summary: 'list paired machines',
    example: 'peers list --json',
    handler: async () => (await import('../machines/peers.js')).list,
  },
  {
    usage: 'peers set <name>',
    summary: "change a sink's address",
    example: 'peers set server --url 10.0.0.6:9999',
    options: [
      option('--url <url>', 'on the source: where to reach that sink').conflicts('listen'),
      option('--ssh <host>', 'on the source: reach that sink over SSH, as [USER@]HOST').conflicts(['url', 'listen']),
      option('--listen <host:port>', 'on the sink: where to listen for its sources, or off'),
    ],
    handler: async () => (await import('../machines/peers-set.js')).set,
  },
  {
    usage: 'peers remove <name>',
    summary: 'end a pairing, and erase on the sink what the source gave it',
    example: 'peers remove server',
    handler: async () => (await import('../machines/peers.js')).remove,
  },
  {
    usage: 'peers rotate <name>',
    summary: "replace a pairing's keys now; this also happens daily",
    example: 'peers rotate server',
    handler: async () => (await import('../machines/peers.js')).rotate,
  },
  {
    usage: 'sink',
    summary: 'receive sessions from the paired sources',
    example: 'sink',
    options: [
      option('--listen <host:port>', 'in place of `listen` in sink.yaml'),
      option('--stdio', 'serve one source on stdin and stdout; a source runs this over SSH').conflicts('listen'),
      option('--sync-only', 'with --stdio: refuse to pair and to install the service'),
    ],
    handler: async () => (await import('../machines/sync.js')).sink,
  },
  {
    usage: 'source',
    summary: 'send sessions to the paired sinks',
    example: 'source --once',
    options: [
      option('--once', 'sync and exit').conflicts('watch'),
      option('--watch', 'keep syncing, each change as it is stored, and take login requests'),
      option('--approve <which>', 'with known, a site that the sink has held before needs no approval (default: ask)')
        .choices(['ask', 'known'])
        .conflicts('once'),
    ],
    handler: async () => (await import('../machines/sync.js')).source,
  },
  { usage: 'service', summary: 'run the source or the sink under launchd or systemd', example: 'service install sink' },
  {
    usage: 'service install <role>',
    summary: 'write the service and start it',
    example: 'service install sink',
    choices: ROLES,
    options: [system],
    handler: async () => (await import('../machines/service.js')).install,
  },
  {
    usage: 'service uninstall <role>',
    summary: 'stop the service and delete it',
    example: 'service uninstall sink',
    choices: ROLES,
    options: [system],
    handler: async () => (await import('../machines/service.js')).uninstall,
  },
  {
    usage: 'service print <role>',
    summary: 'print the unit or property list, and change nothing',
    example: 'service print source --platform launchd',
    choices: ROLES,
    options: [system, option('--platform <manager>', "in place of this machine's").choices(['systemd', 'launchd'])],
    handler: async () => (await import('../machines/service.js')).print,
  },
];
