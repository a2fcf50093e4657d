import { setTimeout as sleep } from 'node:timers/promises';
import type { Protocol } from 'devtools-protocol';
import { isStub } from './state/storage.js';
import { Tab } from './tab.js';
import type { TokenWatch } from './watch-tokens.js';

const AWAITED_TYPES = new Set(['Document', 'XHR', 'Fetch', 'Script', 'Stylesheet']);
/** On a busy machine, the browser takes a while to start a navigation. One that it never starts costs this long. */
const NAVIGATION_START_MS = 2000;
const WORKER_POLL_MS = 100;
/** Requests to one path with this much rest between them are on a timer. Those for the pages of a list follow at once. */
const POLL_REST_MS = 150;
/** A poll gets this long, so that a token in its answer is not lost. */
const POLL_PATIENCE_MS = 500;

/** The main frame's latest request for a document. */
export interface DocumentLoad {
  requestId: string;
  url: string;
  method: string;
  response?: Protocol.Network.Response;
  /** Chrome's name for why it failed. */
  error?: string;
}

interface Pending {
  since: number;
  frameId?: string;
  loaderId: string;
  sessionId: string;
  /** For a request for data: its path, and its whole address less anything that only defeats a cache. */
  kinds: string[];
  /** It repeats requests that were answered, so it brings news and not the page. */
  isPoll: boolean;
  hasHeaders?: boolean;
}

/** Follows the requests of one tab. */
export class Traffic {
  document?: DocumentLoad;
  /** Every origin that a frame of the tab has shown. */
  readonly origins = new Set<string>();
  lastActivity = performance.now();
  /** The tab has closed, as a popup may by itself. */
  isGone = false;
  /** A script of the page has asked for data. */
  fetchedData = false;
  /** Until then, a navigation that the page has asked for may still turn into a request. */
  private expectedUntil = 0;
  /** The document that the main frame shows. */
  private shown?: DocumentLoad;
  private readonly pending = new Map<string, Pending>();
  /** For each kind of request for data: how many were answered, and when the last was. */
  private readonly answered = new Map<string, { count: number; at: number }>();

  constructor(
    tab: Tab,
    private readonly tokens: TokenWatch,
  ) {
    this.follow(tab);
    tab.onGone(() => {
      this.isGone = true;
    });
    // A worker's requests are reported to the worker, which waits for this before it starts.
    tab.on('Target.attachedToTarget', ({ targetInfo, sessionId }) => {
      if (targetInfo.type !== 'worker') return;
      const worker = new Tab(tab.cdp, targetInfo.targetId, sessionId);
      this.follow(worker, true);
      worker.post('Network.enable', { maxTotalBufferSize: 0 });
      worker.post('Runtime.runIfWaitingForDebugger');
    });
    tab.on('Target.detachedFromTarget', ({ sessionId }) =>
      this.end((id) => this.pending.get(id)?.sessionId === sessionId),
    );
    // A frame that leaves, or moves to another process, reports no end for its requests.
    tab.on('Page.frameDetached', ({ frameId }) => this.end((id) => this.pending.get(id)?.frameId === frameId));
    tab.on('Page.frameRequestedNavigation', ({ frameId, disposition, url }) => {
      if (frameId === tab.targetId && disposition === 'currentTab' && /^https?:/.test(url))
        this.expectedUntil = performance.now() + NAVIGATION_START_MS;
    });
    tab.on('Page.navigatedWithinDocument', () => {
      this.expectedUntil = 0;
    });
    tab.on('Page.frameNavigated', ({ frame }) => {
      if (!frame.parentId) Object.assign(this, { expectedUntil: 0, shown: this.document });
      if (/^https?:/.test(frame.securityOrigin) && !isStub(frame.url)) this.origins.add(frame.securityOrigin);
      if (!frame.parentId) this.answered.clear();
      if (!frame.parentId) this.end((id) => this.pending.get(id)?.loaderId !== frame.loaderId);
      this.lastActivity = performance.now();
    });
  }

  /** How long the newest unfinished request has been running, or undefined when there is none. One that is not a read stays new. */
  get newestPendingMs(): number | undefined {
    const since = [...this.pending.values()]
      .filter(({ isPoll }) => !isPoll)
      .reduce((newest, request) => Math.max(newest, request.since), -1);
    return since < 0 ? undefined : Math.max(1, performance.now() - since);
  }

