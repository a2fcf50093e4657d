// Notices, in any tab or popup of a login window, that a sign-in provider has turned the person away.
import { siteOf } from '../../store/session/reach/site.js';
import type { Tab } from '../../web/chrome/tab.js';
import { isLoginUrl } from '../../web/signs/addresses.js';
import { loginFormsOf } from '../../web/signs/forms.js';
import { lookBriefly } from './login-tab.js';

/** OpenID Connect's answers to a silent try, after which an application goes on to the login form. */
const ONLY_WANTS_THE_PERSON = /^(login|interaction|consent|account_selection)_required$/;
/** A hint, which only makes us look at the page. A provider may refuse with status 200. */
const ENDS_IN_REFUSAL = /(rejected|denied|blocked)\/?$/i;

/** Whether an address carries a provider's error back to an application, as in RFC 6749, section 4.1.2.1. */
function carriesOAuthError({ searchParams, hash }: URL): boolean {
  return [searchParams, new URLSearchParams(hash.slice(1))].some(
    (answer) => answer.has('error') && answer.has('state') && !ONLY_WANTS_THE_PERSON.test(answer.get('error') ?? ''),
  );
}

export class ProviderRefusals {
  /** The tabs whose page may be a refusal, each with what to say if it is. */
  private readonly suspects = new Map<Tab, string>();
  /** A popup may have had its first answer before we could listen, so its page is asked. */
  private readonly unheard = new Set<Tab>();
  private hasOAuthError = false;

  constructor(private readonly site: string) {}

  follow(tab: Tab): void {
    this.unheard.add(tab);
    tab.on('Network.requestWillBeSent', ({ type, frameId, request }) => {
      if (type !== 'Document' || frameId !== tab.targetId) return;
      const url = URL.parse(request.url + (request.urlFragment ?? ''));
      this.hasOAuthError ||= url !== null && carriesOAuthError(url);
    });
    tab.on('Network.responseReceived', ({ type, frameId, response }) => {
      if (type === 'Document' && frameId === tab.targetId) this.arrived(tab, response.url, response.status);
    });
    tab.on('Page.navigatedWithinDocument', ({ frameId, url, navigationType }) => {
      if (frameId === tab.targetId && navigationType !== 'fragment') this.arrived(tab, url);
    });
  }

  forget(targetId: string): void {
    for (const tabs of [this.suspects, this.unheard])
      for (const tab of tabs.keys()) if (tab.targetId === targetId) tabs.delete(tab);
  }

  /** What shows a refusal, in a sentence. A page that still asks for a credential is none, whatever its status or address. */
  async find(): Promise<string | undefined> {
    for (const tab of this.unheard) {
      const page = await lookBriefly(tab);
      if (page && page.url.href !== 'about:blank' && this.unheard.has(tab))
        this.arrived(tab, page.url.href, page.status);
    }
    for (const [tab, sentence] of this.suspects) {
      const page = await lookBriefly(tab);
      if (!page || page.loading || this.suspects.get(tab) !== sentence) continue;
      if (loginFormsOf(page.facts, []).length === 0) return sentence;
    }
    return this.hasOAuthError ? 'The sign-in provider answered with an error.' : undefined;
  }

  private arrived(tab: Tab, address: string, status?: number): void {
    this.unheard.delete(tab);
    this.suspects.delete(tab);
    const url = URL.parse(address);
    if (!url?.protocol.startsWith('http')) return;
    const isProvider = siteOf(url) !== this.site;
    // The site's own 403 is how many sites greet every visitor.
    if (isProvider && status === 403) this.suspects.set(tab, `${url.host} answered with status 403.`);
    else if (ENDS_IN_REFUSAL.test(url.pathname) && (isProvider || isLoginUrl(url)))
      this.suspects.set(tab, `${url.host} seems to have refused this sign-in.`);
  }
}
