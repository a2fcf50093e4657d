import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { nodeSearchScript } from '../../../src/base/os/node-search.js';
import { shellCommand } from '../../../src/base/text.js';
import { put } from '../../support/extension-install.js';
import { tempDir } from '../../support/homes.js';

const PACKAGE = 'node_modules/cookieferry';
/** A file that no cookieferry on this machine has, so that only a test's own are found. */
const needs = 'made-by-this-test';

/** A home folder with Nodes, each of which loads only a binding that was built for its `abi`. */
function account() {
  const HOME = join(tempDir(), "ann's $home [1]");
  return {
    HOME,
    node: (prefix, abi = 'a', first = '') =>
      put(
        join(HOME, prefix, 'bin/node'),
        `#!/bin/sh\n${first}\nABI=${abi} exec ${shellCommand(process.execPath)} "$@"`,
      ),
    cli(folder, abi = 'a', marker = needs) {
      const root = join(HOME, folder, PACKAGE);
      const binding = `if (process.env.ABI !== '${abi}') throw new Error(); module.exports = class { close() {} };`;
      put(join(root, 'node_modules/better-sqlite3/index.js'), binding);
      put(join(root, 'dist', marker));
      return put(join(root, 'dist/cookieferry.js'));
    },
    find(recorded = undefined, PATH = '/nonexistent') {
      const report = `find_cookieferry || exit 9; read -r line; printf '%s\\n' "$cf_node" "$cf_script" "$line" "$@"`;
      const { status, stdout, stderr } = spawnSync(
        '/bin/sh',
        ['-c', nodeSearchScript({ recorded, needs }) + report, 'sh', 'a word'],
        { env: { HOME, PATH }, input: 'unread\n', encoding: 'utf8' },
      );
      const [node, script, ...rest] = stdout.split('\n');
      if (status === 9) return undefined;
      expect([rest, stderr]).toEqual([['unread', 'a word', ''], '']);
      return [node, script];
    },
  };
}

const GONE = ['/gone/bin/node', '/gone/cookieferry.js'];

it.each([
  ['nvm', '.nvm/versions/node/v24.1.0'],
  ['fnm', '.local/share/fnm/node-versions/v24.1.0/installation'],
  ['fnm on macOS', 'Library/Application Support/fnm/node-versions/v24.1.0/installation'],
  ['Volta', '.volta/tools/image/node/24.1.0', '.volta/tools/image/packages/cookieferry/lib'],
  ['asdf', '.asdf/installs/nodejs/24.1.0'],
  ['mise', '.local/share/mise/installs/node/24.1.0'],
  ['pnpm', '.local', '.local/share/pnpm/global/5'],
])('finds Node and cookieferry where %s keeps them', (_, prefix, packages = `${prefix}/lib`) => {
  const { node, cli, find } = account();
  const wanted = [node(prefix), cli(packages)];
  expect(find(GONE)).toEqual(wanted);
});

it('keeps to what was recorded while that works', () => {
  const { node, cli, find } = account();
  const recorded = [node('own'), cli('own/lib')];
  node('.nvm/versions/node/v24.1.0');
  cli('.nvm/versions/node/v24.1.0/lib');
  expect(find(recorded)).toEqual(recorded);
});

it('takes the newest Node for which SQLite loads and which prints nothing, after an upgrade in place', () => {
  const { node, cli, find } = account();
  const [, wanted] = [node('.nvm/versions/node/v22.1.0'), node('.nvm/versions/node/v22.2.0')];
  node('.nvm/versions/node/v22.3.0', 'a', 'echo Welcome');
  node('.nvm/versions/node/v24.1.0', 'b');
  const script = cli('clone');
  expect(find([node('system', 'b'), script])).toEqual([wanted, script]);
});

it('looks beside the recorded version in a folder of any name, and passes over a cookieferry that is too old', () => {
  const { HOME, node, cli, find } = account();
  const wanted = [node('tools/v22.2.0'), cli('tools/v22.2.0/lib')];
  cli('tools/v24.1.0/lib', 'a', 'other');
  expect(find([join(HOME, 'tools/v22.1.0/bin/node'), GONE[1]])).toEqual(wanted);
});

it('finds them on the PATH with nothing recorded', () => {
  const { HOME, node, cli, find } = account();
  const [program, link] = [node('elsewhere'), join(HOME, 'links/cookieferry')];
  mkdirSync(dirname(link));
  symlinkSync(cli('anywhere'), link);
  expect(find(undefined, `:.:${dirname(link)}:${dirname(program)}`)).toEqual([program, link]);
});

it('gives a pair that can say why SQLite does not load, and fails when there is none', () => {
  const { node, cli, find } = account();
  expect(find(GONE)).toBeUndefined();
  const recorded = [node('own', 'b'), cli('own/lib')];
  expect(find(recorded)).toEqual(recorded);
});
