import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { orUndefined } from '../../base/errors.js';
import { type DoctorCheck, fail } from './finding.js';

/** Each client's own settings, below the user's home folder. */
const FILES = [
  ['claude-code', '.claude.json'],
  ['claude-desktop', 'Library/Application Support/Claude/claude_desktop_config.json'],
  ['claude-desktop', '.config/Claude/claude_desktop_config.json'],
  ['cursor', '.cursor/mcp.json'],
  ['codex', '.codex/config.toml'],
  ['vscode', 'Library/Application Support/Code/User/mcp.json'],
  ['vscode', '.config/Code/User/mcp.json'],
  ['gemini', '.gemini/settings.json'],
] as const;

/** The command and the first argument of our entry, in JSON or TOML. */
const ENTRY =
  /(?:"cookieferry"\s*:\s*\{|\[mcp_servers\.cookieferry\])[^{[]*?command"?\s*[:=]\s*"(\/[^"\\]*)"[^{[]*\[\s*"([^"\\]*)"/;

/** An upgrade of Node can take away the path that a client starts the server by. */
export const clients: DoctorCheck = ({ env }) =>
  FILES.flatMap(([client, name]) => {
    const path = join(env.HOME || homedir(), name);
    const gone = ENTRY.exec(orUndefined(() => readFileSync(path, 'utf8')) ?? '')
      ?.slice(1)
      .find((file) => file.startsWith('/') && !existsSync(file));
    return gone
      ? fail(
          `client ${client}`,
          `${path} starts ${gone}, which is gone.`,
          `Replace its entry with: cookieferry mcp config ${client}`,
        )
      : [];
  });
