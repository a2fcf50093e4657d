import type { Cdp, EventOf } from '../browser/cdp.js';
import { Context, type Page, preparePage } from '../browser/context.js';
import { settle } from '../browser/settle.js';
import { isStub } from '../browser/storage.js';
import type { Guard } from '../guard/guard.js';
import type { Lease } from '../session/access.js';
import { siteOf } from '../session/site.js';
import { type Session, withRotation } from '../session/state.js';
import { fingerprint } from '../session/tracked.js';
import { networkFailure } from './failures.js';
import { loadFailure, renderedDocument } from './rendered.js';
import type { Fetched } from './result.js';

const ALWAYS_FRESH = (['Document', 'XHR', 'Fetch'] as const).map((resourceType) => ({ resourceType }));

const digest = (items: object[]) => items.map(fingerprint).sort().join();

/** A context and its one tab, in which one session's pages are read one after another. */
export class Desk {
  /** False once a page has left something running that the next must not inherit. */
  isReusable = true;
  /** Digests of the session's cookies and storage that the context matches. */
  private matches: { cookies?: string; storage?: string } = {};
  private warnings = { cookies: [] as string[], storage: [] as string[] };
  private site?: string;

  private constructor(
    private readonly context: Context,
    private readonly page: Page,
    private readonly guard: Guard,
    private readonly causes: Map<string, unknown>,
  ) {
    const { tab } = page;
    tab.on('Page.javascriptDialogOpening', ({ type }) =>
      tab.post('Page.handleJavaScriptDialog', { accept: type === 'beforeunload' }),
    );
    tab.on('Fetch.requestPaused', (paused) => this.revalidate(paused));
    tab.on('Page.windowOpen', () => {
      this.isReusable = false;
    });
  }

  static async open(cdp: Cdp, guard: Guard, session: Session | undefined): Promise<Desk> {
    const causes = new Map<string, unknown>();
    const context = await Context.open(
      cdp,
      {
        guard: () => guard,
        failed: (url, error) => causes.set(url.host, error),
      },
      session,
    );
    try {
      return new Desk(context, await preparePage(await context.newTab(), session, ALWAYS_FRESH), guard, causes);
    } catch (error) {
      await context.dispose();
      throw error;
    }
  }

  get cdp(): Cdp {
    return this.context.cdp;
  }

  /** Storage is restored only once, so storage that changed elsewhere needs a new desk. So do new address rules. */
  suits(session: Session | undefined, guard: Guard): boolean {
    return guard === this.guard && session !== undefined && digest(session.storage) === this.matches.storage;
  }

  async load(session: Session | undefined): Promise<void> {
    this.site = session?.site;
    if (!session) return;
    if (digest(session.cookies) !== this.matches.cookies)
      this.warnings.cookies = await this.context.setCookies(session);
    if (this.matches.storage === undefined)
      this.warnings.storage = await this.context.setStorage(this.page.tab, session);
  }

  async read(url: URL, raw: boolean, signal: AbortSignal): Promise<Fetched | undefined> {
    const { page, causes } = this;
    causes.clear();
    page.traffic.document = undefined;
    const { errorText, isDownload } = await page.tab.send('Page.navigate', { url: url.href });
    if (isDownload) return undefined;
    if (errorText && !page.traffic.document) throw networkFailure(errorText, url);
    const unsettled = !(await settle(page.tab, page.traffic, signal));
    const failure = loadFailure(page, causes);
    if (failure) throw failure;
    const document = await renderedDocument(page, raw);
    const warnings = [...this.warnings.cookies, ...this.warnings.storage];
    return (
      document && {
        ...document,
        unsettled,
        authenticated: siteOf(document.url) === this.site,
        warnings: warnings.length > 0 ? warnings : undefined,
      }
    );
  }

  /** Ends the page and stores what it changed. */
  async putAway(lease: Lease): Promise<void> {
    const sent = lease.session;
    if (!sent) return;
    const changes = await this.context.park(this.page, sent.site);
    lease.store(changes);
    // Worked out and not read back: the vault may also hold another process's changes, which the context lacks.
    const { cookies, storage } = withRotation(sent, changes);
    this.matches = { cookies: digest(cookies), storage: digest(storage) };
  }

  /** Stores what can still be read after a failure. */
  async salvage(lease: Lease): Promise<void> {
    const { site } = this;
    if (!site) return;
    await this.context
      .changedCookies(site)
      .then((changes) => lease.store(changes))
      .then(() => this.putAway(lease))
      .catch(() => {});
  }

  dispose(): Promise<void> {
    return this.context.dispose();
  }

  /** Scripts and styles may come from the context's cache. A page and its own data never do without asking the site. */
  private revalidate({ requestId, request, resourceType }: EventOf<'Fetch.requestPaused'>): void {
    if (isStub(request.url)) return;
    // On a request to another origin, the header would call for a preflight that the site may refuse.
    const own =
      resourceType === 'Document' ||
      URL.parse(request.url)?.origin === URL.parse(this.page.traffic.document?.url ?? '')?.origin;
    const headers = Object.entries({ 'Cache-Control': 'max-age=0', ...request.headers }).map(([name, value]) => ({
      name,
      value,
    }));
    this.page.tab.post('Fetch.continueRequest', { requestId, headers: own ? headers : undefined });
  }
}
