// Writes the program that a browser starts, and tries it as a browser would.
import { spawn } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { within } from '../../../base/async.js';
import { sha256 } from '../../../base/crypto/derive.js';
import { codeOf } from '../../../base/errors.js';
import { expandPath, writePrivateFile } from '../../../base/files.js';
import { browserVariables, LAUNCHER_SUFFIX, launcherScript } from '../../../base/os/launcher.js';
import { userHome } from '../../../base/os/paths.js';
import { ownCommand } from '../../../base/own-command.js';
import { duration, parseJson, printable } from '../../../base/text.js';
import { SECOND } from '../../../base/time.js';
import { carriedSettings } from '../../../store/config/service-variables.js';
import type { Home } from '../../../store/vault/home.js';
import { frameOf, framesIn, MAX_ANSWER_BYTES } from '../host/frames.js';
import { CHROMIUM_ORIGIN } from '../identity.js';
import { PROTOCOL } from '../protocol.js';
import { hostFolder } from './record.js';

const ANSWER_MS = 20 * SECOND;

/** Each user has one, so that two browsers can share for two users. */
export function launcherPath({ directory, scope }: Home): string {
  const name = sha256(JSON.stringify([scope.tenant, scope.user])).toString('hex', 0, 6);
  return join(hostFolder(directory), `host-${name}${LAUNCHER_SUFFIX}`);
}

/** The host does not start in the folder from which a relative path was meant. */
function anchored([name, value]: [string, string]): [string, string] {
  if (name === 'COOKIEFERRY_FILES') return [name, expandPath(value)];
  const isPath = /^(NODE_EXTRA_CA_CERTS|SSL_CERT_FILE)$/.test(name) || (name === 'CHROME_PATH' && value.includes('/'));
  return [name, isPath ? resolve(value) : value];
}

export function writeLauncher(home: Home): void {
  const { tenant, user } = home.scope;
  const script = launcherScript({
    recorded: ownCommand(),
    needs: 'extension',
    // Even the default names are given, since the browser's environment may hold others.
    words: ['extension', 'host', `--home=${home.directory}`, `--tenant=${tenant}`, `--user=${user}`, '--'],
    env: Object.fromEntries(Object.entries(carriedSettings(home.env).env).map(anchored)),
    userHome: userHome(home.env),
  });
  writePrivateFile(launcherPath(home), script);
  chmodSync(launcherPath(home), 0o700);
}

export interface HostFault {
  text: string;
  /** The host ran, and these are its own words, which end with their cure. */
  isFromHost?: boolean;
}

/** Starts a launcher with a browser's bare environment, and greets the host. Undefined when it answers as it should. */
export async function tryLauncher(launcher: string, env: NodeJS.ProcessEnv): Promise<HostFault | undefined> {
  const child = spawn(launcher, [CHROMIUM_ORIGIN], { cwd: dirname(launcher), env: browserVariables(env) });
  let said = '';
  child.stderr.on('data', (chunk) => {
    said += chunk;
  });
  const ended = new Promise<string>((done) => {
    child.on('error', (error) => done(`${launcher} does not start (${codeOf(error)}).`));
    child.on('close', (code) => done(said.trim().split('\n').at(-1) || `${launcher} ended with code ${code}.`));
  });
  child.stdin.on('error', () => {});
  child.stdin.write(frameOf({ id: 1, type: 'hello', body: { protocol: PROTOCOL, profile: 'doctor' } }));

  async function hear(): Promise<{ fault?: HostFault }> {
    for await (const { bytes } of framesIn(child.stdout, MAX_ANSWER_BYTES)) {
      const { result, error } = Object(parseJson(bytes.toString()));
      if (result) return {};
      if (error) return { fault: { text: printable(String(error)), isFromHost: true } };
    }
    return { fault: { text: printable(await ended) } };
  }

  try {
    const heard = await within(ANSWER_MS, hear());
    return heard ? heard.fault : { text: `${launcher} did not answer within ${duration(ANSWER_MS)}.` };
  } finally {
    child.stdin.end();
    if (!(await within(2 * SECOND, ended))) child.kill('SIGKILL');
  }
}
