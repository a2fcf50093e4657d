// Decides on each request that the pages of a read make in the browser.
import type { EventOf } from '../../../web/chrome/cdp.js';
import type { Context, Page } from '../../../web/chrome/context.js';
import { continuing, correctionsFor } from '../../../web/chrome/paused-request.js';
import { isStub } from '../../../web/chrome/state/storage.js';
import { Tab } from '../../../web/chrome/tab.js';
import type { NavigationRules } from '../http/navigation.js';
import type { StoppedForm, Submission } from '../no-harm/sign-on-forms.js';
import { SignOutAhead } from '../no-harm/unsafe-addresses.js';
import { FormGuard } from './form-guard.js';

type Paused = EventOf<'Fetch.requestPaused'>;

export const PAUSED = (['Document', 'XHR', 'Fetch', 'Image', 'Ping', 'Other'] as const).map((resourceType) => ({
  resourceType,
}));

/** No image is fetched. Each is answered with one clear pixel, since some pages draw only once an image has loaded. */
const PIXEL = {
  responseCode: 200,
  responseHeaders: [{ name: 'content-type', value: 'image/gif' }],
  body: 'R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7',
};
/** A page that keeps asking for images is a slide show, and is not waited for. */
const MAX_AWAITED_IMAGES = 10;

export interface ReadRules extends Pick<NavigationRules, 'admit'> {
  /** Undefined for a form that may be sent, after these addresses. */
  stopsForm(form: Submission, visited: URL[]): StoppedForm | undefined;
}

export class ReadRequests {
  /** Why the tab itself was kept from going on, if it was. */
  refusal?: unknown;
  stopped?: StoppedForm;
  visited: URL[] = [];
  warnings = new Set<string>();
  private rules?: ReadRules;
  private images = 0;
  private readonly forms = new FormGuard();

  constructor(
    private readonly context: Context,
    private readonly page: Page,
  ) {
    page.tab.on('Fetch.requestPaused', (paused) => this.decide(paused));
    this.follow(page.tab);
  }

  begin(rules: ReadRules): void {
    Object.assign(this, { rules, refusal: undefined, stopped: undefined, visited: [], warnings: new Set(), images: 0 });
  }

  /** From now on a request stays paused until its page is gone. One that failed could make the page delete its tokens. */
  end(): void {
    this.rules = undefined;
  }

  /** A frame from another site has a process of its own, whose requests are not shown to the tab. */
  private follow(tab: Tab): void {
    this.forms.follow(tab);
    tab.on('Target.attachedToTarget', ({ targetInfo, sessionId }) => {
      if (targetInfo.type !== 'iframe') return;
      const frame = new Tab(tab.cdp, targetInfo.targetId, sessionId);
      frame.on('Fetch.requestPaused', (paused) => {
        const goes = this.rules && this.admitsDocument(paused, this.rules);
        if (goes) frame.post('Fetch.continueRequest', { requestId: paused.requestId });
        else frame.post('Fetch.failRequest', { requestId: paused.requestId, errorReason: 'Aborted' });
      });
      frame.post('Page.enable');
      this.follow(frame);
      frame.post('Fetch.enable', { patterns: [{ resourceType: 'Document' }] });
      frame.post('Target.setAutoAttach', {
        autoAttach: true,
        waitForDebuggerOnStart: true,
        flatten: true,
        filter: [{ type: 'iframe' }],
      });
      frame.post('Runtime.runIfWaitingForDebugger');
    });
  }

  private admitsDocument(paused: Paused, { admit, stopsForm }: ReadRules): boolean {
    const url = new URL(paused.request.url);
    const isTab = paused.frameId === this.page.tab.targetId;
    const form = this.forms.formIn(paused);
    const stopped = form && stopsForm(form, this.visited);
    if (stopped && isTab) {
      this.stopped = stopped;
      this.page.traffic.stay();
    }
    if (stopped) return false;
    if (isTab) this.visited.push(url);
    try {
      admit?.(url, paused.redirectedRequestId !== undefined);
      return true;
    } catch (error) {
      if (isTab) this.refusal = error;
      return false;
    }
  }

  /** A page's scripts may ask for any data, but not for an address that signs out. */
  private signsOut({ request }: Paused, { admit }: ReadRules): boolean {
    try {
      admit?.(new URL(request.url), false);
      return false;
    } catch (error) {
      return error instanceof SignOutAhead;
    }
  }

  /** Scripts and styles may come from the context's cache. A page and its own data never do without asking the site. */
  private decide(paused: Paused): void {
    const { requestId, request, resourceType } = paused;
    const { context, page, rules } = this;
    if (isStub(request.url) || !rules) return;
    if (resourceType === 'Image') {
      if (this.images++ < MAX_AWAITED_IMAGES) page.traffic.lastActivity = performance.now();
      page.tab.post('Fetch.fulfillRequest', { requestId, ...PIXEL });
      return;
    }
    const refusal = context.refusalOfFrame(page, paused);
    if (refusal) this.warnings.add(refusal);
    // Nothing waits for a tab's icon, so a token that came back with it could be lost.
    const isIcon = resourceType === 'Other' && request.headers.Accept?.startsWith('image/');
    // A page that is fetched ahead of a click would be asked for with no rule applied.
    const isAhead = Object.keys(request.headers).some((name) => /^(sec-)?purpose$/i.test(name));
    const corrections = correctionsFor(request, context.mirror.successors);
    const isRefused =
      refusal ||
      isIcon ||
      isAhead ||
      (resourceType === 'Document' ? !this.admitsDocument(paused, rules) : this.signsOut(paused, rules));
    if (isRefused || corrections === 'outdated') {
      page.tab.post('Fetch.failRequest', { requestId, errorReason: 'Aborted' });
      return;
    }
    // On a request to another origin, the header would call for a preflight that the site may refuse.
    const isOwn =
      resourceType === 'Document' ||
      (resourceType !== 'Other' &&
        URL.parse(request.url)?.origin === URL.parse(page.traffic.document?.url ?? '')?.origin);
    const revalidation = /^(Document|XHR|Fetch)$/.test(resourceType) && { 'Cache-Control': 'max-age=0' };
    const added = isOwn ? { ...revalidation, ...context.authorizationFor(page, paused) } : undefined;
    if (context.session) {
      context.flights.note(paused);
      context.flights.send(paused);
    }
    page.tab.post('Fetch.continueRequest', continuing(paused, added, corrections));
  }
}
