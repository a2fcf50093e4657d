// The source's part of an installation: it packs this build, sends it, and hears how it went.
import { dirname } from 'node:path';
import { FerryError } from '../../../base/errors.js';
import { shippedFolder } from '../../../base/own-command.js';
import { makeScratch } from '../../../base/scratch.js';
import { byteSize, printable } from '../../../base/text.js';
import { withoutSecrets } from '../../../store/config/settings.js';
import type { SshConnection } from '../connection.js';
import type { Installed, Missing } from '../lines.js';
import { packBuild } from './pack.js';
import { BUILD_MS, fetchSqlite, fitsThere, takesReadyMade } from './sqlite.js';

const CHUNK_BYTES = 48 * 1024;
const PROGRESS_STEPS = 4;

async function packFor({ kind }: Missing, env: NodeJS.ProcessEnv, say: (message: string) => void): Promise<Buffer> {
  const root = dirname(shippedFolder('.'));
  if (fitsThere(root, kind) || !takesReadyMade(kind.node)) return packBuild(root, kind);
  say(`Fetching SQLite for Node ${printable(kind.node)} with npm.`);
  const scratch = makeScratch('files');
  try {
    return packBuild(root, kind, await fetchSqlite(root, kind.node, scratch.path, withoutSecrets(env)));
  } finally {
    scratch.remove();
  }
}

export async function sendBuild(
  connection: SshConnection,
  missing: Missing,
  env: NodeJS.ProcessEnv,
  say: (message: string) => void,
): Promise<Installed> {
  const { host } = connection.address;
  const build = await packFor(missing, env, say);
  say(`Sending this build to ${host} (${byteSize(build.length)}).`);
  for (let sent = 0, shown = 0; sent < build.length && !connection.failure; ) {
    await connection.write(`${build.toString('base64', sent, sent + CHUNK_BYTES)}\n`);
    sent = Math.min(sent + CHUNK_BYTES, build.length);
    const step = Math.floor((PROGRESS_STEPS * sent) / build.length);
    if (step > shown) say(`  ${(100 * step) / PROGRESS_STEPS}%`);
    shown = step;
  }
  await connection.write('end\n');
  for (;;) {
    const notice = await connection.nextNotice(BUILD_MS);
    if (notice.is === 'installed') return notice;
    if (notice.is === 'progress') say(`${host}: ${printable(notice.message)}`);
    if (notice.is === 'failed')
      throw new FerryError(
        'install_failed',
        `cookieferry could not be installed on ${host}, and what was there is unchanged. ${printable(notice.message)}`,
      );
  }
}
