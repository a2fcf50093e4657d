// Tools and commands are taken from their registries, so a new one is driven without a change here.

import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import * as z from 'zod';
import { UNEXPECTED } from '../../../src/base/errors.js';
import { COMMANDS } from '../../../src/front/cli/commands.js';
import { TOOLS } from '../../../src/front/mcp/server.js';
import { openVault } from '../../../src/index.js';
import { fileRequest } from '../../../src/sync/login-requests/on-sink.js';
import { uidIn } from '../../support/acting.js';
import { canariesIn, plantCanaries, SECRETS } from '../../support/canaries.js';
import { machine } from '../../support/cli.js';
import { contentsOf, homeDir, openHome, tempDir, writeYaml } from '../../support/homes.js';
import { linkedPair } from '../../support/links.js';
import { connectAgent } from '../../support/mcp.js';

const leaksIn = (outputs) =>
  Object.entries(outputs).flatMap(([where, text]) => canariesIn(text).map((kind) => `${kind} in ${where}`));

/** As many inputs as it takes to use each listed value once. A required field with no list gets a value of its type. */
function inputsFor(tool, values) {
  const { properties, required = [] } = z.toJSONSchema(tool.input, { io: 'input' });
  const ofType = ({ type, enum: choices }) =>
    choices ?? [{ integer: 1, boolean: true, array: [], object: {} }[type] ?? SECRETS.stored];
  const lists = Object.entries(properties).flatMap(([name, schema]) =>
    values[name] || required.includes(name) ? [[name, values[name] ?? ofType(schema)]] : [],
  );
  return Array.from({ length: Math.max(1, ...lists.map(([, list]) => list.length)) }, (_, turn) =>
    Object.fromEntries(lists.map(([name, list]) => [name, list[turn % list.length]])),
  );
}

it('lets no value out through any tool', async () => {
  const { site, directory, env, urls } = await plantCanaries();
  const laptop = machine(directory, env);
  const { client, call } = await connectAgent(laptop, { args: ['--tier', '2'] });
  const outputs = {};
  const statuses = {};
  const record = async (name, input) => {
    const { content, structuredContent } = await client.callTool({ name, arguments: input });
    outputs[name] += JSON.stringify([content.filter(({ type }) => type === 'text'), structuredContent]);
    statuses[name] = new Set(statuses[name]).add(structuredContent?.status === 'ok' ? 'success' : 'failure');
  };
  const { page } = await call('new_page', { url: site.origin, session: true });
  const endsSomething = ({ name }) => /close|logout/.test(name);
  for (const tool of TOOLS.toSorted(
    (a, b) => endsSomething(a) - endsSomething(b) || /logout/.test(a.name) - /logout/.test(b.name),
  )) {
    const { snapshot = '' } = await call('navigate_page', { page, url: site.origin }).then(() =>
      call('take_snapshot', { page }),
    );
    const uids = snapshot
      ? [/Field/, /Dialog/, /Off/, /heading/, /Choice/, /Attach/, /Export/, /"Save/, /Away/].map((line) =>
          uidIn(snapshot, line),
        )
      : [];
    const values = {
      page: [page],
      uid: uids,
      elements: uids.map((uid) => [{ uid, value: '$BROWSER_CRED_APP_PASS' }]),
      value: ['$BROWSER_CRED_APP_PASS', 'text'],
      key: ['Tab', SECRETS.stored],
      text: ['Link', SECRETS.stored],
      timeout: [300],
      url: /^(scrape_page|http_request|download_file)$/.test(tool.name) ? [...urls, site.origin] : urls.slice(0, 2),
      method: [...urls.map(() => 'GET'), 'POST'],
      query: ['Link', SECRETS.stored],
      file: ['note.txt', SECRETS.stored, 'note.txt', 'note.txt', 'note.txt'],
      session: [false],
      render: [...urls.map(() => 'never'), 'always'],
      loginUrl: [`${site.origin}/login`],
      targetUrl: urls.slice(0, 2),
      service: ['app'],
      secret: ['COOKIES'],
      domain: [tool.name === 'site_logout' ? site.host : '127.0.0.1', `${SECRETS.stored}!`],
    };
    const inputs = inputsFor(tool, values);
    for (const input of [...inputs, ...('page' in inputs[0] ? [{ ...inputs[0], page: SECRETS.stored }] : [])])
      await record(tool.name, input);
  }
  writeYaml(directory, 'blocklist', { [SECRETS.stored]: 1 });
  await record('scrape_page', { url: site.origin });
  rmSync(join(directory, 'blocklist.yaml'));
  writeYaml(directory, 'config', { [SECRETS.stored]: 1 });
  await record('list_sessions', {});
  rmSync(join(directory, 'config.yaml'));
  expect(
    leaksIn({
      ...outputs,
      stderr: laptop.transcript,
      home: contentsOf(directory),
      files: contentsOf(env.COOKIEFERRY_FILES) + readdirSync(env.COOKIEFERRY_FILES),
    }),
  ).toEqual([]);
  // With no display, no login can succeed here.
  expect(TOOLS.filter(({ name }) => statuses[name].size < 2).map(({ name }) => name)).toEqual(['site_login']);
  expect(outputs.take_snapshot).toContain('[REDACTED:session]');
}, 180_000);

