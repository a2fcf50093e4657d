// Installs cookieferry outside the checkout, as a user would, and runs the demo and the library from another folder.
// Usage: node scripts/check-package.mjs [git]     With `git`, it installs the last commit by its URL in place of the tarball.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const checkout = fileURLToPath(new URL('..', import.meta.url));
const prefix = mkdtempSync(join(tmpdir(), 'cf-package-'));
const elsewhere = join(prefix, 'lib/elsewhere');
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(lifecycle|package|config_local_prefix)/.test(name)),
);
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
const install = (...args) =>
  run(elsewhere, 'npm', 'install', '--global', '--prefix', prefix, '--loglevel', 'error', ...args);

function installTarball() {
  const [{ filename, files }] = JSON.parse(run(checkout, 'npm', 'pack', '--json', '--pack-destination', prefix));
  const unwanted = files
    .map(({ path }) => path)
    .filter((path) => !/^(dist\/.*\.(js|d\.ts|txt)|README\.md|LICENSE|package\.json)$/.test(path));
  assert.deepEqual(unwanted, []);
  install('--ignore-scripts', join(prefix, filename));
  // Compiling SQLite takes a minute, and the checkout has just done it.
  const [ours, theirs] = [checkout, join(prefix, 'lib/node_modules/cookieferry')].map((root) =>
    join(root, 'node_modules/better-sqlite3'),
  );
  const version = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).version;
  const binding = 'build/Release/better_sqlite3.node';
  if (version(ours) === version(theirs) && version(ours).startsWith('12.'))
    cpSync(join(ours, binding), join(theirs, binding));
  else run(theirs, 'npm', 'rebuild', '--global', '--prefix', prefix, 'better-sqlite3');
}

try {
  mkdirSync(elsewhere, { recursive: true });
  if (process.argv[2] === 'git') install('--install-links', `git+${pathToFileURL(checkout)}`);
  else installTarball();

  assert.match(run(elsewhere, join(prefix, 'bin/cookieferry'), 'demo', '--headless'), /Lighthouse/);

  const usage =
    "import { openVault } from 'cookieferry';\nconsole.log(openVault({ home: 'home' }).sessions().map(({ site }) => site.length));\n";
  for (const name of ['use.mjs', 'use.mts']) writeFileSync(join(elsewhere, name), usage);
  env.COOKIE_VAULT_ENCRYPTION_KEY = '0'.repeat(64);
  assert.equal(run(elsewhere, process.execPath, 'use.mjs'), '[]\n');
  run(
    elsewhere,
    process.execPath,
    join(checkout, 'node_modules/typescript/bin/tsc'),
    '--noEmit',
    '--strict',
    '--module',
    'nodenext',
    'use.mts',
  );
  console.log('The installed package runs the demo, and its library loads and type-checks.');
} finally {
  rmSync(prefix, { recursive: true, force: true });
}
