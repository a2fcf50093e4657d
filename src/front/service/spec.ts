import { dirname } from 'node:path';
import { usageError } from '../../base/errors.js';
import { expandPath } from '../../base/files.js';
import { ownerOf } from '../../base/os/ownership.js';
import { userHome } from '../../base/os/paths.js';
import { startsThroughSetuid } from '../../base/os/sandboxes.js';
import { servicePath } from '../../base/os/services.js';
import { ownCommand } from '../../base/own-command.js';
import { carriedSettings } from '../../store/config/service-variables.js';
import type { LaunchHome } from '../../store/vault/home-parts.js';
import type { Role } from '../../sync/pairing/peers.js';
import { findBrowser } from '../../web/chrome/process/find.js';

/** What a service runs, whichever manager runs it. */
export interface ServiceSpec {
  role: Role;
  home: string;
  /** The user's own home folder. */
  userHome: string;
  command: string[];
  env: Record<string, string>;
  /** The folders that it writes to. */
  writes: string[];
  /** For a service of the whole machine: the account that it runs as. */
  account?: string;
  /** The source must open any browser, and so must a user's sink whose browser starts through a setuid program. */
  gainsNoPrivileges: boolean;
}

function hasPrivilegedBrowser({ settings: { browser }, env }: LaunchHome): boolean {
  const executable = findBrowser(browser.path, env);
  return executable !== undefined && startsThroughSetuid(executable, browser.args, env);
}

export function specFor(home: LaunchHome, role: Role, system = false): ServiceSpec {
  const words = role === 'source' ? ['source', '--watch'] : ['sink'];
  const command = [...ownCommand(), ...words, '--home', home.directory, ...home.scopeFlags];
  // The watcher runs `ssh`, and `ssh` whatever the person's ProxyCommand names.
  const env = { ...carriedSettings(home.env).env, ...(role === 'source' && { PATH: servicePath(home.env) }) };
  if (/\p{Cc}/u.test([...command, ...Object.values(env)].join())) {
    throw usageError(
      'A path or setting holds a control character, which a service file cannot. Choose another --home.',
    );
  }
  const database = role === 'sink' && home.files.sink.read().chrome.db_path;
  return {
    role,
    home: home.directory,
    userHome: userHome(home.env),
    command,
    env,
    writes: [home.directory, ...(database ? [dirname(expandPath(database, home.directory))] : [])],
    gainsNoPrivileges: role === 'sink' && (system || !hasPrivilegedBrowser(home)),
    account: system ? ownerOf(home.directory, home.env) : undefined,
  };
}