it('lets no value out through any command', async () => {
  const { site, directory, env, urls } = await plantCanaries();
  const manifest = join(tempDir(), 'tides.json');
  writeFileSync(manifest, JSON.stringify({ id: 'tides', secrets: [{ name: 'KEY' }] }));
  const secret = SECRETS.environment;
  /** In place of a command's own example, where that would reach another machine or has too few paths. */
  const special = {
    scrape: [...urls.map((url) => ['scrape', url, '--render', 'never']), ['scrape', site.origin, '--render', 'always']],
    request: urls.map((url) => ['request', url]),
    download: urls.slice(-2).map((url) => ['download', url, '--output', tempDir()]),
    run: [['run', '--manifest', manifest, '--', 'sh', '-c', 'echo $KEY; echo $KEY >&2']],
    exec: [['exec', site.host, '--', 'sh', '-c', 'grep sid $0 | tr "\\t" " " > $0.x; mv $0.x $0', '{cookies}']],
    export: [['export', site.host, '--format', 'json', '--output', join(tempDir(), 'cookies')]],
    pair: [['pair', '--as', 'source', '--listen', '127.0.0.1:0']],
    sink: [['sink', '--listen', '127.0.0.1:0']],
    dashboard: [['dashboard', '--no-open']],
    // It has homes of its own, and none of these values.
    demo: [],
  };
  const lines = COMMANDS.filter(({ handler }) => handler).flatMap(({ usage, example }) => {
    const name = usage.replace(/ [<[].*/, '');
    const words = example.replace(/https:\/\/[\w.]*example\.com|example\.com/g, site.origin).split(' ');
    const withSecret = usage.includes('<') ? [[...name.split(' '), `${secret}!`]] : [];
    return [...(special[name] ?? [words]), ...withSecret];
  });
  const outputs = {};
  async function run(words, json) {
    const home = tempDir();
    cpSync(directory, home, { recursive: true });
    const isolated = { ...env, HOME: tempDir(), PATH: words[0] === 'service' ? '' : process.env.PATH };
    const program = machine(home, isolated).start([...(json ? ['--json'] : []), ...words]);
    program.child.stdin.end(SECRETS.stored);
    program.waitFor(/listening on|Waiting for|Ctrl-C/).then(
      () => program.stop(),
      () => {},
    );
    const { output } = await program.done;
    outputs[`${words.join(' ')} ${json}`] = output + contentsOf(home);
    return output;
  }
  // What a command prints depends on --json only when it succeeds, or fails in its own work.
  const jobs = lines.flatMap((words, index) =>
    /^(scrape|sessions|status)$/.test(words[0])
      ? [
          [words, false],
          [words, true],
        ]
      : [[words, index % 2 === 0]],
  );
  const printed = [];
  const work = async () => {
    for (let job = jobs.pop(); job; job = jobs.pop()) printed.push(await run(...job));
  };
  await Promise.all([work(), work()]);
  expect(leaksIn(outputs)).toEqual([]);
  expect(printed.filter((output) => output.includes('[REDACTED:')).length).toBeGreaterThan(20);
}, 180_000);

it("lets no value out through a daemon's log, a notification, the dashboard or the library", async () => {
  const { site, directory, env } = await plantCanaries();
  const bin = tempDir();
  for (const name of ['notify-send', 'osascript'])
    writeFileSync(join(bin, name), `#!/bin/sh\necho "$*" >> ${bin}/shown\n`, { mode: 0o755 });
  const { sink } = await linkedPair({ source: openHome({ home: directory }) });
  const laptop = machine(directory, { ...env, PATH: `${bin}:${process.env.PATH}` });
  const watcher = laptop.start(['source', '--watch']);
  fileRequest(sink, new URL(`http://localhost:9/${SECRETS.stored}`), 'localhost:9');
  await watcher.waitFor(/login_request/);
  await expect.poll(() => readFileSync(join(bin, 'shown'), 'utf8')).toContain('sign in');

  const [address, origin, token] = await laptop.start(['dashboard', '--no-open']).waitFor(/(http:\S+)\/\?token=(\w+)/);
  const post = (path, body) =>
    fetch(origin + path, {
      method: 'POST',
      headers: { authorization: `Bearer ${token}` },
      body: JSON.stringify(body),
    }).then((reply) => reply.text());
  let events = '';
  for await (const chunk of (await fetch(address.replace('/?', '/events?'))).body) {
    events += Buffer.from(chunk);
    if (/event: audit.*\n\n$/s.test(events)) break;
  }
  vi.stubEnv('CONSENT_GRANT', env.CONSENT_GRANT);
  const library = openVault({ home: directory });
  const outputs = {
    events,
    refusal: await post('/approve', { id: SECRETS.stored }),
    done: await post('/logout', { site: `${SECRETS.stored}.test` }),
    log: (await watcher.stop()).output,
    notification: readFileSync(join(bin, 'shown'), 'utf8'),
    fetched: await library.fetch(`${site.origin}/away`).catch(({ message, stack }) => message + stack),
    listed: JSON.stringify(library.sessions()),
  };
  library.close();
  vi.unstubAllEnvs();
  expect(leaksIn({ ...outputs, home: contentsOf(directory) })).toEqual([]);
  expect(Object.keys(outputs).filter((exit) => !outputs[exit].includes('[REDACTED:'))).toEqual([]);
});

it('ends with a fixed message on an exception that nothing catches', async () => {
  const preload = join(tempDir(), 'throw.cjs');
  writeFileSync(preload, "process.on('SIGUSR2', () => JSON.parse('never-told-0123456789'))");
  const sink = machine(homeDir(), { NODE_OPTIONS: `--require ${preload}` }).start(['sink', '--listen', '127.0.0.1:0']);
  await sink.waitFor(/listening on/);
  const { code, output } = await sink.stop('SIGUSR2');
  expect([code, output.includes(UNEXPECTED), output.includes('never')]).toEqual([1, true, false]);
});
