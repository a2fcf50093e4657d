// SQLite is the one compiled part that a sink needs. Version 13 of its package holds a module for every common machine, and needs
// Node 22. Version 12 is built for one machine and one version of Node.
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isLikeOwnNode, type NodeKind } from '../../../base/os/user-install.js';
import { MINUTE } from '../../../base/time.js';
import { findPackage, manifestIn, SQLITE } from './pack.js';

export const BUILD_MS = 30 * MINUTE;

export const takesReadyMade = (node: string) => Number.parseInt(node, 10) >= 22;

/** Whether the copy beside `root` can be expected to load on that Node. */
export function fitsThere(root: string, kind: NodeKind): boolean {
  const folder = findPackage(root, SQLITE);
  if (!folder) return false;
  return Number.parseInt(manifestIn(folder).version, 10) >= 13 ? takesReadyMade(kind.node) : isLikeOwnNode(kind);
}

/** Has npm put the version for that Node into the empty folder `scratch`. Gives its folder, or undefined when npm fails or is not there. */
export function fetchSqlite(
  root: string,
  node: string,
  scratch: string,
  env: NodeJS.ProcessEnv,
): Promise<string | undefined> {
  const [builtHere, readyMade] = (manifestIn(root).dependencies?.[SQLITE] ?? '').split(' || ');
  const isReadyMade = takesReadyMade(node);
  const manifest = {
    dependencies: { [SQLITE]: isReadyMade ? readyMade : builtHere },
    allowScripts: { [SQLITE]: true },
  };
  writeFileSync(join(scratch, 'package.json'), JSON.stringify(manifest));
  const flags = [
    '--global=false',
    '--install-strategy=nested',
    '--engine-strict=false',
    '--no-audit',
    '--no-fund',
    '--fetch-retries=0',
    '--fetch-timeout=60000',
  ];
  const args = ['install', '--prefix', scratch, ...flags, `--ignore-scripts=${isReadyMade}`];
  return new Promise((resolve) => {
    execFile('npm', args, { cwd: scratch, env, timeout: BUILD_MS, maxBuffer: Infinity }, (error) =>
      resolve(error ? undefined : join(scratch, 'node_modules', SQLITE)),
    );
  });
}
