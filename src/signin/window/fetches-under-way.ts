import type { Tab } from '../../web/chrome/tab.js';

/** No page waits for a picture, a stream of events or a socket before it moves on. */
const isIncidentalRequest = (headers: Record<string, string>) =>
  Object.entries(headers).some(
    ([name, value]) =>
      /^upgrade$/i.test(name) || (/^accept$/i.test(name) && /^(image|video|audio)\/|event-stream/.test(value)),
  );

/** Counts a tab's unanswered requests, from the events that hold no request's body. */
export class FetchesUnderWay {
  private readonly open = new Set<string>();
  /** Chrome may tell of a request's end before its start. */
  private readonly ended = new Set<string>();

  constructor(tab: Tab) {
    const end = ({ requestId }: { requestId: string }) => {
      this.open.delete(requestId);
      this.ended.add(requestId);
    };
    tab.on('Network.requestWillBeSentExtraInfo', ({ requestId, headers }) => {
      if (!this.ended.has(requestId) && !isIncidentalRequest(headers)) this.open.add(requestId);
    });
    tab.on('Network.loadingFinished', end);
    tab.on('Network.loadingFailed', end);
    tab.on('Network.responseReceived', end);
    tab.on('Page.frameNavigated', ({ frame }) => frame.parentId || this.open.clear());
  }

  get count(): number {
    return this.open.size;
  }
}
