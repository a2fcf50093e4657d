import ipaddr from 'ipaddr.js';
import { type HostPort, parseHostPort } from '../../base/address.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

/** `private` is reachable when the operator names it; `forbidden` never is. */
export type AddressClass = 'public' | 'private' | 'forbidden';

const FORBIDDEN_RANGES = new Set(['linkLocal', 'multicast', 'broadcast']);
/** Cloud metadata services that sit outside the link-local ranges. */
const METADATA_ADDRESSES = new Set(['100.100.100.200', 'fd00:ec2::254']);

/** Ranges of IPv6 that lead to an IPv4 address, and the byte at which it starts. */
const CARRIERS: [string, number][] = [
  ['::ffff:0:0/96', 12],
  ['::ffff:0:0:0/96', 12],
  ['64:ff9b::/96', 12],
  ['64:ff9b:1::/48', 12],
  ['2002::/16', 2],
];

/** The address that a connection would really reach. */
function destination(text: string): Address | undefined {
  const bare = text.replace(/%.*/, '');
  if (!ipaddr.isValid(bare)) return undefined;
  const address = ipaddr.parse(bare);
  if (address.kind() === 'ipv4') return address;
  const bytes = address.toByteArray();
  const compatible = bytes.slice(0, 12).every((byte) => byte === 0) && bytes[12] !== 0;
  const start = compatible ? 12 : CARRIERS.find(([range]) => address.match(ipaddr.parseCIDR(range)))?.[1];
  return start === undefined ? address : ipaddr.fromByteArray(bytes.slice(start, start + 4));
}

export function classify(text: string): AddressClass {
  const address = destination(text);
  if (!address || FORBIDDEN_RANGES.has(address.range()) || METADATA_ADDRESSES.has(address.toString()))
    return 'forbidden';
  const routable = address.kind() === 'ipv4' || address.match(ipaddr.parseCIDR('2000::/3'));
  return routable && address.range() === 'unicast' ? 'public' : 'private';
}

export interface Target {
  /** As in the URL, without brackets. */
  host: string;
  port: number;
  /** What the host resolved to. */
  address: string;
}

function names(rule: string, { host, port, address }: Target): boolean {
  const reached = destination(address);
  if (rule.includes('/')) {
    const range = ipaddr.parseCIDR(rule);
    return reached?.kind() === range[0].kind() && reached.match(range);
  }
  const named = parseHostPort(rule);
  if (!named || (named.port ?? port) !== port) return false;
  return named.host === host.replace(/\.$/, '') || destination(named.host)?.toString() === reached?.toString();
}

/** Whether a rule names this very host, for one whose address is not known. */
export function allowsName({ host, port }: HostPort, allowPrivate: string[]): boolean {
  return allowPrivate
    .map(parseHostPort)
    .some((named) => named?.host === host.replace(/\.$/, '') && (named.port ?? port) === port);
}

/** Why the target may not be connected to, or undefined when it may. */
export function refusalFor(target: Target, allowPrivate: string[]): Exclude<AddressClass, 'public'> | undefined {
  const kind = classify(target.address);
  return kind === 'public' || (kind === 'private' && allowPrivate.some((rule) => names(rule, target)))
    ? undefined
    : kind;
}
