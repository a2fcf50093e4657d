// `pair --ssh`: connects, installs this build there if need be, pairs, and syncs once as the watcher would.
import { isIP } from 'node:net';
import { FerryError, orUndefined, usageError } from '../../../base/errors.js';
import { formatSshAddress, type SshAddress, sshAddressIn, sshUrl } from '../../../base/ssh-address.js';
import { printable } from '../../../base/text.js';
import { label } from '../../../store/config/fields.js';
import { checked } from '../../../store/config/settings.js';
import { isRunning } from '../../../sync/daemon.js';
import { parseSshFlag } from '../../../sync/pairing/address.js';
import { sinkLink } from '../../../sync/pairing/links.js';
import { pairOverSsh, type Standing, standingOf } from '../../../sync/pairing/over-ssh.js';
import { findPeer, listPeers, type Peer, sameName, setSinkUrl } from '../../../sync/pairing/peers.js';
import { checkReady, type Pairing, type PairOptions } from '../../../sync/pairing/terms.js';
import { retirePeer } from '../../../sync/peer-admin.js';
import { syncSink } from '../../../sync/source/source.js';
import { pairCommand } from '../../../sync/ssh/failures.js';
import { connectionTo } from '../../../sync/ssh/pool.js';
import type { Terminal } from '../terminal/terminal.js';
import { offerService, optionsOf, type PairFlags } from './pair-options.js';
import { connectOrInstall, offerSinkService, warnIfSshAsks } from './ssh-server.js';

/** The sink is called what the person calls it, unless that is an address. */
function nameOf({ host }: SshAddress, standing: Standing): string {
  return isIP(host) ? standing.name : (host.split('.')[0] as string);
}

/** Running the command again, as for an upgrade, keeps the keys, the sessions, and an SSH address that works, such as a limited key's. */
async function keepPairing(terminal: Terminal, peer: Peer, address: SshAddress): Promise<Pairing> {
  const { name, fingerprint } = peer;
  const { home } = terminal;
  const before = orUndefined(() => sinkLink(home, name).url);
  const staysAsItIs = before !== undefined && sshAddressIn(before) !== undefined && (await syncSink(home, name)).ok;
  if (!staysAsItIs) setSinkUrl(home, peer, sshUrl(address));
  else if (before !== sshUrl(address))
    terminal.say(
      `Its address stays ${before}. To change that: ${home.command('peers', 'set', name, '--ssh', formatSshAddress(address))}`,
    );
  return { peer: name, role: 'sink', fingerprint, address: sinkLink(home, name).url };
}

async function pairAnew(
  terminal: Terminal,
  options: PairOptions,
  address: SshAddress,
  standing: Standing,
): Promise<Pairing> {
  const { home } = terminal;
  const peer = checked('--peer', label, options.peer ?? nameOf(address, standing));
  const obstacles = [
    standing.isNameTaken &&
      `${address.host} is paired with a machine named "${options.name}" already, whose sessions it would erase.`,
    findPeer(home, peer) && `This machine is paired with one named "${peer}" already.`,
  ].filter(Boolean);
  const question = `${obstacles.join(' ')} Replace that pairing, as after a reinstall?`;
  const replace =
    options.replace || (obstacles.length > 0 && terminal.interactive && (await terminal.confirm(question)));
  if (obstacles.length > 0 && !replace)
    throw new FerryError(
      'refused',
      `${obstacles.join(' ')} To keep that pairing, choose another name with ${standing.isNameTaken ? '--name' : '--peer'}. To replace it, as after a reinstall: ${pairCommand(address, '--replace')}`,
    );
  // The connection may have been closed as idle while the person was asked.
  const connection = await connectionTo(home, address, { show: terminal.showFromSsh });
  return pairOverSsh(home, { ...options, peer, replace }, connection);
}

export async function pairBySsh(terminal: Terminal, flags: PairFlags, target: string): Promise<void> {
  if (flags.as === 'sink')
    throw usageError('--ssh makes the other machine the sink. Run it on the machine where you sign in, without --as.');
  const { home } = terminal;
  const address = parseSshFlag(target);
  const options = optionsOf(terminal, flags, 'source');
  checkReady(home, 'source');
  const connection = await connectOrInstall(terminal, address, flags.install === true);
  const standing = await standingOf(home, connection, options.name);
  const { shared } = standing;
  const known = listPeers(home).find(({ link }) => link === shared?.link);
  const isNew = !known || flags.replace === true;
  // Under the earlier names, the new pairing takes the place of the old one on both machines.
  const again: PairOptions = {
    ...options,
    name: flags.name === undefined && shared ? shared.source : options.name,
    peer: options.peer ?? known?.name,
    retire(old) {
      if (old.link !== shared?.link || !sameName(again.name, shared.source)) return options.retire?.(old);
      retirePeer(home, old);
      terminal.say(`The earlier pairing with ${old.name} has ended, and it has erased what that gave it.`);
    },
  };
  const pairing = await (isNew ? pairAnew(terminal, again, address, standing) : keepPairing(terminal, known, address));
  const { peer, fingerprint } = pairing;
  const { ok, error, reason = '' } = await syncSink(home, peer);
  if (!ok && !isNew) throw new FerryError(reason, error as string);
  terminal.result(
    pairing,
    `${isNew ? 'Paired' : 'Already paired'} with ${peer}. Fingerprint (the same on both machines): ${fingerprint}`,
  );
  terminal.say(
    `Sessions will go over SSH to ${peer}, into ${printable(standing.home)}. It needs no open port and no daemon.`,
  );
  if (!ok) terminal.warn(`Nothing could be synced yet. ${error}`);
  await warnIfSshAsks(terminal, address);
  await offerSinkService(terminal, peer);
  if (!isRunning(home, 'source')) await offerService(terminal, 'source');
  terminal.say(`Now sign in here: ${home.command('login', 'URL')}`);
}
