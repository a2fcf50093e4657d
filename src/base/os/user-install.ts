// Where a copy of cookieferry lives that was installed for one user, and how that user's shell comes to find it.
import { spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { orUndefined } from '../errors.js';
import { shellCommand } from '../text.js';
import { nodeSearchScript } from './node-search.js';
import { configFolder, userHome } from './paths.js';

/** Both are below the home folder, where `npm install -g --prefix ~/.local` would put them. */
export const USER_PACKAGE = '.local/lib/node_modules/cookieferry';
export const USER_COMMAND = '.local/bin/cookieferry';

/** What decides whether a compiled module of one machine loads on another. */
export interface NodeKind {
  platform: string;
  arch: string;
  node: string;
  abi: string;
}

/** JavaScript that gives the `NodeKind` of the machine that runs it. */
export const NODE_KIND_CODE =
  '{ platform: process.platform, arch: process.arch, node: process.versions.node, abi: process.versions.modules }';

export function isLikeOwnNode({ platform, arch, abi }: NodeKind): boolean {
  return platform === process.platform && arch === process.arch && abi === process.versions.modules;
}

/** Puts the folder `staged` in the place of the user's copy, and writes the command that starts it. Returns that command's path. */
export function placeUserCopy(staged: string, env: NodeJS.ProcessEnv, node: string): string {
  const [folder, command] = [join(userHome(env), USER_PACKAGE), join(userHome(env), USER_COMMAND)];
  const [earlier, script] = [`${staged}.earlier`, join(folder, 'dist/cookieferry.js')];
  orUndefined(() => renameSync(folder, earlier));
  renameSync(staged, folder);
  rmSync(earlier, { recursive: true, force: true });
  const text = `#!/bin/sh
# Starts the cookieferry that \`cookieferry pair --ssh HOST\` installed. If its Node is gone, it looks for another.
[ -x ${shellCommand(node)} ] && exec ${shellCommand(node, script)} "$@"
${nodeSearchScript({ recorded: [node, script] })}
find_cookieferry && exec "$cf_node" "$cf_script" "$@"
echo 'cookieferry needs Node 20.19 or later, and none was found.' >&2
exit 127
`;
  mkdirSync(dirname(command), { recursive: true });
  // The earlier command may be a link, which must be replaced and not written through.
  writeFileSync(`${command}.new`, text, { mode: 0o755 });
  renameSync(`${command}.new`, command);
  return command;
}

const isCsh = (env: NodeJS.ProcessEnv) => /^t?csh$/.test(basename(env.SHELL ?? ''));

/** The file that the user's shell reads at a login, with the line that puts the command's folder first on the PATH. */
function profileOf(env: NodeJS.ProcessEnv): [path: string, line: string] | undefined {
  const inHome = (name: string) => join(userHome(env), name);
  const line = `export PATH="$HOME/${dirname(USER_COMMAND)}:$PATH"`;
  const shell = basename(env.SHELL ?? 'sh');
  if (shell === 'fish')
    return [join(configFolder(env), 'fish/conf.d/cookieferry.fish'), `set -gx PATH ~/${dirname(USER_COMMAND)} $PATH`];
  if (shell === 'zsh') return [join(env.ZDOTDIR ?? userHome(env), '.zshrc'), line];
  if (isCsh(env))
    return [
      inHome(existsSync(inHome('.tcshrc')) ? '.tcshrc' : '.cshrc'),
      `set path = (~/${dirname(USER_COMMAND)} $path)`,
    ];
  if (shell === 'bash')
    return [['.bash_profile', '.bash_login'].map(inHome).find(existsSync) ?? inHome('.profile'), line];
  return /^(da|a|k|mk)?sh$/.test(shell) ? [inHome('.profile'), line] : undefined;
}

/** Sees to it that `command` is what the word `cookieferry` means at the next login. `changed` is the file that was added to. */
export function putOnPath(command: string, env: NodeJS.ProcessEnv): { isOnPath: boolean; changed?: string } {
  // csh takes -l only by itself, and reads its settings without it.
  const question = isCsh(env) ? ['-c', 'echo; which cookieferry'] : ['-l', '-i', '-c', 'echo; command -v cookieferry'];
  const isFound = () =>
    spawnSync(env.SHELL ?? '/bin/sh', question, {
      env,
      stdio: ['ignore', 'pipe', 'ignore'],
      encoding: 'utf8',
      timeout: 5000,
      killSignal: 'SIGKILL',
    })
      .stdout?.split('\n')
      .includes(command) === true;
  if (isFound()) return { isOnPath: true };
  const [path, line] = profileOf(env) ?? [];
  if (!path || !line || orUndefined(() => readFileSync(path, 'utf8'))?.includes(line)) return { isOnPath: false };
  try {
    mkdirSync(dirname(path), { recursive: true });
    appendFileSync(path, `\n# For cookieferry\n${line}\n`);
  } catch {
    return { isOnPath: false };
  }
  return { isOnPath: isFound(), changed: path };
}
