// Finds the person's SSH agent for a process that their shell did not start, such as a service or an MCP server.
import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { orUndefined } from '../errors.js';

/** Below the runtime folder: the agents of GNOME, of Debian's and Arch's user units, and of GnuPG. */
const USUAL_SOCKETS = ['gcr/ssh', 'keyring/ssh', 'openssh_agent', 'ssh-agent.socket', 'gnupg/S.gpg-agent.ssh'];

function outputOf([command = '', ...args]: string[], env: NodeJS.ProcessEnv): Promise<string | undefined> {
  return new Promise((resolve) => {
    execFile(command, args, { env, timeout: 3000 }, (error, stdout) => resolve(error ? undefined : stdout));
  });
}

/** An agent's folder in /tmp may be gone, and another user may have made one of the same name. */
function isOwnSocket(path: string | undefined): path is string {
  const found = orUndefined(() => statSync(path ?? ''));
  return found?.isSocket() === true && found.uid === process.getuid?.();
}

/** The fingerprints of the keys that the agent holds. Undefined when it holds none, or is not there. */
export function keysInAgent(env: NodeJS.ProcessEnv): Promise<string | undefined> {
  return outputOf(['ssh-add', '-l'], env);
}

/** Whether the agent in `env` is one that a person's shell has named. A service has what its manager knew when it started. */
export function hasAgentOfShell(env: NodeJS.ProcessEnv): boolean {
  return env.INVOCATION_ID === undefined && env.XPC_SERVICE_NAME?.includes('cookieferry') !== true
    ? isOwnSocket(env.SSH_AUTH_SOCK)
    : false;
}

/** `env`, with the first agent that holds a key. `remembered` is the socket that last worked from a shell. */
export async function withPresentAgent(env: NodeJS.ProcessEnv, remembered?: string): Promise<NodeJS.ProcessEnv> {
  if (hasAgentOfShell(env)) return env;
  const runtime = env.XDG_RUNTIME_DIR;
  const ofManager = runtime && (await outputOf(['systemctl', '--user', 'show-environment'], env));
  const sockets = [
    remembered,
    /^SSH_AUTH_SOCK=(.*)$/m.exec(ofManager ?? '')?.[1],
    env.SSH_AUTH_SOCK,
    ...(runtime ? USUAL_SOCKETS.map((name) => join(runtime, name)) : []),
  ];
  for (const SSH_AUTH_SOCK of new Set(sockets.filter(isOwnSocket)))
    if (await keysInAgent({ ...env, SSH_AUTH_SOCK })) return { ...env, SSH_AUTH_SOCK };
  return env;
}
