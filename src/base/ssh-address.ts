import { isIPv6 } from 'node:net';
import { withoutBrackets } from './address.js';

/** A machine as `ssh` is told of it. The host may be a name in the person's SSH settings, so its spelling is kept. */
export interface SshAddress {
  user?: string;
  host: string;
  port?: number;
}

// No part begins with a dash or holds a character that means something to a shell, since ssh puts both into a ProxyCommand.
const USER = '[\\p{L}\\p{N}_][\\p{L}\\p{N}_.:@+-]*';
const HOST = '[\\p{L}\\p{N}_][\\p{L}\\p{N}_.+-]*|\\[[\\da-fA-F:.]+\\]';
const ADDRESS = new RegExp(`^(?:ssh://)?(?:(${USER})@)?(${HOST})(?::(\\d{1,5}))?/?$`, 'u');

/** Reads `[user@]host[:port]`, with or without `ssh://` before it. Undefined when it is something else. */
export function parseSshAddress(text: string): SshAddress | undefined {
  const bracketed = text.replace(/[^@]+$/, (host) => (isIPv6(host) ? `[${host}]` : host));
  const [, user, host, port] = ADDRESS.exec(bracketed) ?? [];
  if (!host || (host.startsWith('[') && !isIPv6(withoutBrackets(host)))) return undefined;
  if (port !== undefined && (Number(port) < 1 || Number(port) > 65_535)) return undefined;
  return { user, host: withoutBrackets(host), port: port === undefined ? undefined : Number(port) };
}

/** The address in a sink's `url`, if that sink is reached over SSH. */
export function sshAddressIn(url: string): SshAddress | undefined {
  return url.startsWith('ssh://') ? parseSshAddress(url) : undefined;
}

/** As a person gives it to `--ssh`. */
export function formatSshAddress({ user, host, port }: SshAddress): string {
  return `${user ? `${user}@` : ''}${isIPv6(host) ? `[${host}]` : host}${port ? `:${port}` : ''}`;
}

export function sshUrl(address: SshAddress): string {
  return `ssh://${formatSshAddress(address)}`;
}

/** The words that name it to `ssh` and to `ssh-copy-id`. */
export function destinationWords({ user, host, port }: SshAddress): string[] {
  return [...(port ? ['-p', String(port)] : []), user ? `${user}@${host}` : host];
}
