import { isIPv6 } from 'node:net';

export interface HostPort {
  /** Lower-case punycode, or an IP address in its usual spelling, without brackets. */
  host: string;
  port: number;
}

export function withoutBrackets(host: string): string {
  return host.replace(/^\[(.*)\]$/, '$1');
}

/** Reads `host`, `host:port`, `[v6]:port` or a bare IPv6 address. Undefined when it is none of them. */
export function parseHostPort(text: string): { host: string; port?: number } | undefined {
  const match = /^(\[[\da-f:.]+\]|[\p{L}\p{N}_.-]+)(?::(\d{1,5}))?$/iu.exec(isIPv6(text) ? `[${text}]` : text);
  if (!match || !URL.canParse(`http://${match[0]}`)) return undefined;
  const host = withoutBrackets(new URL(`http://${match[0]}`).hostname).replace(/\.$/, '');
  return { host, port: match[2] === undefined ? undefined : Number(match[2]) };
}

export function formatHostPort({ host, port }: HostPort): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** Whether listening on this host means every interface. */
export function isWildcard(host: string): boolean {
  return host === '0.0.0.0' || host === '::';
}

export function isLoopback(host: string): boolean {
  return /^(127(\.\d+){3}|::1|(.+\.)?localhost\.?)$/.test(withoutBrackets(host));
}

/** A socket's address without the prefix that a dual-stack socket gives an IPv4 one. */
export function plainAddress(address = ''): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, '');
}
