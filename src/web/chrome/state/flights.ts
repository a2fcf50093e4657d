// A site spends a single-use token when the request arrives. The session's turn must last until its successor is stored.
import { SECOND } from '../../../base/time.js';
import { carries } from '../../../store/redact/successors.js';
import type { Cdp, EventOf } from '../cdp.js';
import { partsOf } from '../paused-request.js';
import type { Mirror } from './mirror.js';

/** A request that is unanswered for longer is taken for a long poll. */
const PATIENCE_MS = { read: 5 * SECOND, write: 15 * SECOND, inHurry: SECOND };
/** How long a page gets to store what an answer brought: any answer, one that may hold a token, and one whose like has held one. */
const STORING_MS = { plain: 100, unknown: SECOND, renews: 5 * SECOND };
const MAX_KINDS = 500;

interface Flight {
  kind: string;
  frameId: string;
  isRead: boolean;
  /** The stored tokens that went with it. */
  tokens: string[];
  /** Undefined while it waits for the turn. */
  sentAt?: number;
  answeredAt?: number;
}

/** The requests of one context that may yet bring a new token. */
export class Flights {
  private readonly open = new Map<string, Flight>();
  /** What came of earlier requests with the same method and path. */
  private readonly kinds = new Map<string, 'plain' | 'renews' | 'endless'>();
  private readonly stops: (() => void)[];

  constructor(
    cdp: Cdp,
    private readonly mirror: Mirror,
  ) {
    const answered = ({ requestId }: { requestId: string }) => {
      const flight = this.open.get(requestId);
      if (flight) flight.answeredAt = performance.now();
    };
    // A worker's answers are reported to the worker, so every session is listened to.
    this.stops = [
      cdp.on('Network.responseReceived', answered),
      cdp.on('Network.loadingFinished', answered),
      cdp.on('Network.loadingFailed', ({ requestId }) => this.open.delete(requestId)),
      cdp.on('Page.frameDetached', ({ frameId }) => this.forgetFrame(frameId)),
      cdp.on('Page.frameNavigated', ({ frame }) => this.forgetFrame(frame.id)),
    ];
  }

  /** Notes a request as Chrome pauses it, and returns the function to call when it is sent on. */
  note({ networkId, request, frameId, resourceType }: EventOf<'Fetch.requestPaused'>): () => void {
    if (!networkId) return () => {};
    const { query, body, headers } = partsOf(request);
    const isScripted = /^(XHR|Fetch)$/.test(resourceType);
    const sentIn = (text: string) => (isScripted ? this.mirror.tokens.filter((token) => carries(text, token)) : []);
    const inBody = sentIn(body);
    const flight: Flight = {
      kind: `${request.method} ${request.url.split('?')[0]} ${inBody.length > 0}`,
      frameId,
      isRead: request.method === 'GET',
      tokens: [...inBody, ...sentIn([query, ...Object.values(headers)].join('\n'))],
    };
    this.open.set(networkId, flight);
    return () => {
      flight.sentAt = performance.now();
    };
  }

  /**
   * `renewal` while a request with a stored token may yet replace it, and `answer` while any other is under way.
   * In a `hurry`, the page has had its time to settle, and only what is known to renew gets more.
   */
  awaited(hurry = false): 'renewal' | 'answer' | undefined {
    const waits = [...this.open].filter(([id, flight]) => this.isAwaited(id, flight, hurry));
    if (waits.length === 0) return undefined;
    return waits.some(([, { tokens, kind }]) => tokens.length > 0 && this.kinds.get(kind) !== 'plain')
      ? 'renewal'
      : 'answer';
  }

  /** Whether a request that was noted is of a kind that has replaced a token before. */
  renews({ networkId = '' }: EventOf<'Fetch.requestPaused'>): boolean {
    return this.kinds.get(this.open.get(networkId)?.kind ?? '') === 'renews';
  }

  dispose(): void {
    for (const stop of this.stops) stop();
    this.open.clear();
  }

  private isAwaited(id: string, { kind, isRead, tokens, sentAt, answeredAt }: Flight, hurry: boolean): boolean {
    if (sentAt === undefined) return false;
    const [known, now] = [this.kinds.get(kind), performance.now()];
    if (this.kinds.size > MAX_KINDS) this.kinds.clear();
    if (answeredAt === undefined) {
      if (known === 'endless' || (hurry && known === 'plain' && now - sentAt > PATIENCE_MS.inHurry)) return false;
      if (now - sentAt < PATIENCE_MS[isRead && known !== 'renews' ? 'read' : 'write']) return true;
      this.kinds.set(kind, 'endless');
      return false;
    }
    const hasRenewed = tokens.some((token) => !this.mirror.tokens.includes(token));
    const expected = known === 'renews' ? known : known || hurry || tokens.length === 0 ? 'plain' : 'unknown';
    const isIdle = hurry && tokens.length === 0;
    if (!hasRenewed && !isIdle && now - answeredAt < STORING_MS[expected]) return true;
    if (hasRenewed) this.kinds.set(kind, 'renews');
    else if (known !== 'endless') this.kinds.set(kind, 'plain');
    this.open.delete(id);
    return false;
  }

  /** A document that has gone reports no end for its requests. */
  private forgetFrame(frameId: string): void {
    for (const [id, flight] of this.open) if (flight.frameId === frameId) this.open.delete(id);
  }
}
