import { within } from '../../base/async.js';
import { Denied, FerryError, orUndefined } from '../../base/errors.js';
import { SECOND } from '../../base/time.js';
import type { Lease } from '../../store/session/access.js';
import { parseUrl } from '../../store/session/reach/site.js';
import type { Session } from '../../store/session/state.js';
import type { Home } from '../../store/vault/home.js';
import type { Cdp } from '../../web/chrome/cdp.js';
import type { BoundedSession } from '../../web/chrome/context.js';
import { hasFocus, takeDownloadRequest } from '../../web/chrome/in-page/controls.js';
import { type LivePage, lookAt } from '../../web/chrome/look-at-tab.js';
import { unlessGone } from '../../web/chrome/settle.js';
import type { OriginRules } from '../../web/net/origins.js';
import { judgeSignIn, type SignIn } from '../../web/signs/judge.js';
import { loadFailure } from '../read/browser/tab-document.js';
import { BoundSecrets } from './credentials/bound-secrets.js';
import { beginAttempt, checkCoolDown } from './credentials/cooldown.js';
import { type Credential, checkBinding, resolveReference } from './credentials/references.js';
import { Control, isSameNode } from './input/control.js';
import { type HistoryMove, moveInHistory } from './input/history.js';
import type { Key } from './input/keys.js';
import { refuseTypeAhead } from './input/type-ahead.js';
import { OriginFilter } from './origin-filter.js';
import { Elements, type Uid } from './seeing/elements.js';
import { readTree } from './seeing/snapshot.js';
import { type Collected, NO_FOLDER, Transfers } from './transfers.js';
import { Windows } from './windows.js';

/** One agent's work in one isolated context. */
export class AgentPage {
  signIn: SignIn = 'not_attempted';
  formsSubmitted = 0;
  /** It has a session, and its last step ended on a login page. */
  isAtWall = false;
  windows!: Windows;
  transfers!: Transfers;
  readonly elements = new Elements(() => this.noteTokens().then(() => this.home.redactor.locator()));
  /** The step that is under way should lead to a download. */
  private expectsDownload = false;

  private constructor(
    /** That of the call which opened the page. Its redactor goes on learning the page's tokens. */
    readonly home: Home,
    readonly lease: Lease | undefined,
  ) {}

  /** The context is for the session of `bounded`. With a lease, what the site then changes goes back to the vault. */
  static async open(
    cdp: Cdp,
    home: Home,
    rules: OriginRules,
    lease?: Lease,
    bounded: BoundedSession | undefined = lease,
  ): Promise<AgentPage> {
    const agentPage = new AgentPage(home, lease);
    const filter = new OriginFilter(rules, new BoundSecrets(home.settings.browser.credentials));
    agentPage.windows = await Windows.open(cdp, filter, home.seen, bounded, (frameId) =>
      agentPage.elements.forgetFrame(frameId),
    );
    const { windows } = agentPage;
    agentPage.transfers = new Transfers(home, windows.context);
    await agentPage.transfers
      .watchDownloads((frameId) => windows.frames.has(frameId))
      .catch((error) => windows.dispose().then(() => Promise.reject(error)));
    return agentPage;
  }

  load(session: Session): Promise<string[]> {
    return this.windows.context.mirror.load(this.windows.front.tab, session);
  }

  async navigate(url: URL, signal: AbortSignal): Promise<boolean> {
    const { front, filter } = this.windows;
    filter.rules.admit(url);
    this.home.expectTokensOf(url);
    const { isDownload } = await front.tab.send('Page.navigate', { url: url.href });
    this.expectsDownload = isDownload === true;
    if (isDownload && !this.home.settings.files.directory)
      throw new FerryError(
        'unsupported_type',
        `That address is a download. If it is text, a PDF or an Office file, scrape_page reads it. ${NO_FOLDER}`,
      );
    return this.arrive(signal);
  }

  async moveInHistory(move: HistoryMove, signal: AbortSignal): Promise<void> {
    const { front } = this.windows;
    await moveInHistory(front, move);
    await this.arrive(signal).catch((error) => {
      if (front.traffic.document?.error !== 'net::ERR_CACHE_MISS') throw error;
      throw new FerryError(
        'no_history',
        'That page was the answer to a form, which is not sent again. Give a url instead.',
      );
    });
  }

