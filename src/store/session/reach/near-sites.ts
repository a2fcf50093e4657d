// Which of some sites a name that matches none of them may have meant.
import { isLoopback } from '../../../base/address.js';
import { nearest } from '../../../base/nearest-word.js';
import { hostOfSite, registrableDomain } from './site.js';

const MAX_NEAR = 5;

export interface HeldSite {
  site: string;
  /** Where its logins were made: each a host, perhaps with a port and a folder. */
  hosts: string[];
}

const nameOf = (place: string) => hostOfSite(place.replace(/\/.*/, ''));
const isBelow = (host: string, parent: string) => host.endsWith(`.${parent}`);
const isShortFor = (short: string, host: string) => host.startsWith(`${short}.`);
const ownLabel = (host: string) => registrableDomain(host)?.split('.')[0];

/** A shared ending makes any two short names look alike, so the labels before it must be alike too. */
function isTypoOf(asked: string, held: string): boolean {
  const [ours, theirs] = [ownLabel(asked), ownLabel(held)];
  return nearest(asked, [held]) !== undefined && (!ours || !theirs || nearest(ours, [theirs]) !== undefined);
}

/** The ways in which one name can stand for another, the likeliest first. */
const LIKENESSES: ((asked: string, held: string) => boolean)[] = [
  (asked, held) => asked === held,
  (asked, held) => isLoopback(asked) && isLoopback(held),
  (asked, held) => isBelow(asked, held) || isBelow(held, asked) || isShortFor(asked, held) || isShortFor(held, asked),
  (asked, held) => ownLabel(asked) !== undefined && ownLabel(asked) === ownLabel(held),
  isTypoOf,
];

/** The sites at another port, under another name of the machine, above or below it, with another ending, or a typo away. */
export function nearSites(site: string, held: HeldSite[]): string[] {
  const asked = hostOfSite(site);
  const others = held.filter((one) => one.site !== site);
  const near = LIKENESSES.flatMap((isLike) =>
    others.filter((one) => [one.site, ...one.hosts].some((place) => isLike(asked, nameOf(place)))),
  );
  return [...new Set(near.map((one) => one.site))].slice(0, MAX_NEAR);
}

/** What is held in place of the site, or of the address's own host. Undefined when that is held, or nothing like it is. */
export function describeNear(site: string, held: HeldSite[], url?: URL): string | undefined {
  const own = held.find((one) => one.site === site);
  if (own) {
    const isElsewhere = url && own.hosts.length > 0 && !own.hosts.some((host) => host.split('/')[0] === url.host);
    return isElsewhere ? `The session for ${site} was made at ${own.hosts.join(', ')}, not at ${url.host}.` : undefined;
  }
  const near = nearSites(site, held);
  return near.length > 0 ? `Did you mean ${near.join(' or ')}?` : undefined;
}
