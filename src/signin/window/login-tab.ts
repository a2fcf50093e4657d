import { within } from '../../base/async.js';
import type { SiteState } from '../../store/session/state.js';
import { askAsStranger, type StrangersAnswer } from '../../web/chrome/in-page/page-status.js';
import { serialisePage } from '../../web/chrome/in-page/serialise.js';
import { type LivePage, lookAt } from '../../web/chrome/look-at-tab.js';
import { isStub } from '../../web/chrome/state/storage.js';
import type { Tab } from '../../web/chrome/tab.js';
import { MAX_NESTING } from '../../web/html/limits.js';
import { patternOf, withoutOneTimeParts } from '../../web/signs/addresses.js';
import { FetchesUnderWay } from './fetches-under-way.js';

/** A page that is busy or showing a dialog answers late or never. */
export const LOOK_TIMEOUT_MS = 2000;
export const NO_STATE: SiteState = { cookies: [], storage: [] };

const MAX_DOCUMENT_BYTES = 2 * 1024 * 1024;
const DEVICE_BINDING = /^sec(ure)?-session-registration$/i;

/** What a tab needs from its window, and what it reports to it. */
export interface TabOwner {
  /** A number that no other document in the window has. */
  nextDocument(): number;
  siteState(): Promise<SiteState>;
  /** The page sent a form or a request for data, or changed its own address. */
  submitted(): void;
  /** The tab, or a frame in it, shows a new document. */
  navigated(address: string, isFrame: boolean): void;
  documentParsed(): void;
  /** The tab's own document was answered with 401. */
  unauthorised(address: string, headers: Record<string, string>): void;
  offeredDeviceBinding(url: URL): void;
}

/** Undefined when the page does not answer in time. */
export function lookBriefly(tab: Tab): Promise<LivePage | undefined> {
  return within(LOOK_TIMEOUT_MS, lookAt(tab)).catch(() => undefined);
}

/** One tab of a login window: which document it shows, and whether it is about to leave it. */
export class LoginTab {
  usedAt = performance.now();
  navigating = false;
  document: number;
  /** The site's cookies and storage when the document began. */
  stateAtLoad = Promise.resolve(NO_STATE);
  /** What a visitor without cookies gets, by this document's addresses. */
  strangers = new Map<string, StrangersAnswer | undefined>();
  readonly requests: FetchesUnderWay;
  private address?: string;
  /** Names the request for its document. */
  private loaderId = '';
  /** The document that a header has told to move on. */
  private leaving?: number;
  /** Where a form was last posted to, until the next navigation is asked for. */
  private postedTo?: string;

  /** @param opener The tab that opened this one, if they can still talk to each other. */
  constructor(
    readonly tab: Tab,
    readonly opener: string | undefined,
    private readonly owner: TabOwner,
  ) {
    this.requests = new FetchesUnderWay(tab);
    this.document = owner.nextDocument();
  }

  /** Whether the page is the very answer to a posted form, which its address would not give again. */
  get showsAnswerToPost(): boolean {
    return this.postedTo !== undefined && this.postedTo === this.address;
  }

  get isMovingOn(): boolean {
    return this.navigating || this.leaving === this.document;
  }

  async follow(): Promise<void> {
    this.followNavigations();
    this.followAnswers();
    await Promise.all([
      this.tab.send('Page.enable'),
      this.tab.send('Network.enable', {
        maxTotalBufferSize: 8 * MAX_DOCUMENT_BYTES,
        maxResourceBufferSize: MAX_DOCUMENT_BYTES,
        maxPostDataSize: 0,
      }),
    ]);
  }

  /** The page as it is drawn now, and as the server sent it. Chrome still has that, so the site is not asked. */
  async drawnAndSent(): Promise<[drawn: string, sent: string] | undefined> {
    const both = Promise.all([
      this.tab.run(serialisePage, ['without-values', MAX_DOCUMENT_BYTES, MAX_NESTING]),
      this.tab.send('Network.getResponseBody', { requestId: this.loaderId }),
    ]);
    const [drawn, sent] = (await within(LOOK_TIMEOUT_MS, both).catch(() => undefined)) ?? [];
    return drawn && sent && !sent.base64Encoded ? [drawn, sent.body] : undefined;
  }

  /** Asks once for an address without cookies. One with a one-time part is left alone: a site may take a second request for theft, and end the session. */
  async askWithoutCookies(url: URL): Promise<void> {
    const { strangers } = this;
    const isRepeatable =
      withoutOneTimeParts(url) === url.href && !patternOf(url).includes('*') && !this.showsAnswerToPost;
    if (strangers.has(url.href) || !isRepeatable) return;
    strangers.set(url.href, await within(LOOK_TIMEOUT_MS, this.tab.run(askAsStranger, [])).catch(() => undefined));
  }

  private followNavigations(): void {
    const { tab, owner } = this;
    const used = () => {
      owner.submitted();
      this.usedAt = performance.now();
    };
    tab.on('Page.frameStartedNavigating', ({ frameId, navigationType }) => {
      this.navigating ||= frameId === tab.targetId && !/samedocument/i.test(navigationType);
    });
    tab.on('Page.frameStoppedLoading', ({ frameId }) => {
      this.navigating &&= frameId !== tab.targetId;
    });
    tab.on('Page.frameRequestedNavigation', ({ reason, url, frameId }) => {
      if (frameId === tab.targetId) this.postedTo = reason === 'formSubmissionPost' ? url : undefined;
      if (reason.startsWith('formSubmission')) used();
    });
    // A `Refresh` header leaves no trace in the page.
    tab.on('Page.frameScheduledNavigation', ({ frameId, reason, url }) => {
      if (frameId === tab.targetId && reason === 'httpHeaderRefresh' && url !== this.address)
        this.leaving = this.document;
    });
    tab.on('Page.navigatedWithinDocument', used);
    tab.on('Page.domContentEventFired', () => owner.documentParsed());
    tab.on('Page.frameNavigated', ({ frame }) => {
      if (isStub(frame.url)) return;
      owner.navigated(frame.url, frame.parentId !== undefined);
      if (frame.parentId) return;
      this.navigating = false;
      this.address = frame.url;
      this.loaderId = frame.loaderId;
      this.document = owner.nextDocument();
      this.strangers = new Map();
      if (frame.url.startsWith('http')) this.usedAt = performance.now();
      this.stateAtLoad = owner.siteState().catch(() => NO_STATE);
    });
  }

  private followAnswers(): void {
    const { tab, owner } = this;
    let asked = '';
    tab.on('Page.frameStartedNavigating', ({ frameId, url }) => {
      if (frameId === tab.targetId) asked = url;
    });
    // The header is in the raw answer, and the address in the event after it.
    const offered = new Set<string>();
    const noteBinding = (requestId: string, { url, headers }: { url?: string; headers: object }) => {
      if (Object.keys(headers).some((name) => DEVICE_BINDING.test(name))) offered.add(requestId);
      if (url && offered.delete(requestId)) owner.offeredDeviceBinding(new URL(url));
    };
    tab.on('Network.responseReceivedExtraInfo', (event) => {
      noteBinding(event.requestId, event);
      // Only a challenge to the tab's own document is the site's way of signing in.
      if (event.statusCode === 401 && this.navigating) owner.unauthorised(asked, event.headers);
    });
    tab.on('Network.responseReceived', ({ requestId, response, type }) => {
      noteBinding(requestId, response);
      if (type === 'XHR' || type === 'Fetch') owner.submitted();
    });
  }
}
