// Carries out what the person asks for in the popup. The browser's own prompt closes the popup, so all of it runs here.
import type { Offer, Place } from '../protocol.js';
import { readCookies } from './cookies.js';
import type { HostPort } from './host-port.js';
import type { Outcome, PopupMessage, PopupState } from './popup-messages.js';
import { isOfSite, readTab } from './read-tab.js';
import { noteComparison, storeIdOf, storeOfTab } from './stores.js';

/** A permission that comes later than this after the click was not given for it. */
const PROMPT_MS = 2 * 60_000;

interface Shown extends Place {
  tabId: number;
  offer: Offer;
}

interface Intent extends Shown {
  keep?: string;
  despiteRisks?: boolean;
  at: number;
}

export class Wishes {
  outcome?: Outcome;
  private shown?: Shown;
  /** A press of Share that waits for the browser's permission. */
  private intent?: Intent;
  private busy = 0;

  constructor(
    private readonly host: HostPort,
    private readonly changed: () => void,
  ) {}

  get state(): PopupState {
    const { shown, outcome, host } = this;
    const isShared = host.overview.shares.some(
      ({ site, store }) => site === shown?.offer.site && store === shown.store,
    );
    return { ...host.overview, trouble: host.trouble, offer: shown?.offer, isShared, isBusy: this.busy > 0, outcome };
  }

  /** Whether a permission may be about to be used. */
  get isUnderway(): boolean {
    return this.busy > 0 || Date.now() - (this.intent?.at ?? 0) < PROMPT_MS || this.outcome?.risks !== undefined;
  }

  take(message: PopupMessage): Promise<void> {
    if (message.type !== 'opened') this.outcome = undefined;
    return this.reporting(() => this.act(message));
  }

  /** Call it when the browser has given a permission. It shares nothing unless the person has just asked for that site. */
  permitted(): Promise<void> {
    return this.reporting(() => this.shareIfPermitted());
  }

  private async reporting(work: () => Promise<unknown>): Promise<void> {
    this.busy++;
    await work().catch((error) => {
      this.outcome = { text: error.message, isError: true };
    });
    this.busy--;
    this.changed();
  }

  private async act(message: PopupMessage): Promise<unknown> {
    const { host, shown } = this;
    if (message.type === 'opened') return this.look(message.tabId);
    if (message.type === 'deny') return host.call('deny', { request: message.request });
    if (message.type === 'stop') {
      this.outcome = await host.call('stop', { share: message.share });
      return this.look(shown?.tabId);
    }
    if (message.type === 'open') {
      const { url = '' } = host.overview.requests.find(({ id }) => id === message.request) ?? {};
      return /^https?:/.test(url) && chrome.tabs.create({ url });
    }
    this.intent = undefined;
    if (!shown || message.type === 'declined') return undefined;
    const { url, offer } = shown;
    if (message.type === 'agree')
      return host.call('agree', { url, request: offer.request }).then(() => this.look(shown.tabId));
    if (message.type === 'share') {
      this.intent = { ...shown, ...message, at: Date.now() };
      return this.shareIfPermitted();
    }
    // The window stays open for minutes, and the popup is not kept waiting for it.
    host.call('login', { url, keep: message.keep, request: offer.request }).then(
      (outcome) => this.reporting(async () => Object.assign(this, { outcome })),
      (error) => this.reporting(() => Promise.reject(error)),
    );
    this.outcome = { text: 'A login window is opening. Sign in there.' };
    return undefined;
  }

  private async look(tabId: number | undefined): Promise<void> {
    this.shown = undefined;
    await this.host.ready();
    const tab = tabId === undefined ? undefined : await chrome.tabs.get(tabId);
    const store = tab && (await storeOfTab(tab));
    if (this.host.trouble || tabId === undefined || !store || !tab?.url || !/^https?:/.test(tab.url)) return;
    const place = { url: tab.url, store };
    this.shown = { ...place, tabId, offer: await this.host.call('offer', place) };
  }

  private async shareIfPermitted(): Promise<void> {
    const { intent } = this;
    if (!intent || !(await chrome.permissions.contains({ origins: [intent.offer.pattern] }))) return;
    if (this.intent !== intent || Date.now() - intent.at > PROMPT_MS) return;
    this.intent = undefined;
    this.changed();
    try {
      await this.share(intent);
    } finally {
      this.changed();
      // It fails where the popup is still open, and in a browser that wants a click for it. The badge tells there.
      await chrome.action.openPopup().catch(() => {});
    }
  }

  private async share({ tabId, store, offer, keep, despiteRisks }: Intent): Promise<void> {
    const { url = '' } = await chrome.tabs.get(tabId);
    const storeId = await storeIdOf(store);
    if (!storeId || !isOfSite(url, offer))
      throw new Error(`The tab has left ${offer.site}, so nothing was shared. Open the site, and press Share again.`);
    const page = await readTab(tabId, offer);
    const cookies = await readCookies(offer.domain, storeId);
    const { id, risks } = await this.host.call('share', {
      url,
      store,
      cookies,
      ...page,
      keep,
      request: offer.request,
      despiteRisks,
    });
    if (!id) {
      this.outcome = { site: offer.site, risks, keep };
      return;
    }
    await noteComparison(id);
    await this.host
      .call('offer', { url, store })
      .then((now) => Object.assign(this, { shown: { url, store, tabId, offer: now } }));
  }
}
