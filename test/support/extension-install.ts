import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { frameOf, framesIn, MAX_ANSWER_BYTES } from '../../src/signin/extension/host/frames.js';
import { CHROMIUM_ORIGIN } from '../../src/signin/extension/identity.js';
import { PROTOCOL } from '../../src/signin/extension/protocol.js';
import { machine } from './cli.js';
import { cookie, homeDir, tempDir } from './homes.js';

export const MANIFEST = 'NativeMessagingHosts/cookieferry.host.json';

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

/** Writes a file that can be run, with the folders above it. */
export function put(path, text = '') {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode: 0o755 });
  return path;
}

/** The CLI for a person whose home folder is their own, and whose PATH holds only what a test puts into its `bin`. */
export function desktop({ HOME = tempDir(), home = homeDir(), env = {}, cli = undefined } = {}) {
  const self = machine(home, { HOME, PATH: join(HOME, 'bin'), CHROME_PATH: join(HOME, 'none'), ...env }, cli);
  const userDataDir = join(HOME, 'browser');
  return Object.assign(self, {
    HOME,
    userDataDir,
    install: (...flags) => self.run(['extension', 'install', '--user-data-dir', userDataDir, ...flags]),
    launcher: () => readJson(userDataDir, MANIFEST).path,
    async findings(options = {}) {
      const { stdout } = await self.run(['doctor', '--json'], options);
      return JSON.parse(stdout).checks.filter(({ name }) => name === 'extension');
    },
  });
}

/** Starts a launcher as a browser does, and speaks for the extension. */
export async function greetHost(launcher, env = {}) {
  const child = spawn(launcher, [CHROMIUM_ORIGIN], { cwd: dirname(launcher), env: { PATH: '/nonexistent', ...env } });
  const closed = once(child, 'exit');
  const end = () => {
    child.stdin.end();
    return closed;
  };
  onTestFinished(end);
  const frames = framesIn(child.stdout, MAX_ANSWER_BYTES);
  let lastId = 0;
  async function call(type, body) {
    child.stdin.write(frameOf({ id: ++lastId, type, body }));
    for (;;) {
      const { id, result, error } = JSON.parse((await frames.next()).value.bytes);
      if (error) throw new Error(error);
      if (id === lastId) return result;
    }
  }
  const overview = await call('hello', { protocol: PROTOCOL, profile: 'test' });
  const share = (url, rest = {}) =>
    call('share', {
      url,
      store: '0',
      cookies: [cookie('sid', 'token-0123456789', { domain: new URL(url).hostname })],
      storage: [],
      userAgent: 'Test',
      languages: ['en'],
      ...rest,
    });
  return { overview, call, share, end, closed };
}
