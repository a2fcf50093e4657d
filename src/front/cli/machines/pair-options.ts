// What both ways of pairing share: the flags as terms of a pairing, and the offer of a service at the end.
import { hostname } from 'node:os';
import { messageOf } from '../../../base/errors.js';
import { count } from '../../../base/text.js';
import { label } from '../../../store/config/fields.js';
import { hostPort } from '../../../store/config/files.js';
import { checked } from '../../../store/config/settings.js';
import { parsePeerUrl, SYNC_PORT } from '../../../sync/pairing/address.js';
import type { Role } from '../../../sync/pairing/peers.js';
import type { PairOptions } from '../../../sync/pairing/terms.js';
import { retirePeer } from '../../../sync/peer-admin.js';
import { installService } from '../../service/install.js';
import type { Terminal } from '../terminal/terminal.js';

export interface PairFlags
  extends Partial<Record<'name' | 'listen' | 'pairUrl' | 'code' | 'peer' | 'syncListen' | 'syncUrl' | 'ssh', string>> {
  as?: Role;
  replace?: boolean;
  install?: boolean;
}

const SERVICE_QUESTIONS = {
  sink: 'Install and start the sink as a service, so that it receives sessions from now on?',
  source: 'Install and start the watcher as a service, so that you hear when an agent needs a login?',
};

export function optionsOf(terminal: Terminal, flags: PairFlags, role: Role): PairOptions {
  return {
    role,
    name: checked('--name', label, flags.name ?? hostname().split('.')[0]),
    peer: checked('--peer', label.optional(), flags.peer),
    syncListen: checked('--sync-listen', hostPort.optional(), flags.syncListen),
    syncUrl: flags.syncUrl && parsePeerUrl('--sync-url', flags.syncUrl, SYNC_PORT),
    replace: flags.replace,
    askToReplace: async ({ name, role }) =>
      terminal.interactive &&
      terminal.confirm(
        `"${name}" is paired already. Replace that pairing, as after a reinstall?${role === 'source' ? ' The sessions that it gave are erased.' : ''}`,
      ),
    retire(old) {
      const erased = retirePeer(terminal.home, old);
      terminal.say(
        old.role === 'source'
          ? `The earlier pairing with ${old.name} has ended.${erased > 0 ? ` Erased: the ${count(erased, 'session')} that it gave.` : ''}`
          : `The earlier pairing with ${old.name} has ended. If that machine still exists, it holds your sessions until they expire.`,
      );
    },
  };
}

/** Whether the service runs now. The pairing stands whatever comes of this. */
export async function offerService(terminal: Terminal, role: Role): Promise<boolean> {
  const { home } = terminal;
  if (!terminal.interactive || terminal.json || !(await terminal.confirm(SERVICE_QUESTIONS[role], true))) {
    terminal.say(
      `To run ${role === 'sink' ? 'the sink' : 'the watcher, which shows login requests and brings back new tokens,'} as a service: ${home.command('service', 'install', role)}`,
    );
    return false;
  }
  try {
    const { path, started, notes } = await installService(home, role, {});
    terminal.say([`Wrote ${path}${started ? ' and started it' : ''}.`, ...notes].join('\n'));
    return started;
  } catch (error) {
    terminal.warn(messageOf(error));
    return false;
  }
}
