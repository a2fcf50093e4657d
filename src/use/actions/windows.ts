import { codeOf, FerryError, messageOf } from '../../base/errors.js';
import type { SeenTokens } from '../../store/redact/seen-tokens.js';
import { withoutQuery } from '../../store/session/reach/site.js';
import type { Cdp, EventOf } from '../../web/chrome/cdp.js';
import { type BoundedSession, Context, type Page, preparePage, SIDE_TAB } from '../../web/chrome/context.js';
import type { Corrections } from '../../web/chrome/paused-request.js';
import { settle } from '../../web/chrome/settle.js';
import { isStub } from '../../web/chrome/state/storage.js';
import { Tab } from '../../web/chrome/tab.js';
import { Blocked } from '../../web/net/guard.js';
import type { OriginFilter } from './origin-filter.js';

const MAX_VISITS = 200;
const MAX_DIALOGS = 10;
const MAX_WARNINGS = 20;

/** The context of one agent page: its tab, the popups that it opens, and what has happened in them. */
export class Windows {
  readonly visited: string[] = [];
  /** Forms sent, and scripts' requests that are not reads. */
  submissions = 0;
  /** A file chooser would have opened. */
  askedForFile = false;
  /** The ids of all the frames that its tabs have had. */
  readonly frames = new Set<string>();
  dialogs: string[] = [];
  warnings: string[] = [];
  dialogAnswer: { accept: boolean; promptText?: string } = { accept: true };
  /** For a page with a session: holds each request until it may go, or rejects. */
  admit?: (paused: EventOf<'Fetch.requestPaused'>) => Promise<Corrections | undefined>;
  /** The newest is the one acted on. */
  private pages: Page[] = [];
  /** The writes that have had no answer yet, by request. */
  private readonly writes = new Map<string, string>();
  private readonly arriving = new Set<Promise<unknown>>();
  private readonly stops: (() => void)[] = [];

  private constructor(
    readonly context: Context,
    readonly filter: OriginFilter,
    private readonly navigated: (frameId: string) => void,
  ) {}

  static async open(
    cdp: Cdp,
    filter: OriginFilter,
    seen: SeenTokens,
    bounded: BoundedSession | undefined,
    navigated: (frameId: string) => void,
  ): Promise<Windows> {
    const allows = (origin: string) => filter.rules.allows(new URL(origin));
    const windows = new Windows(await Context.open(cdp, filter.proxyRules, seen, bounded, allows), filter, navigated);
    // Every new page waits, before its first request, until it has been prepared.
    await cdp.send('Target.setAutoAttach', {
      autoAttach: true,
      waitForDebuggerOnStart: true,
      flatten: true,
      filter: [{ type: 'page' }],
    });
    await new Promise<void>((attached, failed) => {
      windows.stops.push(
        cdp.on('Target.attachedToTarget', ({ targetInfo, sessionId }) => {
          if (targetInfo.type !== 'page' || targetInfo.browserContextId !== windows.context.id) return;
          const tab = new Tab(cdp, targetInfo.targetId, sessionId);
          if (targetInfo.url === SIDE_TAB && !targetInfo.openerId) return tab.post('Runtime.runIfWaitingForDebugger');
          const arrival = windows.adopt(tab).then(attached, failed);
          windows.arriving.add(arrival.finally(() => windows.arriving.clear()));
        }),
        cdp.on('Target.detachedFromTarget', ({ targetId }) => windows.drop(targetId)),
      );
      windows.context.createTarget().catch(failed);
    }).catch((error) => windows.dispose().then(() => Promise.reject(error)));
    return windows;
  }

  get front(): Page {
    const page = this.pages.at(-1);
    if (!page) throw new FerryError('page_closed', 'The page closed or crashed. Open it again with new_page.');
    return page;
  }

  get showsPopup(): boolean {
    return this.pages.length > 1;
  }

  /** Where the tab in front is. */
  async place(): Promise<{ url: string; title: string }> {
    const { url, title } = (await this.context.cdp.send('Target.getTargetInfo', { targetId: this.front.tab.targetId }))
      .targetInfo;
    return { url, title };
  }

  warnOfOpenWrites(): void {
    for (const write of this.writes.values())
      this.warn(`No answer has come yet to ${write}. Use wait_for before you rely on it.`);
  }

  warn(message: string): void {
    if (!this.warnings.includes(message) && this.warnings.length < MAX_WARNINGS) this.warnings.push(message);
  }

  async closePopup(): Promise<void> {
    if (!this.showsPopup)
      throw new FerryError('no_popup', 'No popup is open. Leave popup out to close the page itself.');
    await this.close(this.front.tab);
  }

