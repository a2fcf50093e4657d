import { lookup } from 'node:dns/promises';
import { connect, isIP, type LookupFunction, type Socket } from 'node:net';
import { formatHostPort, type HostPort, isLoopback, withoutBrackets } from '../base/address.js';
import { FerryError } from '../base/errors.js';
import { shellCommand } from '../base/text.js';
import type { NetworkSettings } from '../config/settings.js';
import { refusalFor } from './address.js';

export type Resolver = (host: string) => Promise<string[]>;

const systemResolver: Resolver = async (host) =>
  isLoopback(host) ? ['127.0.0.1', '::1'] : (await lookup(host, { all: true })).map(({ address }) => address);

/** A request that the operator's rules forbid. Nothing was sent. */
export class Blocked extends FerryError {}

export function targetOf(url: URL): HostPort {
  return {
    host: withoutBrackets(url.hostname),
    port: Number(url.port) || (/^(https|wss):/.test(url.protocol) ? 443 : 80),
  };
}

/** Whether two addresses have one host and port, which is all that a proxy knows of a tunnel. */
export function isSameServer(a: URL, b: URL): boolean {
  return formatHostPort(targetOf(a)) === formatHostPort(targetOf(b));
}

/** Applies the address rules to the very addresses that are then dialled, so DNS cannot answer twice differently. */
export class Guard {
  constructor(
    readonly network: NetworkSettings,
    private readonly resolver: Resolver = systemResolver,
  ) {}

  /** The host's addresses that may be dialled. Throws `Blocked` when there is none. */
  async vet({ host, port }: HostPort): Promise<string[]> {
    const { resolve, allowPrivate } = this.network;
    const pinned = Object.hasOwn(resolve, host) ? resolve[host] : undefined;
    const addresses = pinned ? [pinned] : isIP(host) ? [host] : await this.resolver(host);
    const refusals = addresses.map((address) => refusalFor({ host, port, address }, allowPrivate));
    const allowed = addresses.filter((_, index) => !refusals[index]);
    if (allowed.length > 0) return allowed;
    const name = formatHostPort({ host, port });
    if (!refusals.includes('private')) {
      throw new Blocked(
        'forbidden_address',
        `${name} is a link-local, multicast or metadata address, which is never allowed. Use another URL.`,
      );
    }
    const cure = shellCommand('cookieferry', 'allow-private', name);
    throw new Blocked(
      'private_address',
      `${name} is a private address. If it is yours to read, the operator can run: ${cure}`,
    );
  }

  /** Options for `net.connect`, `tls.connect` or `http.request` that reach only vetted addresses. */
  async dialOptions(target: HostPort): Promise<HostPort & { lookup: LookupFunction }> {
    const found = (await this.vet(target)).map((address) => ({ address, family: isIP(address) }));
    const vetted: LookupFunction = (_, { all }, done) =>
      process.nextTick(() => (all ? done(null, found) : done(null, found[0]?.address ?? '', found[0]?.family)));
    return { ...target, lookup: vetted };
  }

  async connect(target: HostPort): Promise<Socket> {
    const socket = connect({ ...(await this.dialOptions(target)), noDelay: true });
    return new Promise((resolve, reject) => socket.on('error', reject).once('connect', () => resolve(socket)));
  }
}
