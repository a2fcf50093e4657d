// The small program by which a browser starts cookieferry. On Windows it would be a batch file.
import { shellCommand } from '../text.js';
import { desktopVariables } from './display.js';
import { type NodeSearch, nodeSearchScript } from './node-search.js';
import { userHome } from './paths.js';

export interface Launch extends NodeSearch {
  /** The words for cookieferry. The caller's own follow them. */
  words: string[];
  env: Record<string, string>;
  /** Stands in where the caller names no home folder. */
  userHome: string;
}

export const LAUNCHER_SUFFIX = '.sh';

export function launcherScript({ words, env, userHome, ...search }: Launch): string {
  const exports = Object.entries(env).map(([name, value]) => `export ${name}=${shellCommand(value)}\n`);
  return `#!/bin/sh
# A browser starts this for cookieferry's extension. \`cookieferry extension install\` writes it anew.
[ -n "$HOME" ] || export HOME=${shellCommand(userHome)}
# What these load could write to stdout, where the browser reads messages.
unset NODE_OPTIONS NODE_PATH
${exports.join('')}cd /

${nodeSearchScript(search)}
find_cookieferry && exec "$cf_node" "$cf_script" ${shellCommand(...words)} "$@"
echo 'No Node with cookieferry was found.' >&2
exit 127
`;
}

/** The least that a browser which was started from the desktop passes on. */
export function browserVariables(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return { HOME: userHome(env), PATH: '/usr/bin:/bin', ...desktopVariables(env) };
}
