import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { COMMANDS } from '../../../src/front/cli/commands.js';
import { buildProgram, namesIn } from '../../../src/front/cli/program.js';
import { grantConsent } from '../../../src/store/vault/consent.js';
import { fileRequest } from '../../../src/sync/login-requests/on-sink.js';
import { machine, runProgram } from '../../support/cli.js';
import { cookie, homeDir, openHome, signIn, tempDir } from '../../support/homes.js';
import { linkedPair } from '../../support/links.js';
import { inTerminal, plainText } from '../../support/terminal.js';

const withAll = (command) => [command, ...command.commands.flatMap(withAll)];

function quietProgram() {
  const ran = [];
  const program = buildProgram(COMMANDS, async (_, command) => ran.push(command));
  for (const command of withAll(program)) command.configureOutput({ writeErr: () => {}, writeOut: () => {} });
  return { program, ran };
}

/** Each command that a text of the source suggests, with a plain word for each part that is filled in later. */
function suggestedCommands() {
  const folder = new URL('../../../src/', import.meta.url);
  const code = readdirSync(folder, { recursive: true })
    .flatMap((name) =>
      name.endsWith('.ts') ? readFileSync(new URL(name, folder), 'utf8').replace(/^\s*(\/\/|\/?\*).*/gm, '') : [],
    )
    .join('\n');
  const first = [...new Set(COMMANDS.map(({ usage }) => namesIn(usage)[0]))].join('|');
  const written = [
    ...code.matchAll(new RegExp(`cookieferry ((?:${first})(?![\\w-])(?:\\$\\{[^}]*\\}|[^\`'"\\\\\\n])*)`, 'g')),
  ].map(([, line]) =>
    line
      .replace(/\$\{[^}]*\}/g, 'X')
      .replace(/[)>].*/, '')
      .trim()
      .split(' '),
  );
  const built = [...code.matchAll(/(?:\.command\(|shellCommand\(\s*'cookieferry',)\s*('(?:[^()]|\([^()]*\))*)\)/g)].map(
    ([, list]) =>
      list
        .replace(/\([^()]*\)/g, '')
        .split(',')
        .flatMap((word) => (/^\s*(\.\.\.|$)/.test(word) ? [] : (/^\s*'(.*)'\s*$/.exec(word)?.[1] ?? 'X'))),
  );
  return [...written, ...built];
}

it('suggests no command that its own parser refuses', async () => {
  const refused = [];
  const lines = suggestedCommands();
  for (const words of lines) {
    const { program, ran } = quietProgram();
    const choice = words[0] === 'mcp' ? 'codex' : 'sink';
    const filled = words.map((word) => (word === 'X' ? choice : word));
    const code = await program.parseAsync(filled, { from: 'user' }).then(
      () => 0,
      (error) => error.exitCode,
    );
    if (code !== 0 || (ran[0]?.name() === 'source' && filled.length === 1)) refused.push(words.join(' '));
  }
  expect([lines.length > 80, refused]).toEqual([true, []]);
});

it('fits all help, and the tables, into 60 columns', async () => {
  const tooWide = (text) => text.split('\n').filter(({ length }) => length > 60);
  for (const command of withAll(buildProgram(COMMANDS, async () => {}))) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(tooWide(help)).toEqual([]);
  }
  const { source } = await linkedPair();
  signIn(source, 'a-company-with-a-very-long-name-indeed.example');
  for (const words of [['status'], ['audit']]) {
    const { output } = await inTerminal(machine(source.directory), words, { columns: 60 }).done;
    expect([tooWide(output), output.includes('server')], output).toEqual([[], true]);
  }
});

it('offers the nearest subcommand, site and user, and names the other users of a site', async () => {
  const home = openHome();
  for (const user of ['default', 'work']) signIn(home.as({ user }));
  signIn(home.as({ user: 'work' }), 'example.org');
  const said = async (...words) =>
    (await machine(home.directory, { CONSENT_GRANT: 'session_capture' }).run(words)).stderr;
  const answers = await Promise.all([
    said('sessions', 'chek'),
    said('token'),
    said('help', 'improt'),
    said('service', 'install', 'snk'),
    said('export', 'exmaple.com', '--format', 'json'),
    said('sessions', '--user', 'wrok'),
    said('sessions', 'check', 'example.org'),
  ]);
  expect(answers).toEqual(
    [
      /mean: cookieferry sessions check/,
      /mean: cookieferry mcp token/,
      /mean: cookieferry import/,
      /mean sink\?/,
      /mean example\.com\?/,
      /mean --user work\?/,
      /add --user work/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  await said('block', 'other.org');
  expect(await said('unblock', 'other.og')).toMatch(/mean: cookieferry unblock other\.org/);
  expect(await said('logout', 'example.com')).toMatch(/"work" is still signed in.*logout example\.com --user work/);
});

it.each(['logout', 'block'])('asks before %s of a subdomain ends the login to its sibling', async (command) => {
  const home = openHome();
  for (const domain of ['wiki.example.com', 'mail.example.com'])
    signIn(home, 'example.com', '', {
      loginUrl: `https://${domain}/`,
      cookies: [cookie('sid', 'token-0123456789', { domain })],
    });
  for (const [key, code, left] of [
    ['n', 1, 2],
    ['y', 0, undefined],
  ]) {
    const terminal = inTerminal(machine(home.directory), [command, 'wiki.example.com']);
    await terminal.answer(/also ends the login to mail\.example\.com\..*Go on\?/s, key);
    expect([(await terminal.done).code, home.sessions.get(home.keyOf('example.com'))?.hosts.length]).toEqual([
      code,
      left,
    ]);
  }
});

it("keeps the watcher's question at the foot of its log, and has mcp say what it is", async () => {
  const { source, sink } = await linkedPair();
  grantConsent(source);
  const watcher = inTerminal(machine(source.directory), ['source', '--watch']);
  fileRequest(sink, new URL('https://example.org/'), 'example.org');
  await watcher.waitFor(/Approve\?/);
  signIn(source);
  await expect.poll(() => sink.sessions.get(sink.keyOf('example.com'))).toBeDefined();
  expect(plainText(watcher.seen.stdout)).toMatch(/Type y or n, and Enter\.\n$/);
  await watcher.answer(/Approve\?/, 'n\r');
  await watcher.waitFor(/Approve\?.*sync.*sent=1/s);
  await inTerminal(machine(homeDir()), ['mcp']).waitFor(/This is an MCP server.*mcp config/);
});

it('completes commands, choices and flags in bash', async () => {
  const script = join(tempDir(), 'completion');
  writeFileSync(script, (await machine(homeDir()).run(['completion', 'bash'])).stdout);
  const program = `source "$0"; COMP_WORDS=(cookieferry "$@"); COMP_CWORD=$#; _cookieferry; echo "\${COMPREPLY[*]}"`;
  const lines = [
    ['ses'],
    ['--user', 'work', 'mcp', 'token', 'r'],
    ['service', 'install', ''],
    ['pair', '--as', 'so'],
    ['login', 'x', '--ht'],
  ];
  const offered = await Promise.all(
    lines.map(async (words) => (await runProgram('bash', ['-c', program, script, ...words])).stdout.trim()),
  );
  expect(offered).toEqual(['sessions', 'revoke', 'source sink', 'source', '--http-auth']);
});

it('reads YAML that was copied from a web page, or names what is wrong with it', () => {
  const read = (text) => {
    const directory = tempDir();
    writeFileSync(join(directory, 'blocklist.yaml'), text);
    return openHome({ home: directory }).files.blocklist.read().domains;
  };
  expect(read('```yaml\ndomains:\u00a0\n\u00a0\u00a0-\u00a0pattern:\u00a0bank.example\u00a0# mine\n```\n')).toEqual([
    { pattern: 'bank.example' },
  ]);
  expect(() => read('domains:\n  - pattern: bank\u200b.example\n')).toThrow(/:2: .*no width/);
});
