import type { SeenTokens } from '../../store/redact/seen-tokens.js';
import { SentHeaders } from '../../store/redact/sent-headers.js';
import { credentialsInHeaders, credentialsInUrl, tokensInResponse } from '../../store/redact/traffic.js';
import type { Tab } from './tab.js';

/** A larger item is a cache. It is still looked at when the page's storage is read as a whole. */
const MAX_PASSING_ITEM = 64 * 1024;

/** Tells the redactor of the tokens that pass through a context's tabs, however briefly. */
export class TokenWatch {
  /** What the pages have sent as credentials, since this was last cleared. */
  readonly sent = new Set<string>();
  readonly sentHeaders = new SentHeaders();

  /** @param seen That of the call which is using the context now. */
  constructor(public seen: SeenTokens) {}

  /** For a page or a worker. */
  followRequests(tab: Tab): void {
    tab.on('Network.requestWillBeSent', ({ request, initiator, redirectResponse }) => {
      const isCallersOwn = initiator.type === 'other' && !redirectResponse;
      const address = isCallersOwn || !/^https?:/.test(request.url) ? '' : request.url + (request.urlFragment ?? '');
      this.noteSent([...credentialsInHeaders(request.headers), ...credentialsInUrl(address)]);
      // A redirect carries a header on to an origin that the application did not choose.
      if (!redirectResponse && address) this.sentHeaders.note(new URL(request.url).origin, request.headers);
    });
    tab.on('Network.webSocketCreated', ({ url }) => this.noteSent(credentialsInUrl(url)));
    tab.on('Network.responseReceivedExtraInfo', ({ headers }) => this.seen.add(tokensInResponse(headers)));
  }

  followStorage(tab: Tab): Promise<unknown> {
    const note = ({ key, newValue: value }: { key: string; newValue: string }) => {
      if (value.length <= MAX_PASSING_ITEM)
        this.seen.addState({ cookies: [], storage: [{ origin: '', area: 'local', key, value }] });
    };
    tab.on('DOMStorage.domStorageItemAdded', note);
    tab.on('DOMStorage.domStorageItemUpdated', note);
    return tab.send('DOMStorage.enable');
  }

  private noteSent(credentials: string[]): void {
    this.seen.add(credentials);
    for (const credential of credentials) this.sent.add(credential);
  }
}
