import { hostname } from 'node:os';
import { type HostPort, parseHostPort } from '../base/address.js';
import { usageError } from '../base/errors.js';
import { print } from '../base/output.js';
import { shellCommand } from '../base/text.js';
import { label } from '../config/fields.js';
import { hostPort, httpUrl } from '../config/files.js';
import { checked } from '../config/settings.js';
import { newCode, readCode } from '../pairing/code.js';
import { dialPairing } from '../pairing/dial.js';
import { awaitPairing, PAIRING_PORT } from '../pairing/listen.js';
import type { Role } from '../pairing/peers.js';
import type { Pairing, PairOptions } from '../pairing/terms.js';
import { verbatim } from '../redact/redactor.js';
import type { Terminal } from './terminal.js';

interface Options
  extends Partial<Record<'name' | 'listen' | 'pairUrl' | 'code' | 'peer' | 'syncListen' | 'syncUrl', string>> {
  as: Role;
}

export async function pair(terminal: Terminal, flags: Options): Promise<void> {
  if (flags.as === 'source' && flags.syncListen) {
    throw usageError('--sync-listen is for the sink. On the source, --sync-url says how to reach the sink.');
  }
  // A sink is reached over SSH and by services, where no keychain is.
  if (flags.as === 'sink') void terminal.home.as({ keyStore: 'file' }).vault;
  const options: PairOptions = {
    role: flags.as,
    name: checked('--name', label, flags.name ?? hostname().split('.')[0]),
    peer: checked('--peer', label.optional(), flags.peer),
    syncListen: checked('--sync-listen', hostPort.optional(), flags.syncListen),
    syncUrl: checked('--sync-url', httpUrl.optional(), flags.syncUrl),
  };
  const pairing = await (flags.pairUrl
    ? dial(terminal, options, flags.pairUrl, flags.code)
    : wait(terminal, options, flags));
  const next =
    pairing.role === 'sink'
      ? `Sessions will go to ${pairing.address}. Run \`cookieferry sink\` there, then here: cookieferry login URL`
      : `This machine will listen on ${pairing.address}. Unless it runs already, start it: cookieferry sink`;
  terminal.result(
    pairing,
    `Paired with ${pairing.peer}. Fingerprint (the same on both machines): ${pairing.fingerprint}`,
  );
  terminal.say(next);
  if (pairing.warning) terminal.warn(pairing.warning);
}

function dial(terminal: Terminal, options: PairOptions, url: string, code: string | undefined): Promise<Pairing> {
  if (!code) throw usageError('--pair-url needs --code. Copy the whole command from the other machine.');
  return dialPairing(terminal.home, options, checked('--pair-url', httpUrl, url), readCode(code));
}

async function wait(terminal: Terminal, options: PairOptions, flags: Options): Promise<Pairing> {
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
  if (others.length > 0) terminal.say(`If it cannot reach that address, try ${others.join(' or ')}.`);
  terminal.say('Waiting for up to ten minutes.');
  return paired;
}
