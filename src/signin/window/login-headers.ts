import { SentHeaders } from '../../store/redact/sent-headers.js';
import { pathsHolding } from '../../store/redact/tokens.js';
import { credentialsInHeaders } from '../../store/redact/traffic.js';
import { mergeTokenHeaders, type TokenHeader } from '../../store/session/items/token-headers.js';
import type { SiteState } from '../../store/session/state.js';
import type { Tab } from '../../web/chrome/tab.js';

/**
 * Follows the headers that a login window's pages send, to learn which stored values they use as credentials. It listens
 * to an event that never has a request's body, and it leaves out Basic and Digest authentication, which were typed.
 */
export class LoginHeaders {
  /** A request with a body has been sent. */
  hasPosted = false;
  private readonly credentials = new Set<string>();
  /** That event names the host and not always the scheme, so each request is noted under both schemes. */
  private readonly headers = new SentHeaders();
  private readonly answeredOrigins = new Set<string>();

  private rules?: TokenHeader[];
  private last?: SiteState;

  follow(tab: Tab): void {
    tab.on('Network.requestWillBeSentExtraInfo', ({ headers }) => {
      const untyped = Object.fromEntries(
        Object.entries(headers).flatMap(([name, value]) =>
          /^(basic|digest) /i.test(value) ? [] : [[name.toLowerCase(), value]],
        ),
      );
      this.hasPosted ||= 'content-length' in untyped;
      for (const credential of credentialsInHeaders(untyped)) this.credentials.add(credential);
      const host = untyped[':authority'] ?? untyped.host;
      for (const scheme of host ? ['https', 'http'] : []) this.headers.note(`${scheme}://${host}`, untyped);
    });
    tab.on('Network.responseReceived', ({ response }) => {
      if (response.url.startsWith('http')) this.answeredOrigins.add(new URL(response.url).origin);
    });
  }

  /** A token may be replaced by the answer to the very request that carried it, so the state before each look counts too. */
  compareWith(state: SiteState): void {
    const found = [this.last ?? state, state].map((one) =>
      this.headers.rulesIn({ ...one, tokenHeaders: this.rules }, Date.now()),
    );
    this.rules = mergeTokenHeaders(this.rules, ...found);
    this.last = state;
  }

  /** What the requests show of the browser's last state. `shown` holds the origins of the pages that were visited. */
  findingsIn(state: SiteState, shown: Set<string>): Pick<SiteState, 'credentialPaths' | 'tokenHeaders'> {
    const wasUsed = (origin: string) => this.answeredOrigins.has(origin) || shown.has(origin);
    // Plain http gets a token only from a host that was never reached over https.
    const isRight = (origin: string) =>
      origin.startsWith('https:')
        ? wasUsed(origin) || !wasUsed(origin.replace('https:', 'http:'))
        : wasUsed(origin) && !wasUsed(origin.replace('http:', 'https:'));
    this.compareWith(state);
    return {
      credentialPaths: pathsHolding(state, this.credentials),
      tokenHeaders: this.rules?.filter(({ origin }) => isRight(origin)),
    };
  }
}
