// What the person is asked and told about a server that is reached over SSH.
import * as z from 'zod';
import { messageOf } from '../../../base/errors.js';
import { type SshAddress, sshAddressIn } from '../../../base/ssh-address.js';
import { printable } from '../../../base/text.js';
import { outbound, sinkLink } from '../../../sync/pairing/links.js';
import { askSink } from '../../../sync/pairing/over-ssh.js';
import type { Delivery } from '../../../sync/source/push.js';
import { syncSink } from '../../../sync/source/source.js';
import type { SshConnection } from '../../../sync/ssh/connection.js';
import { notInstalled, whatIsMissing } from '../../../sync/ssh/failures.js';
import { sendBuild } from '../../../sync/ssh/install/send.js';
import type { Installed, Missing } from '../../../sync/ssh/lines.js';
import { connectionTo, tryUnattended } from '../../../sync/ssh/pool.js';
import type { Terminal } from '../terminal/terminal.js';

const serviceAnswer = z.object({ path: z.string(), started: z.boolean(), notes: z.array(z.string()) });

function tellOfInstallation(terminal: Terminal, { host }: SshAddress, { command, isOnPath, changed }: Installed): void {
  const path = printable(command);
  terminal.say(`Installed cookieferry on ${host} as ${path}.`);
  if (changed)
    terminal.say(
      `Added its folder to the PATH in ${printable(changed)}. A shell that is open there already needs a new login.`,
    );
  if (!isOnPath)
    terminal.warn(
      `A login on ${host} does not find that command first. Put its folder at the start of the PATH there, or use its whole path.`,
    );
}

/** @param installs Installs this build without a question, whatever is there. */
export function connectOrInstall(terminal: Terminal, address: SshAddress, installs: boolean): Promise<SshConnection> {
  async function install(connection: SshConnection, missing: Missing): Promise<void> {
    const question = `${whatIsMissing(address, missing.hasOther)} Install this build there, in that user's ~/.local, and put it on their PATH?`;
    if (!installs && !(terminal.interactive && (await terminal.confirm(question, true))))
      throw notInstalled(address, missing.hasOther);
    const installed = await sendBuild(connection, missing, terminal.home.env, (message) => terminal.say(message));
    tellOfInstallation(terminal, address, installed);
  }
  terminal.say(`Connecting to ${address.host} with ssh.`);
  return connectionTo(terminal.home, address, { show: terminal.showFromSsh, install, replaces: installs });
}

/** The person may just have typed a password or a passphrase, which a watcher will not ask for. */
export async function warnIfSshAsks(terminal: Terminal, address: SshAddress): Promise<void> {
  if (!terminal.interactive) return;
  await tryUnattended(terminal.home, address).catch((error) =>
    terminal.warn(
      `A command that you type can ask for what ssh needs, but the watcher and the extension cannot. ${messageOf(error)}`,
    ),
  );
}

/** For an SSH sink whose service does not run. The pairing stands whatever comes of this. */
export async function offerSinkService(terminal: Terminal, name: string): Promise<void> {
  const { home } = terminal;
  const sink = sinkLink(home, name);
  const address = sshAddressIn(sink.url);
  if (!address || sink.checks === false || outbound.get(home, sink.peer).keeps) return;
  const need = `${name} can keep a login alive while this machine sleeps, but only with its sink service, which opens no port.`;
  if (!terminal.interactive || terminal.json || !(await terminal.confirm(`${need} Install that there?`))) {
    terminal.say(
      `${terminal.interactive && !terminal.json ? 'To install it later,' : `${need} To install it,`} run there: cookieferry service install sink`,
    );
    return;
  }
  try {
    const connection = await connectionTo(home, address, { show: terminal.showFromSsh });
    const { path, started, notes } = await askSink(connection, '/service', {}, serviceAnswer);
    for (const line of [`Wrote ${path}${started ? ' and started it' : ''}.`, ...notes])
      terminal.say(`${name}: ${printable(line)}`);
    await syncSink(home, name);
  } catch (error) {
    terminal.warn(messageOf(error));
  }
}

/** Call it after a login has been kept and delivered. One sink that checks it is enough. */
export async function offerKeeping(terminal: Terminal, deliveries: Delivery[]): Promise<void> {
  const reached = deliveries.flatMap(({ ok, peer }) => (ok ? sinkLink(terminal.home, peer) : []));
  const able = reached.filter(({ checks }) => checks !== false);
  if (able[0] && !able.some(({ peer }) => outbound.get(terminal.home, peer).keeps))
    await offerSinkService(terminal, able[0].name);
}
