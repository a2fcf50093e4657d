// Why a connection failed, from what `ssh` said. Each cause has a code, and a message that stays the same from one try to the next.
import { FerryError } from '../../base/errors.js';
import { destinationWords, formatSshAddress, type SshAddress } from '../../base/ssh-address.js';
import { printable, shellCommand } from '../../base/text.js';

/** `ssh` exits with this for a failure of its own, and otherwise with the remote command's code. */
const SSH_FAILED = 255;
/** The lines of `ssh -v` that are no complaint. */
export const ROUTINE_LINE =
  /^(debug\d:|OpenSSH_|Authenticated (to|using)|Transferred:|Bytes per second:|Server accepts key)/;

export interface Ending {
  /** Null when it was stopped here for not answering. */
  code: number | null;
  stderr: string[];
  /** The last line on stdout that was no message. */
  noise?: string;
  /** The sink had greeted. */
  wasReady: boolean;
}

const quoted = (line: string) => `"${printable(line.trim()).slice(0, 400)}"`;

export const pairCommand = (address: SshAddress, ...flags: string[]) =>
  shellCommand('cookieferry', 'pair', '--ssh', formatSshAddress(address), ...flags);

export function explainEnding(address: SshAddress, { code, stderr, noise, wasReady }: Ending): FerryError {
  const { host } = address;
  const command = (name: string, ...words: string[]) => shellCommand(name, ...destinationWords(address), ...words);
  const all = stderr.join('\n');
  const last = stderr.findLast((line) => !ROUTINE_LINE.test(line));
  if (wasReady) return new FerryError('unreachable', `The SSH connection to ${host} was lost.`);
  if (code === SSH_FAILED && /HOST IDENTIFICATION HAS CHANGED|host key for .* has changed|REVOKED HOST KEY/i.test(all))
    return new FerryError(
      'ssh_host_key_changed',
      `The host key of ${host}, or of a jump host before it, has changed, so nothing was sent. Someone may be posing as that machine. Only if you know why it changed, run this and follow what it says: ${command('ssh')}`,
    );
  if (code === SSH_FAILED && /Host key verification failed/.test(all))
    return new FerryError(
      'ssh_host_unknown',
      `ssh does not know the host key of ${host} yet, so nothing was sent. Connect once in a terminal, and check the fingerprint: ${command('ssh')}`,
    );
  if (code === SSH_FAILED && /Permission denied|Too many authentication failures/.test(all)) {
    // A jump host that let the key in says nothing of the next machine.
    const locked = /Server accepts key: (\S+)|signing failed for \S+ "([^"]+)"/.exec(
      all.split(/^Authenticated to/m).at(-1) ?? '',
    );
    const key = locked?.slice(1).find((name) => name?.startsWith('/'));
    return locked
      ? new FerryError(
          'ssh_key_locked',
          `${host} accepts your SSH key, but the key is locked, and cookieferry does not ask for a passphrase in the background. Unlock it: ${shellCommand('ssh-add', ...(key ? [printable(key)] : []))}`,
        )
      : new FerryError(
          'ssh_refused',
          `${host} let in none of your SSH keys, and cookieferry does not ask for a password in the background. If your key is locked, unlock it with ssh-add. If the server lacks it: ${command('ssh-copy-id')}`,
        );
  }
  const isIn = stderr.some((line) => line.includes('Sending command'));
  if (code === SSH_FAILED || (code === null && !isIn && noise === undefined)) {
    // What follows a first complaint only says that the connection is closed.
    const cause = stderr.find((line) => /^ssh: |open failed|Bad (configuration|owner)/.test(line)) ?? last;
    return new FerryError(
      'unreachable',
      `Cannot reach ${host} over SSH (${code === null || !cause ? 'no answer' : quoted(cause)}). Check the network, and that this works: ${command('ssh', 'true')}`,
    );
  }
  const said = last ?? noise;
  return new FerryError(
    'ssh_no_sink',
    `ssh got into ${host}, but cookieferry did not start there.${said ? ` The last words were ${quoted(said)}.` : ''} A start-up file of the shell that waits for input or starts another program can cause this, and so can a key that is limited to another command, or StdinNull in your SSH settings. This must print "ok" and end: echo ok | ${command('ssh', 'cat')}`,
  );
}

export function noSsh(): FerryError {
  return new FerryError(
    'no_ssh',
    "There is no `ssh` on the PATH. Install OpenSSH's client (on Debian: openssh-client).",
  );
}

export function noNode(address: SshAddress, found: string): FerryError {
  return new FerryError(
    'ssh_no_node',
    `cookieferry needs Node 20.19 or later on ${address.host}, which has ${found ? `only Node ${printable(found)}` : 'none'}. Install the current LTS release there (https://nodejs.org/en/download lists the ways), and then run: ${pairCommand(address)}`,
  );
}

export function whatIsMissing({ host }: SshAddress, hasOther: boolean): string {
  return hasOther
    ? `The cookieferry on ${host} is too old for SSH, or no longer starts, as after a change of Node there.`
    : `cookieferry is not installed on ${host}.`;
}

export function notInstalled(address: SshAddress, hasOther: boolean): FerryError {
  return new FerryError(
    'ssh_not_installed',
    `${whatIsMissing(address, hasOther)} To install this build there, for that user: ${pairCommand(address, '--install')}`,
  );
}
