// A cookie as Firefox stores it, in its database or its session file, and what that is to us.
import { END_OF_TIME, SECOND } from '../../../base/time.js';
import { type Cookie, cookieInSite } from '../../../store/session/items/cookie.js';
import { hostInSite } from '../../../store/session/reach/site.js';

/** From this version of the database on, an expiry is in milliseconds. */
const MILLISECONDS_VERSION = 16;
/** Any other number, 256 today, means that the site did not say. */
const SAME_SITE = ['None', 'Lax', 'Strict'] as const;
const UNDERSTOOD = ['userContextId', 'partitionKey', 'firstPartyDomain'];

export interface StoredCookie {
  name?: string | null;
  value?: string | null;
  host: string;
  path?: string | null;
  expiry?: number | null;
  secure?: boolean;
  httponly?: boolean;
  sameSite?: number | null;
  /** Whether the site asked for a partition. */
  isPartitioned?: boolean;
  /** Two cookies that differ in any of these never meet. */
  originAttributes?: Record<string, unknown>;
}

export const containerIdOf = ({ originAttributes }: StoredCookie) => Number(originAttributes?.userContextId ?? 0);

export const firstPartyOf = ({ originAttributes }: StoredCookie) => String(originAttributes?.firstPartyDomain ?? '');

/** Firefox writes an IPv6 address without its brackets. */
const bracketed = (host: string) => (/^[^[].*:/.test(host) ? `[${host}]` : host);

/** Reads a bare host, or `(scheme,host)` with perhaps a port, and an `f` when a frame of another site lies between. */
function parseTopSite(key: string): { scheme: string; host: string; hasForeignFrame: boolean } {
  const [scheme = '', host = '', ...rest] = /^\((.*)\)$/.exec(key)?.[1]?.split(',') ?? ['https', key];
  return { scheme, host: bracketed(host), hasForeignFrame: rest.includes('f') };
}

/**
 * The cookie, if a tab on this site would use it. Private windows have an attribute of their own, and so would any
 * separation that Firefox adds. First-party isolation has its own cookies, and those from the other setting stay on disk.
 */
export function cookieForSite(
  stored: StoredCookie,
  site: string,
  { version, isIsolating }: { version: number; isIsolating: boolean },
): Cookie | undefined {
  const { originAttributes = {}, expiry, secure = false } = stored;
  if (Object.entries(originAttributes).some(([name, value]) => value && !UNDERSTOOD.includes(name))) return undefined;
  const firstParty = firstPartyOf(stored);
  if (isIsolating ? !hostInSite(parseTopSite(firstParty).host, site) : firstParty) return undefined;
  const top = originAttributes.partitionKey ? parseTopSite(String(originAttributes.partitionKey)) : undefined;
  // Firefox partitions every third party's cookies unasked. A tracker's would pass for a login that never ends.
  if (top && !(stored.isPartitioned && secure)) return undefined;
  const domain = bracketed(stored.host);
  const sameSite = SAME_SITE[stored.sameSite ?? -1];
  const cookie = {
    name: stored.name ?? '',
    value: stored.value ?? '',
    domain,
    path: stored.path || '/',
    expiresAt:
      typeof expiry === 'number'
        ? Math.min(version < MILLISECONDS_VERSION ? expiry * SECOND : expiry, END_OF_TIME)
        : undefined,
    secure,
    httpOnly: stored.httponly ?? false,
    // An older Firefox writes None when the site did not say, and Chrome drops one that is None and not Secure.
    sameSite: sameSite === 'None' && !secure ? undefined : sameSite,
    partitionKey: top && {
      topLevelSite: `${top.scheme}://${top.host}`,
      hasCrossSiteAncestor: top.hasForeignFrame || !hostInSite(domain, site),
    },
  };
  return cookieInSite(cookie, site) ? cookie : undefined;
}
