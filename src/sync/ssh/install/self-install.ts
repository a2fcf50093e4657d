// The server's part of an installation. It runs from the build that has just been unpacked, and moves that build into its place.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { placeUserCopy, putOnPath } from '../../../base/os/user-install.js';
import { lastingPath } from '../../../base/own-command.js';
import type { Installed } from '../lines.js';
import { SQLITE } from './pack.js';
import { fetchSqlite, takesReadyMade } from './sqlite.js';

/** In a process of its own, since a module for another Node may crash this one. */
function opensDatabase(staged: string): boolean {
  const probe = `new (require('${SQLITE}'))(':memory:').close()`;
  return spawnSync(process.execPath, ['-e', probe], { cwd: staged, stdio: 'ignore' }).status === 0;
}

async function replaceSqlite(staged: string, say: (message: string) => void): Promise<void> {
  const { node } = process.versions;
  say(
    `SQLite as it came does not load on this Node ${node}, so npm gets it here. If it has to compile, that takes minutes.`,
  );
  const scratch = mkdtempSync(join(staged, 'sqlite-'));
  const PATH = [dirname(process.execPath), process.env.PATH].join(delimiter);
  const fetched = await fetchSqlite(staged, node, scratch, { ...process.env, PATH });
  const place = join(staged, 'node_modules', SQLITE);
  rmSync(place, { recursive: true, force: true });
  if (fetched) cpSync(fetched, place, { recursive: true, verbatimSymlinks: true });
  rmSync(scratch, { recursive: true, force: true });
  if (opensDatabase(staged)) return;
  const cure = takesReadyMade(node)
    ? 'Install'
    : 'Install Node 22 or later there, which needs nothing else. Or install';
  throw new Error(
    `npm could not provide SQLite for its Node ${node}. ${cure} npm, Python, make and a C++ compiler there, and let it reach the npm registry. Then try again.`,
  );
}

export async function selfInstall(staged: string, say: (message: string) => void): Promise<Installed> {
  if (!opensDatabase(staged)) await replaceSqlite(staged, say);
  const command = placeUserCopy(staged, process.env, lastingPath(process.execPath));
  return { is: 'installed', command, ...putOnPath(command, process.env) };
}