  /** Waits for what an action caused, which may be in a popup that opens or closes meanwhile. */
  async settle(signal: AbortSignal): Promise<boolean> {
    for (;;) {
      const { front } = this;
      const settled = await settle(front.tab, front.traffic, signal).catch((error) => {
        if (codeOf(error) !== 'page_closed' || this.pages.includes(front)) throw error;
        return false;
      });
      await Promise.all(this.arriving);
      if (front === this.front) return settled;
    }
  }

  dispose(): Promise<void> {
    for (const stop of this.stops) stop();
    return this.context.dispose();
  }

  private async close({ cdp, targetId }: Tab): Promise<void> {
    this.drop(targetId);
    await cdp.send('Target.closeTarget', { targetId });
  }

  private drop(targetId: string | undefined): void {
    this.pages = this.pages.filter(({ tab }) => tab.targetId !== targetId);
  }

  private async adopt(tab: Tab): Promise<void> {
    const isPopup = this.pages.length > 0;
    let shown = false;
    const closeIfEmpty = () => {
      if (isPopup && !shown) this.close(tab).catch(() => {});
    };
    const own = () => this.pages.find((one) => one.tab === tab);
    this.frames.add(tab.targetId);
    tab.on('Page.frameAttached', ({ frameId }) => this.frames.add(frameId));
    this.filter.watch(tab, {
      refused: closeIfEmpty,
      stopsFrame: (paused) => {
        const page = own();
        const refusal = page && this.context.refusalOfFrame(page, paused);
        if (refusal) this.warn(refusal);
        return refusal !== undefined;
      },
      addedHeaders: (paused) => this.context.authorizationFor({ tab, traffic: own()?.traffic }, paused),
      admit: async (paused) =>
        this.admit?.(paused).catch((error) => {
          if (error instanceof FerryError && !(error instanceof Blocked)) this.warn(messageOf(error));
          throw error;
        }),
    });
    tab.on('Page.javascriptDialogOpening', ({ type, message, defaultPrompt }) => {
      const answer = type === 'beforeunload' ? { accept: true } : this.dialogAnswer;
      if (this.dialogs.length < MAX_DIALOGS)
        this.dialogs.push(`${type} ${answer.accept ? 'accepted' : 'dismissed'}: ${message}`);
      tab.post('Page.handleJavaScriptDialog', {
        accept: answer.accept,
        promptText: this.dialogAnswer.promptText ?? defaultPrompt,
      });
    });
    tab.on('Page.frameNavigated', ({ frame }) => {
      this.navigated(frame.id);
      if (frame.parentId || isStub(frame.url) || !/^https?:/.test(frame.url)) return;
      shown = true;
      this.writes.clear();
      this.filter.limitSockets(frame.securityOrigin);
      if (this.visited.length < MAX_VISITS) this.visited.push(withoutQuery(new URL(frame.url)));
    });
    tab.on('Page.fileChooserOpened', () => {
      this.askedForFile = true;
    });
    const answered = (requestId: string) => {
      const write = this.writes.get(requestId);
      this.writes.delete(requestId);
      return write;
    };
    tab.on('Network.responseReceived', ({ requestId, type, frameId, response: { status } }) => {
      const write = answered(requestId);
      if (status < 400) return;
      if (type === 'Document' && frameId === tab.targetId) this.warn(`The site answered with the status ${status}.`);
      else if (write) this.warn(`The site answered ${write} with the status ${status}.`);
    });
    tab.on('Network.loadingFailed', ({ requestId, canceled, errorText }) => {
      const write = answered(requestId);
      if (write && !canceled)
        this.warn(`No answer came to ${write} (${errorText}), so it may not have been carried out.`);
    });
    tab.on('Page.frameRequestedNavigation', ({ reason }) => {
      if (reason === 'formSubmissionGet') this.submissions++;
    });
    tab.on('Network.requestWillBeSent', ({ requestId, request, type = '', redirectResponse }) => {
      if (!/^(Document|XHR|Fetch)$/.test(type) || /^(GET|HEAD|OPTIONS)$/.test(request.method) || redirectResponse)
        return;
      this.submissions++;
      // What a page sends to an origin that is not allowed is told of as blocked.
      const url = new URL(request.url);
      if (this.filter.rules.allows(url)) this.writes.set(requestId, `a ${request.method} to ${withoutQuery(url)}`);
    });
    const preparing = preparePage(tab, this.context, this.filter.patterns(this.context.session !== undefined));
    // The requests of these workers belong to no tab, so they could not be looked at. Sites do without where they are absent.
    if (this.filter.guardsSecrets)
      tab.post('Page.addScriptToEvaluateOnNewDocument', {
        source: 'delete window.SharedWorker; delete Navigator.prototype.serviceWorker',
      });
    // A file chooser would show the page this machine's files, and wait for ever.
    tab.post('Page.setInterceptFileChooserDialog', { enabled: true });
    tab.post('Emulation.setFocusEmulationEnabled', { enabled: true });
    tab.post('Runtime.runIfWaitingForDebugger');
    this.pages.push(await preparing);
  }
}