  /** An address as an agent wrote it, made absolute. One with no scheme is relative, unless it names an allowed origin or a port. */
  resolve(address: string, base: string): string {
    const text = address.trim();
    const isHost =
      /^[\w[]/.test(text) &&
      (/^[^/?#]*:\d/.test(text) || orUndefined(() => this.windows.filter.rules.allows(parseUrl(text))));
    return isHost ? text : (URL.parse(text, base)?.href ?? text);
  }

  /** Does something, and waits for what it causes. If it `mayLogIn` and a password is waiting in its field, that is judged. */
  async act(action: () => Promise<unknown>, mayLogIn: boolean, signal: AbortSignal): Promise<void> {
    const { windows } = this;
    const before = windows.submissions;
    const password = mayLogIn ? await this.waitingPassword() : undefined;
    const form = password && (await this.look());
    const takeBack = password && beginAttempt(this.home, password);
    try {
      // A popup that closes itself takes the answer to the click with it.
      await action().catch((error) => (error.code === 'page_closed' ? undefined : Promise.reject(error)));
      await windows.settle(signal);
    } finally {
      if (windows.submissions > before) this.formsSubmitted++;
      else takeBack?.('not_made');
    }
    if (!form || !takeBack || windows.submissions === before) return;
    this.signIn = judgeSignIn(await this.look(), form);
    if (this.signIn === 'succeeded') takeBack('succeeded');
  }

  click(control: Control, signal: AbortSignal): Promise<void> {
    return this.act(() => control.click(), control.state.kind === 'other', signal);
  }

  /** Checks every field and reference first, so that a refusal types nothing. */
  async fill(fields: { control: Control; value: string }[], signal: AbortSignal): Promise<void> {
    const planned = fields.map(({ control, value }) => {
      const credential = resolveReference(this.home, value);
      control.checkFillable(credential !== undefined);
      if (credential) checkBinding(this.home, credential.service, control.state.origin);
      if (credential?.field === 'PASS') checkCoolDown(this.home, credential);
      return { control, credential, text: credential?.value ?? value };
    });
    for (const { control, credential, text } of planned) {
      const { ref } = control;
      const others = this.elements.secretFields.filter((field) => !isSameNode(field.ref, ref));
      if (credential) this.elements.secretFields = [...others, { ref, credential }];
      if (credential) this.entrust(credential, control.state.origin);
      await control.fill(text, this.home.redactor.valueFinder()(text));
      if (!credential) this.elements.secretFields = others;
    }
    await this.windows.settle(signal);
  }

  /** Notes that a page of this origin is about to get a secret, which its requests must then not carry elsewhere. */
  entrust(credential: Credential, origin: string): void {
    const { filter } = this.windows;
    filter.secrets.add(credential);
    filter.limitSockets(origin);
  }

  async press(key: Key, signal: AbortSignal): Promise<void> {
    // With one character changed, a secret would no longer be recognised when the page shows it.
    for (const { ref } of key.leavesText ? [] : this.elements.holdingValues(this.home.redactor.valueFinder())) {
      if (!(await (await Control.resolve(ref))?.call(hasFocus))) continue;
      throw new Denied(
        'secret_field',
        'A field that holds a credential or a hidden value takes only Enter, Tab and Escape. Use fill to replace its value.',
      );
    }
    const { tab } = this.windows.front;
    if (key.isCharacter) {
      const lines = await readTree(tab);
      await this.noteTokens();
      await refuseTypeAhead(lines, this.home.redactor.valueFinder());
    }
    const press = async () => {
      for (const event of key.events) await tab.send('Input.dispatchKeyEvent', event);
    };
    await this.act(press, key.name === 'Enter' || key.name === 'Space', signal);
  }

  /** The element of a uid. Its label goes into `note`, for the audit trail. */
  async control(uid: Uid, note: { field?: string } = {}): Promise<Control> {
    const control = await this.elements.control(this.windows.front.tab, uid);
    note.field = control.ref.label;
    return control;
  }

  /** Chrome tells of a download only once its answer has begun, so the page is asked whether it has started one. */
  async collectDownloads(): Promise<Collected> {
    const { expectsDownload } = this;
    this.expectsDownload = false;
    const hasAsked = await within(SECOND, this.windows.front.tab.run(takeDownloadRequest, [])).catch(unlessGone);
    return this.transfers.collect(expectsDownload || hasAsked === true, () => this.noteTokens());
  }

  look(): Promise<LivePage> {
    return lookAt(this.windows.front.tab);
  }

  /** Brings the redactor up to date with what the context holds, and with what the vault holds for the sites it has shown. */
  async noteTokens(): Promise<void> {
    const { context, front } = this.windows;
    for (const origin of front.traffic.origins) this.home.expectTokensOf(new URL(origin));
    await context.noteTokens(front);
  }

  private async waitingPassword(): Promise<Credential | undefined> {
    for (const { ref, credential } of this.elements.secretFields) {
      if (credential.field === 'PASS' && (await Control.resolve(ref))?.state.filled) return credential;
    }
    return undefined;
  }

  /** Waits for the page that a navigation leads to. False when it had not settled. */
  private async arrive(signal: AbortSignal): Promise<boolean> {
    const { front, filter } = this.windows;
    const settled = await this.windows.settle(signal);
    const failure =
      front.traffic.document?.error === 'net::ERR_ABORTED' ? undefined : loadFailure(front, filter.causes);
    if (failure) throw failure;
    return settled;
  }
}
