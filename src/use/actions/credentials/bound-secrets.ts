import type { Protocol } from 'devtools-protocol';
import type { Matcher } from '../../../store/redact/matcher.js';
import { matcherOfSecrets } from '../../../store/vault/secrets/secret-matchers.js';
import { boundOrigins } from '../../secrets/credentials.js';
import type { Credential } from './references.js';

/** The secrets that a page has been given and that are bound to origins. */
export class BoundSecrets {
  private readonly given = new Map<string, { origins: string[]; matcher: Matcher }>();

  /** @param bindings The origins of each service that is bound. */
  constructor(private readonly bindings: Record<string, string[]>) {}

  /** A user name is left out: sites put it in their addresses, and pass it on to one another. */
  add({ name, service, field, value }: Credential): void {
    const origins = boundOrigins(this.bindings, service);
    if (origins && field !== 'USER')
      this.given.set(name, { origins, matcher: matcherOfSecrets([{ label: name, value }]) });
  }

  /** Whether some service's secrets may not go to this origin, so that its requests have to be looked at. */
  mayExclude(origin: string): boolean {
    return Object.values(this.bindings).some((origins) => !origins.includes(origin));
  }

  /** Whether a page of one origin may hold a secret that the other must not get. */
  separates(holder: string, other: string): boolean {
    return [...this.given.values()].some(({ origins }) => origins.includes(holder) && !origins.includes(other));
  }

  /** Whether a request would take a secret to an origin that it is not for. A body that cannot be read counts as one. */
  wouldLeak({ url, headers, hasPostData, postDataEntries = [] }: Protocol.Network.Request): boolean {
    const foreign = [...this.given.values()].filter(({ origins }) => !origins.includes(new URL(url).origin));
    if (foreign.length === 0) return false;
    if (hasPostData && (postDataEntries.length === 0 || postDataEntries.some(({ bytes }) => bytes === undefined)))
      return true;
    const head = Buffer.from([url.replace(/^\w+:\/\/[^/]*/, ''), ...Object.values(headers), ''].join('\n'));
    const whole = Buffer.concat([head, ...postDataEntries.map(({ bytes = '' }) => Buffer.from(bytes, 'base64'))]);
    return foreign.some(({ matcher }) => matcher.scan(whole).hits.length > 0);
  }
}
