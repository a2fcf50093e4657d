// A site spends a single-use token when the request arrives. The session's turn must last until its successor is stored.
import { SECOND } from '../../../base/time.js';
import { carries, mayHoldSuccessor } from '../../../store/redact/successors.js';
import type { Cdp, EventOf } from '../cdp.js';
import { partsOf } from '../paused-request.js';
import type { Mirror } from './mirror.js';

/** A request that is unanswered for longer is taken for a long poll, unless it looks like a renewal. */
const PATIENCE_MS = { usual: 5 * SECOND, renewal: 15 * SECOND, inHurry: SECOND };
/** How long a page gets to store what an answer brought: any answer, one that may hold a token, and one that seems to. */
const STORING_MS = { plain: 100, unknown: SECOND, renews: 5 * SECOND };
const MAX_REMEMBERED = 500;

type Paused = EventOf<'Fetch.requestPaused'>;

interface Flight {
  kind: string;
  frameId: string;
  /** The stored tokens that went with it, and whether one was in its body, as in a renewal. */
  tokens: string[];
  hasTokenInBody: boolean;
  /** Undefined while it waits for the turn. */
  sentAt?: number;
  answeredAt?: number;
  /** Its answer has a value that is like one of those tokens, and new. */
  bringsToken?: boolean;
}

/** The requests of one context that may yet bring a new token. */
export class Flights {
  private readonly open = new Map<string, Flight>();
  /** What came of earlier requests with the same method and path. */
  private readonly kinds = new Map<string, 'plain' | 'renews' | 'endless'>();
  /** When scripts made their requests, by id. A preflight may come between that and the pause. */
  private readonly made = new Map<string, number>();
  private readonly stops: (() => void)[];

  constructor(
    private readonly cdp: Cdp,
    private readonly mirror: Mirror,
  ) {
    // A worker's requests are reported to the worker, so every session is listened to.
    this.stops = [
      cdp.on('Network.requestWillBeSent', ({ requestId }) => {
        if (this.made.size >= MAX_REMEMBERED) this.made.delete(this.made.keys().next().value as string);
        this.made.set(requestId, performance.now());
      }),
      cdp.on('Network.responseReceived', ({ requestId }) => this.answered(requestId)),
      cdp.on('Network.loadingFinished', ({ requestId }, sessionId) => this.finished(requestId, sessionId)),
      cdp.on('Network.loadingFailed', ({ requestId }) => this.open.delete(requestId)),
      cdp.on('Page.frameDetached', ({ frameId }) => this.forgetFrame(frameId)),
      cdp.on('Page.frameNavigated', ({ frame }) => this.forgetFrame(frame.id)),
      cdp.on('Target.detachedFromTarget', ({ targetId = '' }) => this.forgetFrame(targetId)),
    ];
  }

  /** Notes a request as Chrome pauses it. */
  note(paused: Paused): void {
    if (paused.networkId) this.open.set(paused.networkId, this.flightOf(paused));
  }

  /** Notes that it is sent on. One that has ended since it was noted is not waited for. */
  send(paused: Paused): void {
    const { networkId = '' } = paused;
    if (this.open.has(networkId)) this.open.set(networkId, { ...this.flightOf(paused), sentAt: performance.now() });
  }

  madeAt({ networkId = '' }: Paused): number {
    return this.made.get(networkId) ?? performance.now();
  }

  /**
   * `renewal` while a request with a stored token may yet replace it, and `answer` while any other is under way.
   * In a `hurry`, the page has had its time to settle, and only what seems to renew gets more.
   */
  awaited(hurry = false): 'renewal' | 'answer' | undefined {
    const waits = [...this.open].filter(([id, flight]) => this.isAwaited(id, flight, hurry));
    if (waits.length === 0) return undefined;
    return waits.some(([, { tokens, kind }]) => tokens.length > 0 && this.kinds.get(kind) !== 'plain')
      ? 'renewal'
      : 'answer';
  }

  /** Whether an answer has brought a token that the page has yet to store. */
  get isStoringToken(): boolean {
    return [...this.open].some(
      ([id, flight]) =>
        flight.answeredAt !== undefined &&
        (flight.bringsToken || this.kinds.get(flight.kind) === 'renews') &&
        this.isAwaited(id, flight, true),
    );
  }

  /** Whether a request that was noted is of a kind that has replaced a token before. */
  renews({ networkId = '' }: Paused): boolean {
    return this.kinds.get(this.open.get(networkId)?.kind ?? '') === 'renews';
  }

  dispose(): void {
    for (const stop of this.stops) stop();
    this.open.clear();
  }

  private flightOf({ request, frameId, resourceType }: Paused): Flight {
    const { query, body, headers } = partsOf(request);
    const { mirror } = this;
    const sentIn = (text: string) => {
      if (!/^(XHR|Fetch)$/.test(resourceType) || request.method === 'OPTIONS') return [];
      const both = `${text}\n${mirror.successors.upToDate(text)}`;
      return mirror.tokens.filter((token) => carries(both, token));
    };
    const inBody = sentIn(body);
    return {
      kind: `${request.method} ${request.url.split('?')[0]} ${inBody.length > 0}`,
      frameId,
      tokens: [...inBody, ...sentIn([query, ...Object.values(headers)].join('\n'))],
      hasTokenInBody: inBody.length > 0,
    };
  }

  private answered(id: string): Flight | undefined {
    const flight = this.open.get(id);
    if (flight) flight.answeredAt = performance.now();
    return flight;
  }

  private async finished(requestId: string, sessionId: string | undefined): Promise<void> {
    const flight = this.answered(requestId);
    if (!flight?.tokens.length || this.kinds.has(flight.kind)) return;
    // Chrome keeps only small bodies for us.
    const answer = await this.cdp.send('Network.getResponseBody', { requestId }, sessionId).catch(() => undefined);
    const text = answer?.base64Encoded ? Buffer.from(answer.body, 'base64').toString() : (answer?.body ?? '');
    flight.bringsToken = mayHoldSuccessor(text, flight.tokens, this.mirror.tokens);
  }

  private isAwaited(id: string, flight: Flight, hurry: boolean): boolean {
    const { kind, tokens, sentAt, answeredAt } = flight;
    if (sentAt === undefined) return false;
    const [known, now] = [this.kinds.get(kind), performance.now()];
    if (this.kinds.size > MAX_REMEMBERED) this.kinds.clear();
    if (answeredAt === undefined) {
      if (known === 'endless' || (hurry && known === 'plain' && now - sentAt > PATIENCE_MS.inHurry)) return false;
      if (now - sentAt < PATIENCE_MS[known === 'renews' || flight.hasTokenInBody ? 'renewal' : 'usual']) return true;
      this.kinds.set(kind, 'endless');
      return false;
    }
    const hasRenewed = tokens.some((token) => !this.mirror.tokens.includes(token));
    const isPlain = known !== undefined || hurry || tokens.length === 0;
    const expected = known === 'renews' || flight.bringsToken ? 'renews' : isPlain ? 'plain' : 'unknown';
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
