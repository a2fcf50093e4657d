import { type HostPort, parseHostPort } from '../../../base/address.js';
import { usageError } from '../../../base/errors.js';
import { print } from '../../../base/output.js';
import { shellCommand } from '../../../base/text.js';
import { hostPort } from '../../../store/config/files.js';
import { checked } from '../../../store/config/settings.js';
import { verbatim } from '../../../store/redact/redactor.js';
import { isRunning } from '../../../sync/daemon.js';
import { PAIRING_PORT, parsePeerUrl } from '../../../sync/pairing/address.js';
import { newCode, readCode } from '../../../sync/pairing/code.js';
import { dialPairing } from '../../../sync/pairing/dial.js';
import { awaitPairing } from '../../../sync/pairing/listen.js';
import type { Pairing, PairOptions } from '../../../sync/pairing/terms.js';
import type { Terminal } from '../terminal/terminal.js';
import { offerService, optionsOf, type PairFlags } from './pair-options.js';

export async function pair(terminal: Terminal, flags: PairFlags): Promise<void> {
  if (flags.ssh !== undefined) return (await import('./pair-ssh.js')).pairBySsh(terminal, flags, flags.ssh);
  if (!flags.as || flags.install)
    throw usageError(
      `On the machine where you sign in, run \`${terminal.home.command('pair', '--ssh', 'HOST')}\`${flags.install ? ' with --install' : ''}. Without SSH, say with --as whether this machine is the source or the sink.`,
    );
  if (flags.as === 'source' && flags.syncListen) {
    throw usageError('--sync-listen is for the sink. On the source, --sync-url says how to reach the sink.');
  }
  // A sink is reached over SSH and by services, where no keychain is.
  if (flags.as === 'sink') void terminal.home.as({ keyStore: 'file' }).vault;
  const options = optionsOf(terminal, flags, flags.as);
  const address = flags.pairUrl ?? (await askForAddress(terminal, flags));
  const pairing = await (address ? dial(terminal, options, address, flags.code) : wait(terminal, options, flags));
  terminal.result(
    pairing,
    `Paired with ${pairing.peer}. Fingerprint (the same on both machines): ${pairing.fingerprint}`,
  );
  terminal.say(
    pairing.role === 'sink'
      ? `Sessions will go to ${pairing.address}.`
      : `This machine receives sessions on ${pairing.address}.`,
  );
  if (pairing.warning) terminal.warn(pairing.warning);
  const runs = isRunning(terminal.home, flags.as) || (await offerService(terminal, flags.as));
  if (flags.as === 'source')
    terminal.say(`Once the sink runs on ${pairing.peer}, sign in here: ${terminal.home.command('login', 'URL')}`);
  else if (!runs) terminal.say(`Start the sink, and leave it running: ${terminal.home.command('sink')}`);
}

/** A code with no address is most likely one that the other machine shows. A script may also choose the code that it waits with. */
async function askForAddress(terminal: Terminal, { code, listen }: PairFlags): Promise<string | undefined> {
  if (!code || listen) return undefined;
  readCode(code);
  if (!terminal.interactive) {
    terminal.say(
      'No address was given, so this machine waits. If the other machine shows this code, add its address with --pair-url.',
    );
    return undefined;
  }
  const [answer] = await terminal.ask([
    { label: 'The address that the other machine shows after --pair-url (leave it empty to wait here)', type: 'text' },
  ]);
  return answer?.trim() || undefined;
}

async function dial(
  terminal: Terminal,
  options: PairOptions,
  address: string,
  given: string | undefined,
): Promise<Pairing> {
  const url = parsePeerUrl('--pair-url', address, PAIRING_PORT);
  const [code] =
    given || !terminal.interactive ? [given] : await terminal.ask([{ label: 'The pairing code', type: 'text' }]);
  if (!code) throw usageError('--pair-url needs --code. Copy the whole command from the other machine.');
  return dialPairing(terminal.home, options, url, readCode(code), (message) => terminal.say(message));
}

async function wait(terminal: Terminal, options: PairOptions, flags: PairFlags): Promise<Pairing> {
  const address = parseHostPort(checked('--listen', hostPort, flags.listen ?? `0.0.0.0:${PAIRING_PORT}`)) as HostPort;
  const code = flags.code ? readCode(flags.code) : newCode();
  const { urls, paired } = await awaitPairing(terminal.home, options, address, code);
  const [url = '', ...others] = urls;
  const role = options.role === 'source' ? 'sink' : 'source';
  const name = options.peer ? ['--name', options.peer] : [];
  const command = shellCommand(
    'cookieferry',
    'pair',
    '--as',
    role,
    '--peer',
    options.name,
    '--pair-url',
    url,
    '--code',
    code,
    ...name,
  );
  print(
    terminal.json ? 'stderr' : 'stdout',
    verbatim(`Pairing code: ${code}\n\nOn the other machine, run:\n\n  ${command}\n`),
  );
  const choices = others.length > 0 ? others.join(' or ') : 'the name or public address by which it knows this machine';
  terminal.say(`If it cannot reach that address, put ${choices} in its place.`);
  terminal.say(`Waiting for the ${role} to connect to port ${new URL(url).port || 80}, for up to ten minutes.`);
  return paired;
}
