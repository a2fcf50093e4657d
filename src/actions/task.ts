import { FerryError } from '../base/errors.js';
import type { Cdp } from '../browser/cdp.js';
import type { BoundedSession } from '../browser/context.js';
import { hasFocus, setMask } from '../browser/in-page/controls.js';
import { type LivePage, lookAt } from '../browser/look.js';
import type { OriginRules } from '../net/origins.js';
import { judgeSignIn, type SignIn } from '../page/judge.js';
import { loadFailure } from '../scrape/rendered.js';
import type { Lease } from '../session/access.js';
import type { Session } from '../session/state.js';
import type { Home } from '../vault/home.js';
import { BoundSecrets } from './bound-secrets.js';
import { Control, type NodeRef, stale } from './control.js';
import { beginAttempt, checkCoolDown } from './cooldown.js';
import { type Credential, checkBinding, Denied, resolveReference } from './credentials.js';
import { Fence } from './fence.js';
import type { Key } from './keys.js';
import { formatLine, readTree } from './snapshot.js';
import { Windows } from './windows.js';

/** One agent's work in one isolated context. */
export class Task {
  signIn: SignIn = 'not_attempted';
  formsSubmitted = 0;
  windows!: Windows;
  private readonly nodes = new Map<number, NodeRef>();
  private lastUid = 0;
  /** The fields that were given a credential. */
  private secretFields: { ref: NodeRef; credential: Credential }[] = [];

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
  ): Promise<Task> {
    const task = new Task(home, lease);
    const fence = new Fence(rules, new BoundSecrets(home.settings.browser.credentials));
    task.windows = await Windows.open(cdp, fence, home.seen, bounded, (frameId) => task.forgetFrame(frameId));
    return task;
  }

  async load(session: Session): Promise<string[]> {
    const { context, front, fence } = this.windows;
    return context.load(front.tab, {
      ...session,
      storage: session.storage.filter(({ origin }) => fence.rules.allows(new URL(origin))),
    });
  }

  async navigate(url: URL, signal: AbortSignal): Promise<boolean> {
    const { front, fence } = this.windows;
    fence.rules.admit(url);
    this.home.expectTokensOf(url);
    const { isDownload } = await front.tab.send('Page.navigate', { url: url.href });
    if (isDownload)
      throw new FerryError(
        'unsupported_type',
        'That address is a download, which this browser does not take. Use scrape_page.',
      );
    const settled = await this.windows.settle(signal);
    const failure = front.traffic.document?.error === 'net::ERR_ABORTED' ? undefined : loadFailure(front, fence.causes);
    if (failure) throw failure;
    return settled;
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
      const others = this.secretFields.filter((field) => !sameNode(field.ref, ref));
      if (credential) this.secretFields = [...others, { ref, credential }];
      if (credential) this.entrust(credential, control.state.origin);
      await control.fill(text);
      if (!credential) this.secretFields = others;
    }
    await this.windows.settle(signal);
  }

  /** Notes that a page of this origin is about to get a secret, which its requests must then not carry elsewhere. */
  entrust(credential: Credential, origin: string): void {
    const { fence } = this.windows;
    fence.secrets.add(credential);
    fence.limitSockets(origin);
  }

  async press(key: Key, signal: AbortSignal): Promise<void> {
    // With one character changed, a secret would no longer be recognised when the page shows it.
    for (const { ref } of key.leavesText ? [] : this.secretFields) {
      if (!(await (await Control.resolve(ref))?.call(hasFocus))) continue;
      throw new Denied(
        'secret_field',
        'A field that holds a credential takes only Enter, Tab and Escape. Use fill to replace its value.',
      );
    }
    const { tab } = this.windows.front;
    const press = async () => {
      for (const event of key.events) await tab.send('Input.dispatchKeyEvent', event);
    };
    await this.act(press, key.name === 'Enter' || key.name === 'Space', signal);
  }

  async control(uid: string | number): Promise<Control> {
    const number = Number(String(uid).replace(/^uid=/, ''));
    const ref = this.nodes.get(number);
    const control = ref?.tab === this.windows.front.tab ? await Control.resolve(ref) : undefined;
    if (!control) throw stale(`uid=${number}`);
    return control;
  }

  /** An element keeps its uid from one snapshot to the next, and no uid is ever used for another. */
  async snapshot(): Promise<string> {
    const { tab } = this.windows.front;
    const known = new Map(
      [...this.nodes].filter(([, ref]) => ref.tab === tab).map(([uid, ref]) => [ref.backendNodeId, uid]),
    );
    const lines = (await readTree(tab)).map((line) => {
      const uid = known.get(line.ref.backendNodeId) ?? ++this.lastUid;
      this.nodes.set(uid, line.ref);
      const secret = line.value && this.secretFields.find(({ ref }) => sameNode(ref, line.ref));
      return formatLine(uid, secret ? { ...line, value: `[REDACTED:${secret.credential.name}]` } : line);
    });
    return lines.join('\n');
  }

  /** A PNG of the viewport, with filled credentials and any text that shows a secret painted over. */
  async screenshot(): Promise<string> {
    const { tab } = this.windows.front;
    const lines = await readTree(tab);
    await this.noteTokens();
    const filter = this.home.redactor.filter();
    const showing = lines.filter(({ name, value }) => filter(`${name}\n${value}`) !== `${name}\n${value}`);
    const masked = await Promise.all([...this.secretFields, ...showing].map(({ ref }) => Control.resolve(ref)));
    try {
      await Promise.all(masked.map((control) => control?.call(setMask, true)));
      return (await tab.send('Page.captureScreenshot', { format: 'png' })).data;
    } finally {
      await Promise.allSettled(masked.map((control) => control?.call(setMask, false)));
    }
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
    for (const { ref, credential } of this.secretFields) {
      if (credential.field === 'PASS' && (await Control.resolve(ref))?.state.filled) return credential;
    }
    return undefined;
  }

  /** A new document may be in another process, whose node ids mean other nodes. */
  private forgetFrame(frameId: string): void {
    const isGone = (ref: NodeRef) => ref.frameId === frameId || ref.tab.targetId === frameId;
    for (const [uid, ref] of this.nodes) if (isGone(ref)) this.nodes.delete(uid);
    this.secretFields = this.secretFields.filter(({ ref }) => !isGone(ref));
  }
}

function sameNode(a: NodeRef, b: NodeRef): boolean {
  return a.tab === b.tab && a.backendNodeId === b.backendNodeId;
}
