// Keeps the pages of a read in the browser from submitting forms.
import type { EventOf } from '../../../web/chrome/cdp.js';
import { keepFormsFromScripts } from '../../../web/chrome/in-page/forms.js';
import { partsOf } from '../../../web/chrome/paused-request.js';
import type { Tab } from '../../../web/chrome/tab.js';
import type { Submission } from '../no-harm/sign-on-forms.js';

export class FormGuard {
  /** The frames that are about to send a form by GET, whose request looks like any other. */
  private readonly sending = new Set<string>();
  /** What each frame shows. */
  private readonly addresses = new Map<string, string>();

  /** For a tab, or a frame in a process of its own. */
  follow(tab: Tab): void {
    tab.on('Page.frameRequestedNavigation', ({ frameId, reason }) => {
      if (reason === 'formSubmissionGet') this.sending.add(frameId);
      else this.sending.delete(frameId);
    });
    tab.on('Page.frameNavigated', ({ frame }) => {
      if (frame.id === tab.targetId && !frame.parentId) this.addresses.clear();
      this.addresses.set(frame.id, frame.url);
    });
    tab.post('Page.addScriptToEvaluateOnNewDocument', { source: `(${keepFormsFromScripts})()` });
  }

  /** The form that a request for a document would submit, if any. A redirect only carries on what was let through. */
  formIn({ request, frameId, redirectedRequestId }: EventOf<'Fetch.requestPaused'>): Submission | undefined {
    const isForm = this.sending.delete(frameId) || request.method !== 'GET';
    if (!isForm || redirectedRequestId) return undefined;
    const to = new URL(request.url);
    const sender = [request.headers.Origin, request.headers.Referer, this.addresses.get(frameId)]
      .map((address) => URL.parse(address ?? ''))
      .find((url) => url?.protocol.startsWith('http'));
    const fields = request.method === 'GET' ? to.searchParams : new URLSearchParams(partsOf(request).body);
    return { from: sender ?? to, to, fields };
  }
}
