import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { orUndefined } from '../../base/errors.js';
import { applicationFolders, userHome } from '../../base/os/paths.js';
import { decodeText } from '../../base/text.js';
import type { Environment } from '../../store/config/settings.js';
import { type DoctorCheck, fail } from './finding.js';

/** Where each client may keep its own settings. */
function settingsFiles(env: Environment): { client: string; path: string }[] {
  const [home, applications] = [[userHome(env)], applicationFolders(env)];
  const places = [
    ['claude-code', home, '.claude.json'],
    ['claude-desktop', applications, 'Claude/claude_desktop_config.json'],
    ['cursor', home, '.cursor/mcp.json'],
    ['codex', home, '.codex/config.toml'],
    ['vscode', applications, 'Code/User/mcp.json'],
    ['gemini', home, '.gemini/settings.json'],
  ] as const;
  return places.flatMap(([client, folders, name]) => folders.map((folder) => ({ client, path: join(folder, name) })));
}

/** The command and the first argument of our entry, in JSON or TOML. */
const ENTRY =
  /(?:"cookieferry"\s*:\s*\{|\[mcp_servers\.cookieferry\])[^{[]*?command"?\s*[:=]\s*"(\/[^"\\]*)"[^{[]*\[\s*"([^"\\]*)"/;

/** An upgrade of Node can take away the path that a client starts the server by. A path in a code page cannot be judged. */
export const clients: DoctorCheck = ({ env }) =>
  settingsFiles(env).flatMap(({ client, path }) => {
    const gone = ENTRY.exec(orUndefined(() => decodeText(readFileSync(path))) ?? '')
      ?.slice(1)
      .find((file) => file.startsWith('/') && !file.includes('\uFFFD') && !existsSync(file));
    return gone
      ? fail(
          `client ${client}`,
          `${path} starts ${gone}, which is gone.`,
          `Replace its entry with: cookieferry mcp config ${client}`,
        )
      : [];
  });
