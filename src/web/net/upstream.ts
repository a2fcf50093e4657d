// A company's proxy: which requests go to it, and tunnels through it.
import { request } from 'node:http';
import { isIP, type Socket } from 'node:net';
import ipaddr from 'ipaddr.js';
import { formatHostPort, type HostPort, isLoopback, parseHostPort, withoutBrackets } from '../../base/address.js';
import { codeOf, FerryError } from '../../base/errors.js';
import type { NetworkSettings, ProxySetting } from '../../store/config/settings.js';

/** An entry of `NO_PROXY`, as curl reads it: `*`, a name with its subdomains, an address or a range, with or without a port. `*.name` is the subdomains alone. */
function exempts(entry: string, { host, port }: HostPort): boolean {
  if (entry === '*') return true;
  // ipaddr.js would read the short `192.168/16` as 192.0.0.168/16.
  if (isIP(entry.replace(/\/.*/, '')) && ipaddr.isValidCIDR(entry)) {
    const range = ipaddr.parseCIDR(entry);
    return isIP(host) !== 0 && ipaddr.parse(host).kind() === range[0].kind() && ipaddr.parse(host).match(range);
  }
  const named = parseHostPort(entry.replace(/^\*?\./, ''));
  if (!named || (named.port ?? port) !== port) return false;
  const [own, other] = [host, withoutBrackets(named.host)].map((name) => name.toLowerCase().replace(/\.$/, ''));
  return (own === other && !entry.startsWith('*.')) || (!isIP(host) && `${own}`.endsWith(`.${other}`));
}

/** The proxy that a connection goes through, if any. Loopback never does. */
export function proxyFor(
  { proxies, noProxy = [] }: NetworkSettings,
  target: HostPort,
  isSecure: boolean,
): ProxySetting | undefined {
  const proxy = isSecure ? proxies?.https : proxies?.http;
  return !proxy || isLoopback(target.host) || noProxy.some((entry) => exempts(entry, target)) ? undefined : proxy;
}

/** A proxy that cannot be used stops the connection, which must not go around it. */
export function requireUsable(proxy: ProxySetting | undefined): ProxySetting | undefined {
  if (proxy?.problem) throw new FerryError('bad_setting', proxy.problem);
  return proxy;
}

export function proxyHeaders({ credentials }: ProxySetting): Record<string, string> {
  return credentials ? { 'proxy-authorization': `Basic ${Buffer.from(credentials.join(':')).toString('base64')}` } : {};
}

export function proxyUnreachable(proxy: ProxySetting, error: unknown): FerryError {
  return new FerryError(
    'proxy_unreachable',
    `Cannot connect to the proxy ${formatHostPort(proxy)} (${codeOf(error) ?? 'connection lost'}). Check ${proxy.setting}, or list the site in NO_PROXY.`,
  );
}

export function proxyRefused(proxy: ProxySetting, target: HostPort, status: number): FerryError {
  const name = formatHostPort(proxy);
  if (status !== 407)
    return new FerryError(
      'proxy_refused',
      `The proxy ${name} answered ${status} for ${formatHostPort(target)}. Check the URL, or list the site in NO_PROXY.`,
    );
  return new FerryError(
    'proxy_auth',
    `The proxy ${name} ${proxy.credentials ? 'refuses its user name and password' : 'asks for a password'} (407). Give them in ${proxy.setting}, as http://USER:PASSWORD@${name}. Only Basic authentication is spoken.`,
  );
}

/** Makes a connection to the proxy into one to the target. */
export function tunnelThrough(socket: Socket, proxy: ProxySetting, target: HostPort): Promise<Socket> {
  const path = formatHostPort(target);
  const asking = request({
    createConnection: () => socket,
    method: 'CONNECT',
    path,
    headers: { host: path, ...proxyHeaders(proxy) },
  });
  return new Promise((resolve, reject) => {
    asking.on('error', (error) => reject(proxyUnreachable(proxy, error)));
    asking.end().once('connect', ({ statusCode = 0 }, tunnel, head) => {
      if (statusCode >= 300) {
        tunnel.destroy();
        return reject(proxyRefused(proxy, target, statusCode));
      }
      if (head.length > 0) tunnel.unshift(head);
      resolve(tunnel.on('error', () => {}));
    });
  });
}