  get isPolling(): boolean {
    return [...this.pending.values()].some(
      ({ isPoll, since }) => isPoll && performance.now() - since < POLL_PATIENCE_MS,
    );
  }

  /** Whether a request is open whose like has never been answered. One whose like has is a long poll. */
  get awaitsFirstAnswer(): boolean {
    return [...this.pending.values()].some(({ kinds }) => !kinds.some((kind) => this.answered.has(kind)));
  }

  get awaitsHeaders(): boolean {
    return [...this.pending.values()].some(({ hasHeaders, isPoll }) => !hasHeaders && !isPoll);
  }

  /** The main frame's latest request was refused, so the page stays. Chrome stops loading it all the same. */
  stay(): void {
    this.document = this.shown;
  }

  /** Forgets the last page. */
  restart(): void {
    Object.assign(this, { document: undefined, fetchedData: false });
  }

  get isNavigating(): boolean {
    if (performance.now() < this.expectedUntil) return true;
    return this.document !== undefined && !this.document.response && !this.document.error;
  }

  private follow(tab: Tab, isWorker = false): void {
    this.tokens.followRequests(tab);
    tab.on('Network.requestWillBeSent', ({ requestId, request, type = 'Other', frameId, loaderId }) => {
      if (!AWAITED_TYPES.has(type) || isStub(request.url)) return;
      const kinds = type === 'XHR' || type === 'Fetch' ? kindsOf(request) : [];
      const [byPath, byAddress] = kinds.map((kind) => this.answered.get(kind));
      const now = performance.now();
      const isPoll =
        (byAddress?.count ?? 0) >= 2 || (byPath !== undefined && byPath.count >= 4 && now - byPath.at >= POLL_REST_MS);
      if (!isPoll) this.lastActivity = now;
      this.fetchedData ||= kinds.length > 0;
      this.pending.set(requestId, {
        kinds,
        isPoll,
        since: request.method === 'GET' || isPoll ? now : Infinity,
        frameId,
        loaderId,
        sessionId: tab.sessionId,
      });
      if (!loaderId && !isWorker) void this.awaitWorkerScript(tab, requestId);
      if (type === 'Document' && frameId === tab.targetId)
        Object.assign(this, { document: { requestId, url: request.url, method: request.method }, expectedUntil: 0 });
    });
    tab.on('Network.responseReceived', ({ requestId, response }) => {
      if (this.document?.requestId === requestId) this.document.response = response;
      Object.assign(this.pending.get(requestId) ?? {}, { hasHeaders: true });
      if (response.mimeType === 'text/event-stream') this.end((id) => id === requestId);
    });
    tab.on('Network.webSocketCreated', () => {
      this.fetchedData = true;
    });
    tab.on('Network.loadingFinished', ({ requestId }) => this.end((id) => id === requestId));
    tab.on('Network.loadingFailed', ({ requestId, errorText }) => {
      if (this.document?.requestId === requestId) this.document.error = errorText;
      this.end((id) => id === requestId);
    });
  }

  /**
   * A worker's script has no loader, and the worker's id. Its end is reported to the worker, so it is never heard for one
   * that is shared or was ended early.
   */
  private async awaitWorkerScript(tab: Tab, targetId: string): Promise<void> {
    while (this.pending.has(targetId)) {
      const target = await tab.cdp.send('Target.getTargetInfo', { targetId }).catch(() => undefined);
      if (target?.targetInfo.type === 'worker') await sleep(WORKER_POLL_MS);
      else this.end((id) => id === targetId);
    }
  }

  private end(ended: (requestId: string) => boolean): void {
    for (const id of [...this.pending.keys()].filter(ended)) {
      const { kinds, isPoll } = this.pending.get(id) as Pending;
      const at = performance.now();
      this.pending.delete(id);
      for (const kind of kinds) this.answered.set(kind, { count: (this.answered.get(kind)?.count ?? 0) + 1, at });
      if (!isPoll) this.lastActivity = at;
    }
  }
}

function kindsOf({ method, url, postData = '' }: Protocol.Network.Request): string[] {
  const path = `${method} ${url.split('?')[0]}`;
  return [path, `${path} ${`${url} ${postData.slice(0, 500)}`.replace(/\d{10,}|"id": ?\d+/g, '')}`];
}
