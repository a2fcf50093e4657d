import { formatHostPort } from '../../base/address.js';
import type { Settings } from '../../store/config/settings.js';
import { Blocked, Guard, isSameServer, outsideSites, targetOf } from './guard.js';

export const NO_ORIGINS = 'BROWSER_ALLOWED_ORIGINS is unset or empty, so no origin is allowed.';

/** A request for an origin that the operator has not listed. */
export class BlockedOrigin extends Blocked {
  readonly origin: string;

  constructor(url: URL, { allowed, guard }: OriginRules) {
    const origin = /^https?:$/.test(url.protocol) ? url.origin : url.protocol;
    const cause =
      allowed.length === 0 ? NO_ORIGINS : `${origin} is not an allowed origin. These are: ${allowed.join(', ')}.`;
    const outside = /^https?:$/.test(url.protocol) ? outsideSites(url, guard.network.sites) : undefined;
    super(
      outside?.code ?? 'origin_not_allowed',
      outside?.message ?? `${cause} Only the operator can list an http or https origin, in BROWSER_ALLOWED_ORIGINS.`,
    );
    this.origin = origin;
  }
}

/** Where the guarded browser may go. An empty list allows nothing. */
export class OriginRules {
  /** Address rules under which a listed origin may be private. */
  readonly guard: Guard;
  readonly allowed: string[];
  readonly assets: string[];

  constructor({ browser, network }: Settings) {
    this.allowed = browser.allowedOrigins;
    this.assets = browser.assetOrigins.filter((origin) => !this.allowed.includes(origin));
    const allowPrivate = [...this.allowed, ...this.assets].map((origin) => formatHostPort(targetOf(new URL(origin))));
    this.guard = new Guard({ ...network, allowPrivate });
  }

  /** A `blob:` URL has its maker's origin, and is not one that an agent may name. */
  allows(url: URL): boolean {
    return /^https?:$/.test(url.protocol) && this.allowed.includes(url.origin);
  }

  /** Throws unless the URL is allowed. A tunnel shows only host and port, and carries `ws:` as well as TLS. */
  admit(url: URL, tunnel = false): void {
    const sameTarget = (origin: string) => isSameServer(new URL(origin), url);
    if (!(tunnel ? this.allowed.some(sameTarget) : this.allows(url))) throw new BlockedOrigin(url, this);
  }
}
