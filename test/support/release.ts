import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The first release, with which the benchmark compares. */
export const RELEASE = '0e50ba6';

/** Each released commit, and its folder of fixtures in test/release. */
export const RELEASES = { [RELEASE]: 'v1', '93b81aa': '93b81aa' };

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** The CLI of a released commit. It is built from git with its own lock file, once, and then kept in ~/.cache. */
export function releasedCli(commit = RELEASE) {
  const cwd = join(homedir(), '.cache', `cookieferry-${commit}`);
  const cli = join(cwd, 'dist', 'cookieferry.js');
  if (existsSync(cli)) return cli;
  mkdirSync(cwd, { recursive: true });
  execFileSync('tar', ['-x'], { cwd, input: execFileSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: 1e9 }) });
  execFileSync('npm', ['run', 'build'], { cwd, stdio: 'inherit' });
  return cli;
}
