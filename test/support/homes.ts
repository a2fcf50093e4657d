import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { Home } from '../../src/store/vault/home.js';

export const NOW = Date.UTC(2026, 5, 1);
export const HOUR = 3_600_000;

/** Only what a browser needs: none of the developer's own settings, display or keychain. */
export const BASE_ENV = { PATH: process.env.PATH, HOME: process.env.HOME, CHROME_PATH: process.env.CHROME_PATH };

/** Chrome can look up no name, so nothing that it does by itself leaves the machine. */
export const OFFLINE_BROWSER = ['--host-resolver-rules=MAP * ~NOTFOUND,EXCLUDE 127.0.0.1', '--disable-gpu'];

export function tempDir() {
  const path = mkdtempSync(join(tmpdir(), 'cf-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true, maxRetries: 5 }));
  return path;
}

export function writeYaml(directory, name, content) {
  writeFileSync(join(directory, `${name}.yaml`), stringify(content), { mode: 0o600 });
}

export function homeDir({ vault = {}, browser = {}, network = {} } = {}) {
  const directory = tempDir();
  writeYaml(directory, 'config', {
    vault: { key_store: 'file', ...vault },
    browser: { args: OFFLINE_BROWSER, ...browser },
    network,
  });
  return directory;
}

export function openHome({ home = undefined, config = undefined, env = {}, ...options } = {}) {
  const opened = new Home({ home: home ?? homeDir(config), env: { ...BASE_ENV, ...env }, ...options });
  onTestFinished(() => opened.close());
  return opened;
}

export function fakeClock(start = NOW) {
  const clock = () => clock.now;
  clock.now = start;
  return clock;
}

export function cookie(name, value, rest = {}) {
  return { name, value, domain: 'example.com', path: '/', secure: false, httpOnly: true, ...rest };
}

export function signIn(home, site = 'example.com', value = 'token-0123456789', rest = {}) {
  const domain = site.replace(/:\d+$/, '');
  const capture = { loginUrl: `http://${site}/login`, cookies: [cookie('sid', value, { domain })], storage: [] };
  return home.sessions.save(home.keyOf(site), { ...capture, ...rest });
}

/** The session's cookies as a name-to-value object, or undefined when there is none. */
export function cookiesOf(home, site = 'example.com') {
  const session = home.sessions.get(home.keyOf(site));
  return session && Object.fromEntries(session.cookies.map(({ name, value }) => [name, value]));
}

/** Stores a new value as a scrape that the site accepted would. */
export function rotate(home, site, value, name = 'sid') {
  const lease = home.lease(new URL(`http://${site}/`));
  lease.store({ cookies: [cookie(name, value, { domain: site.replace(/:\d+$/, '') })] });
  lease.record('signed_in');
}

/** Every byte in a folder, as text to search. Reading a vault's files drops this process's locks on them. */
export function contentsOf(directory) {
  return readdirSync(directory, { recursive: true })
    .map((name) => join(directory, name))
    .filter((path) => statSync(path).isFile())
    .map((path) => readFileSync(path, 'latin1'))
    .join('\n');
}
