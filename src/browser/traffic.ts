import { setTimeout as sleep } from 'node:timers/promises';
import type { Protocol } from 'devtools-protocol';
import { isStub } from './storage.js';
import { Tab } from './tab.js';
import type { TokenWatch } from './watch-tokens.js';

const AWAITED_TYPES = new Set(['Document', 'XHR', 'Fetch', 'Script', 'Stylesheet']);
const WORKER_POLL_MS = 100;

/** The main frame's latest request for a document. */
export interface DocumentLoad {
  requestId: string;
  url: string;
  response?: Protocol.Network.Response;
  /** Chrome's name for why it failed. */
  error?: string;
}

/** Follows the requests of one tab. */
export class Traffic {
  document?: DocumentLoad;
  /** Every origin that a frame of the tab has shown. */
  readonly origins = new Set<string>();
  lastActivity = performance.now();
  private readonly pending = new Map<
    string,
    { since: number; frameId?: string; loaderId: string; sessionId: string }
  >();

  constructor(
    tab: Tab,
    private readonly tokens: TokenWatch,
  ) {
    this.follow(tab);
    // A worker's requests are reported to the worker, which waits for this before it starts.
    tab.on('Target.attachedToTarget', ({ targetInfo, sessionId }) => {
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
    tab.on('Page.frameNavigated', ({ frame }) => {
      if (/^https?:/.test(frame.securityOrigin) && !isStub(frame.url)) this.origins.add(frame.securityOrigin);
      if (!frame.parentId) this.end((id) => this.pending.get(id)?.loaderId !== frame.loaderId);
      this.lastActivity = performance.now();
    });
  }

  /** How long the newest unfinished request has been running, or undefined when there is none. One that is not a read stays new. */
  get newestPendingMs(): number | undefined {
    const since = [...this.pending.values()].reduce((newest, request) => Math.max(newest, request.since), -1);
    return since < 0 ? undefined : Math.max(1, performance.now() - since);
  }

  get isNavigating(): boolean {
    return this.document !== undefined && !this.document.response && !this.document.error;
  }

  private follow(tab: Tab, isWorker = false): void {
    this.tokens.followRequests(tab);
    tab.on('Network.requestWillBeSent', ({ requestId, request, type = 'Other', frameId, loaderId }) => {
      if (!AWAITED_TYPES.has(type) || isStub(request.url)) return;
      this.lastActivity = performance.now();
      this.pending.set(requestId, {
        since: request.method === 'GET' ? this.lastActivity : Infinity,
        frameId,
        loaderId,
        sessionId: tab.sessionId,
      });
      if (!loaderId && !isWorker) void this.awaitWorkerScript(tab, requestId);
      if (type === 'Document' && frameId === tab.targetId) this.document = { requestId, url: request.url };
    });
    tab.on('Network.responseReceived', ({ requestId, response }) => {
      if (this.document?.requestId === requestId) this.document.response = response;
      if (response.mimeType === 'text/event-stream') this.end((id) => id === requestId);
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
      this.pending.delete(id);
      this.lastActivity = performance.now();
    }
  }
}
