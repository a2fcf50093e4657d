import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { isLoopback, parseHostPort } from '../../base/address.js';

/**
 * Why a local server must refuse a request that a web page may have caused, if it must. The Host check stops DNS
 * rebinding, and the Origin check stops other sites. `names` are the server's own, beside loopback.
 */
export function foreignHeader(
  { host = '', origin }: IncomingHttpHeaders,
  names: string[],
  anyAddress = false,
): 'host' | 'origin' | undefined {
  const name = parseHostPort(host)?.host ?? '';
  const isOwn = name === 'localhost' || names.includes(name) || (isIP(name) !== 0 && (anyAddress || isLoopback(name)));
  if (!isOwn) return 'host';
  return origin === undefined || URL.parse(origin)?.host === host.toLowerCase() ? undefined : 'origin';
}

export function bearerToken({ authorization = '' }: IncomingHttpHeaders): string {
  return /^bearer +(\S+)$/i.exec(authorization)?.[1] ?? '';
}
