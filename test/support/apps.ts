import { startProgram } from './cli.js';
import { prepareWiki } from './dokuwiki.js';
import { tempDir } from './homes.js';
import { announceFocus, freePort } from './servers.js';

export async function startWiki(options = {}) {
  const directory = tempDir();
  const port = await freePort();
  const php = startProgram('php', prepareWiki(directory, port, { inject: announceFocus('input[name=u]'), ...options }));
  await php.waitFor(/Development Server .* started/);
  const host = `127.0.0.1:${port}`;
  return { directory, host, origin: `http://${host}`, page: (query) => `http://${host}/doku.php?${query}` };
}
