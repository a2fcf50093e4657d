// Makes a clone ready: npm packages, the build, and the system programs that the named job needs.
// Usage: node scripts/setup.mjs [demo|test|apps|firefox]
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const onPath = (name) => (process.env.PATH ?? '').split(delimiter).some((dir) => existsSync(join(dir, name)));
const succeeds = (command, ...args) => spawnSync(command, args, { stdio: 'ignore' }).status === 0;

const isInstalled = (name) => /ok installed/.test(spawnSync('dpkg-query', ['--status', name]).stdout);

const APPLICATION_PACKAGES = `xvfb php-cli php-gd php-intl php-mbstring php-mysql php-sqlite3 php-xml mariadb-server
  adminer deluge-web fossil jupyter-notebook mediawiki python3-django qbittorrent-nox shaarli
  wordpress wordpress-l10n wordpress-theme-twentytwentyone`.split(/\s+/);

/** Firefox shows a permission prompt only under a window manager, which jwm is. */
const FIREFOX_PACKAGES = 'firefox-esr jwm xvfb xdotool php-cli php-xml dokuwiki'.split(' ');

function run(command, ...args) {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  if (spawnSync(command, args, { stdio: ['ignore', 2, 2], env }).status === 0) return;
  console.error(`Set-up stopped because this failed: ${command} ${args.join(' ')}`);
  process.exit(1);
}

/** `--global=false` and the prefix undo what a global install has put in the environment. */
const INSTALL = 'install --global=false --include=dev --no-save --no-audit --no-fund --ignore-scripts --prefix .'.split(
  ' ',
);

const sqliteLoads = () => succeeds(process.execPath, '-e', "new (require('better-sqlite3'))(':memory:')");
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

/** npm hides what a package's install script prints, so this says what takes the time, and that it goes on. */
async function compileSqlite() {
  console.error(
    `Getting SQLite for Node ${process.versions.node}. If no prebuilt one can be fetched, it is compiled, which takes a few minutes.`,
  );
  const started = Date.now();
  const seconds = () => Math.round((Date.now() - started) / 1000);
  const ticking = setInterval(() => console.error(`Still building SQLite, after ${seconds()} seconds.`), 15_000);
  const npm = spawn('npm', ['rebuild', 'better-sqlite3', '--foreground-scripts=false', '--ignore-scripts=false'], {
    stdio: ['ignore', 2, 2],
  });
  await once(npm, 'close');
  clearInterval(ticking);
  if (sqliteLoads()) return;
  console.error(
    'SQLite could not be built. Install Python, make and a C++ compiler (on Debian: build-essential and python3), or use Node 22 or later, which needs none. Then run this again.',
  );
  process.exit(1);
}

/** The lock file has the binding for Node 20, which fits one major version. Its successor comes built, and fits Node 22 and all later ones. */
async function provideSqlite() {
  if (sqliteLoads()) return;
  if (Number.parseInt(process.versions.node, 10) >= 22) {
    const successor = readJson('package.json').dependencies['better-sqlite3'].split('||').at(-1).trim();
    run('npm', ...INSTALL, `better-sqlite3@${successor}`);
  } else {
    const { version } = readJson('package-lock.json').packages['node_modules/better-sqlite3'];
    const held = 'node_modules/better-sqlite3/package.json';
    if (!existsSync(held) || readJson(held).version !== version) run('npm', ...INSTALL, `better-sqlite3@${version}`);
  }
  if (!sqliteLoads()) await compileSqlite();
}

/** As npm's own `prepare` step, it needs only the compiler. yarn 1 leaves the choice of SQLite to it too. */
async function installNpmPackages() {
  if (process.env.npm_lifecycle_event === 'prepare') {
    if (!existsSync('node_modules/esbuild')) run('npm', ...INSTALL);
    if (process.env.npm_config_user_agent?.startsWith('yarn/1.')) await provideSqlite();
    return;
  }
  const stamp = 'node_modules/.package-lock.json';
  const fresh = existsSync(stamp) && statSync(stamp).mtimeMs + 5000 >= statSync('package-lock.json').mtimeMs;
  if (!fresh) {
    console.error('Installing the npm packages.');
    run('npm', ...INSTALL);
  }
  await provideSqlite();
}

function build() {
  run(process.execPath, 'node_modules/typescript/bin/tsc');
  run(process.execPath, 'scripts/bundle.mjs');
}

/** Debian packages that the job needs and this machine lacks. */
async function missingFor(job) {
  const { findBrowser } = await import('../build/src/web/chrome/process/find.js');
  const present = { chromium: findBrowser(process.env.CHROME_PATH) !== undefined };
  if (job === 'test') {
    Object.assign(present, {
      xvfb: onPath('Xvfb'),
      xdotool: onPath('xdotool'),
      openssl: onPath('openssl'),
      curl: onPath('curl'),
      wget: onPath('wget'),
      procps: onPath('ps'),
      'openssh-client': onPath('ssh'),
      'openssh-server': existsSync('/usr/sbin/sshd'),
      python3: onPath('python3'),
      systemd: process.platform !== 'linux' || onPath('systemd-analyze'),
      'php-cli': onPath('php'),
      'php-xml': succeeds('php', '-r', 'exit(extension_loaded("xml") ? 0 : 1);'),
      dbus: onPath('dbus-run-session') && onPath('dbus-send'),
      'gnome-keyring': onPath('gnome-keyring-daemon'),
      dokuwiki: existsSync('/usr/share/dokuwiki/doku.php'),
    });
  }
  if (job === 'apps') for (const name of APPLICATION_PACKAGES) present[name] = isInstalled(name);
  if (job === 'firefox') for (const name of FIREFOX_PACKAGES) present[name] = isInstalled(name);
  return Object.keys(present).filter((name) => !present[name]);
}

function installSystemPackages(missing, job) {
  if (missing.length === 0) return;
  const install = ['install', '-y', '--no-install-recommends', ...missing];
  const debian = onPath('apt-get');
  if (debian && process.getuid?.() === 0) {
    run('apt-get', 'update');
    run('apt-get', ...install);
    return;
  }
  const command =
    process.platform === 'darwin' && missing.includes('chromium')
      ? 'brew install --cask google-chrome'
      : `sudo apt-get ${install.join(' ')}`;
  if (job === 'test' && !process.env.CI && !missing.includes('chromium')) {
    console.error(
      `Tests that need these are skipped: ${missing.join(', ')}.${debian ? ` To run them: ${command}` : ''}`,
    );
    return;
  }
  console.error(`Missing: ${missing.join(', ')}. Run this${debian ? '' : ', or its equal here'}, then try again:`);
  console.error(`  ${command}`);
  process.exit(1);
}

const job = process.argv[2];
await installNpmPackages();
build();
if (job) installSystemPackages(await missingFor(job), job);
if (job === 'apps')
  run(
    'npm',
    'install',
    '--prefix=test/apps',
    '--no-package-lock',
    '--no-audit',
    '--ignore-scripts',
    '--legacy-peer-deps',
  );
