// Installs cookieferry outside the checkout, as a user would, and runs the demo and the library from another folder.
// Usage: node scripts/check-package.mjs [git]     With `git`, it installs the last commit by its URL in place of the tarball.
import assert from 'node:assert/strict';
import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import {
  chmodSync,
  chownSync,
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

const KEY = '0'.repeat(64);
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
    .filter(
      (path) =>
        !/^(dist\/.*\.(js|d\.ts|txt|html|css)|dist\/extension\/(manifest\.json|icon-\d+\.png)|(README|SKILL)\.md|LICENSE|package\.json)$/.test(
          path,
        ),
    );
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

/**
 * Chrome's sandbox is off for root, so root hands this to the account `nobody`. Where the kernel allows that account no
 * namespace, the sandbox cannot start, and the product must say so.
 */
async function checkWithSandbox() {
  const home = join(prefix, 'user');
  mkdirSync(home);
  const account = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
  if (account.uid) {
    chownSync(home, account.uid, account.gid);
    chmodSync(prefix, 0o755);
  }
  // Node may be installed where only root can reach it.
  const node = account.uid ? join(prefix, 'bin/node') : process.execPath;
  if (account.uid) cpSync(realpathSync(process.execPath), node);
  const { PATH, CHROME_PATH } = env;
  const options = { ...account, cwd: home, env: { PATH, CHROME_PATH, HOME: home, COOKIE_VAULT_ENCRYPTION_KEY: KEY } };
  const attempt = (command, ...args) => promisify(execFile)(command, args, options).catch((error) => error);
  const cookieferry = (...args) => attempt(node, join(prefix, 'bin/cookieferry'), ...args);

  const demo = await cookieferry('demo', '--headless');
  if (demo.code && (await attempt('unshare', '--user', 'true')).code) {
    assert.match(demo.stderr, /cannot start its sandbox/);
    assert.match(run(elsewhere, join(prefix, 'bin/cookieferry'), 'demo', '--headless'), /Lighthouse/);
    return console.log("This machine forbids Chrome's sandbox, so the demo ran without it.");
  }
  assert.match(demo.stdout, /Lighthouse/, demo.stderr);

  let browsers = [];
  const site = createServer((_, response) => {
    const processes = run(home, 'ps', '-ww', '-U', String(account.uid ?? process.getuid()), '-o', 'args');
    browsers = processes.split('\n').filter((line) => line.includes('--remote-debugging-pipe'));
    response.setHeader('content-type', 'text/html').end('<p id="p"></p><script>p.textContent = 6 * 7</script>');
  });
  await once(site.listen(0, '127.0.0.1').unref(), 'listening');
  await cookieferry('allow-private', '127.0.0.1');
  const read = await cookieferry('scrape', `http://127.0.0.1:${site.address().port}/`, '--render', 'always');
  assert.match(read.stdout, /42/, read.stderr);
  assert.ok(browsers.length > 0 && !browsers.join().includes('--no-sandbox'), 'Chrome ran without its sandbox.');
  console.log("The demo and a rendered read ran without root, with Chrome's sandbox on.");
}

/** In a home folder of its own, so that no real browser is registered with. */
function checkExtension() {
  const home = join(prefix, 'browsing');
  mkdirSync(home);
  writeFileSync(join(home, 'config.yaml'), 'vault: { key_store: file }\n');
  const options = { cwd: elsewhere, env: { PATH: env.PATH, HOME: home, COOKIEFERRY_HOME: home }, encoding: 'utf8' };
  const { stdout, stderr } = spawnSync(
    join(prefix, 'bin/cookieferry'),
    ['extension', 'install', '--browser', 'chromium', '--json'],
    options,
  );
  assert.equal(stderr, '');
  assert.deepEqual(readdirSync(JSON.parse(stdout).folder), readdirSync(join(checkout, 'dist/extension')));
  console.log('The package holds the whole extension, and its host answers.');
}

try {
  mkdirSync(elsewhere, { recursive: true });
  if (process.argv[2] === 'git') install('--install-links', `git+${pathToFileURL(checkout)}`);
  else installTarball();

  checkExtension();
  await checkWithSandbox();

  const usage =
    "import { openVault } from 'cookieferry';\nconsole.log(openVault({ home: 'home' }).sessions().map(({ site }) => site.length));\n";
  for (const name of ['use.mjs', 'use.mts']) writeFileSync(join(elsewhere, name), usage);
  env.COOKIE_VAULT_ENCRYPTION_KEY = KEY;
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
