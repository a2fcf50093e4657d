import { lookup } from 'node:dns/promises';
import { isIP, type Socket } from 'node:net';
import type { SecureContext } from 'node:tls';
import { formatHostPort, type HostPort, isLoopback, withoutBrackets } from '../../base/address.js';
import { within } from '../../base/async.js';
import { FerryError } from '../../base/errors.js';
import { shellCommand } from '../../base/text.js';
import type { NetworkSettings, ProxySetting } from '../../store/config/settings.js';
import { portReached } from '../../store/session/reach/site.js';
import { isWithinLimits, nameOfLimit, type SiteLimit } from '../../store/session/reach/site-limit.js';
import { allowsName, classify, refusalFor } from './address.js';
import { connectToAny } from './dial.js';
import { loadTls, secureContextOf } from './trust.js';
import { proxyFor, proxyUnreachable, requireUsable, tunnelThrough } from './upstream.js';

export type Resolver = (host: string) => Promise<string[]>;

const systemResolver: Resolver = async (host) =>
  isLoopback(host) ? ['127.0.0.1', '::1'] : (await lookup(host, { all: true })).map(({ address }) => address);

/** A request that the operator's rules forbid. Nothing was sent. */
export class Blocked extends FerryError {}

export function requireWithinSites(url: URL, sites: SiteLimit[] | undefined): void {
  const refusal = outsideSites(url, sites);
  if (refusal) throw refusal;
}

/** The refusal for a caller that is limited to some sites, when the address is on none of them. */
export function outsideSites(url: URL, sites: SiteLimit[] | undefined): Blocked | undefined {
  if (!sites || isWithinLimits(url, sites)) return undefined;
  return new Blocked(
    'site_not_allowed',
    `This server is limited to ${sites.map(nameOfLimit).join(', ') || 'no site at all'}, so nothing was sent to ${url.origin}. Only the operator can widen that, with --site.`,
  );
}

export function targetOf(url: URL): HostPort {
  return {
    host: withoutBrackets(url.hostname),
    port: Number(portReached(url)),
  };
}

/** Whether two addresses have one host and port, which is all that a proxy knows of a tunnel. */
export function isSameServer(a: URL, b: URL): boolean {
  return formatHostPort(targetOf(a)) === formatHostPort(targetOf(b));
}

/** How a connection is to be made: to vetted addresses, or by name through a proxy. */
export interface Route {
  target: HostPort;
  isSecure: boolean;
  addresses: string[];
  proxy?: ProxySetting;
}

/** Behind a proxy, a name often has no answer here, or a slow one. */
const LOOKUP_BEHIND_PROXY_MS = 3000;
const HANDSHAKE_MS = 30_000;
const PRIVATE_NAME = /^[^.]+\.?$|\.(internal|local|localdomain|lan|home\.arpa)\.?$/;

/** Applies the address rules to the very addresses that are then dialled, so DNS cannot answer twice differently. */
export class Guard {
  private context?: SecureContext;

  /** @param reach The rules are for agents. A `person` may go anywhere, and so may a connection to a `peer`, which goes direct if it is private. */
  constructor(
    readonly network: NetworkSettings,
    private readonly resolver: Resolver = systemResolver,
    private readonly reach: 'agent' | 'person' | 'peer' = 'agent',
  ) {}

  /** Throws `Blocked` when the rules forbid the target. Behind a proxy it has no addresses if its name does not resolve here. */
  async routeTo(target: HostPort, isSecure: boolean): Promise<Route> {
    const { host, port } = target;
    const { sites } = this.network;
    // Before the name is looked up, since a lookup could carry a message too.
    if (sites) requireWithinSites(new URL(`${isSecure ? 'https' : 'http'}://${formatHostPort(target)}`), sites);
    const proxy = proxyFor(this.network, target, isSecure);
    // Only a peer's addresses show whether it needs the proxy.
    if (this.reach !== 'peer') requireUsable(proxy);
    const lookup = this.addressesOf(host);
    const addresses = proxy
      ? ((await within(LOOKUP_BEHIND_PROXY_MS, lookup).catch(() => undefined)) ?? [])
      : await lookup;
    const isPrivate = (address: string) => classify(address) !== 'public';
    if (this.reach !== 'agent')
      return {
        target,
        isSecure,
        addresses,
        proxy: this.reach === 'peer' && addresses.some(isPrivate) ? undefined : requireUsable(proxy),
      };
    const { allowPrivate } = this.network;
    const refusals = addresses.map((address) => refusalFor({ host, port, address }, allowPrivate));
    if (addresses.length === 0 && PRIVATE_NAME.test(host) && !allowsName(target, allowPrivate))
      refusals.push('private');
    const allowed = addresses.filter((_, index) => !refusals[index]);
    // A proxy picks the address itself, so every one must be allowed.
    if (proxy ? !refusals.some(Boolean) : allowed.length > 0) return { target, isSecure, addresses: allowed, proxy };
    const name = formatHostPort(target);
    if (!refusals.includes('private'))
      throw new Blocked(
        'forbidden_address',
        `${name} is a link-local, multicast or metadata address, which is never allowed. Use another URL.`,
      );
    const cure = shellCommand('cookieferry', 'allow-private', name, ...(this.network.homeFlags ?? []));
    throw new Blocked(
      'private_address',
      `${name} is a private address. If it is yours to read, the operator can run: ${cure}`,
    );
  }

  /** The addresses of a URL's host that may be dialled. */
  async vet(url: URL): Promise<string[]> {
    return (await this.routeTo(targetOf(url), url.protocol === 'https:')).addresses;
  }

  /** Throws when the URL would go through a proxy that cannot be used. */
  checkProxyOf(url: URL): void {
    requireUsable(proxyFor(this.network, targetOf(url), url.protocol === 'https:'));
  }

  /** A connection to the target, through a tunnel where there is a proxy. */
  async connect(route: Route): Promise<Socket> {
    const { proxy, target, addresses } = route;
    return proxy
      ? tunnelThrough(await this.connectToProxy(route), proxy, target)
      : connectToAny(addresses, target.port);
  }

  async connectSecurely(route: Route): Promise<Socket> {
    return this.secured(await this.connect(route), route.target.host);
  }

  /** The operator named the proxy, so the address rules do not apply to it. */
  async connectToProxy({ proxy }: Route): Promise<Socket> {
    const { host, port, isSecure } = proxy as ProxySetting;
    try {
      const socket = await connectToAny(await this.addressesOf(host), port);
      return isSecure ? await this.secured(socket, host) : socket;
    } catch (error) {
      throw error instanceof FerryError ? error : proxyUnreachable(proxy as ProxySetting, error);
    }
  }

  private async addressesOf(host: string): Promise<string[]> {
    const { resolve } = this.network;
    return Object.hasOwn(resolve, host) ? [resolve[host] as string] : isIP(host) ? [host] : this.resolver(host);
  }

  private secured(socket: Socket, host: string): Promise<Socket> {
    this.context ??= secureContextOf(this.network);
    // Stated outright, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn verification off.
    const options = {
      socket,
      host,
      secureContext: this.context,
      rejectUnauthorized: true,
      ALPNProtocols: ['http/1.1'],
    };
    const secure = loadTls().connect({ ...options, servername: isIP(host) ? undefined : host });
    secure.setTimeout(
      HANDSHAKE_MS,
      () => secure.authorized || secure.destroy(Object.assign(new Error(), { code: 'ETIMEDOUT' })),
    );
    return new Promise((resolve, reject) =>
      secure.on('error', reject).once('secureConnect', () => resolve(secure.setTimeout(0))),
    );
  }
}
