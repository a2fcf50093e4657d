import { setTimeout as sleep } from 'node:timers/promises';
import type * as z from 'zod';
import { codeOf, FerryError, usageError } from '../../base/errors.js';
import { duration } from '../../base/text.js';
import { refusePlaceholder } from '../../store/redact/placeholders.js';
import type { Lease } from '../../store/session/access.js';
import { parseCredentialName } from '../../store/session/credentials.js';
import { asOneLease, withProviders } from '../../store/session/linked.js';
import { siteOf } from '../../store/session/reach/site.js';
import { afterNextFrames, type Direction, scrollMain } from '../../web/chrome/in-page/scrolling.js';
import { usableReferences } from '../secrets/credentials.js';
import { shortSecretWarning } from '../secrets/store-secrets.js';
import { requireActingTier, resolveReference, wayToSignIn } from './credentials/references.js';
import { stale } from './input/control.js';
import type { HistoryMove } from './input/history.js';
import { parseKey } from './input/keys.js';
import { allowedUrl, type OpenPages, type Owner } from './open-pages.js';
import type { ActionResult, closeResult, snapshotResult } from './results.js';
import { numberOf, type Uid } from './seeing/elements.js';
import { linesAround, subtreeOf } from './seeing/narrowing.js';
import { maskedScreenshot } from './seeing/screenshot.js';
import { formatLines } from './seeing/snapshot.js';
import { type Note, Steps, type Work } from './steps.js';

const WAIT_POLL_MS = 200;

export interface DialogChoice {
  dialog?: 'accept' | 'dismiss';
  prompt_text?: string;
}

/** The guarded browser's actions for one caller. Each is checked and audited, and none throws for an expected failure. */
export class Actions {
  private readonly steps: Steps;

  constructor(
    private readonly openPages: OpenPages,
    private readonly owner: Owner,
  ) {
    this.steps = new Steps(openPages, owner);
  }

  newPage(address: string, withSession = false): Promise<ActionResult> {
    const { openPages, owner, steps } = this;
    const { home } = owner;
    return steps.audited('new_page', { url: address }, async () => {
      if (withSession) requireActingTier(home);
      refusePlaceholder(address, 'address');
      const url = allowedUrl(home, address);
      const page = await openPages.open(owner, withSession ? this.leaseFor(url) : undefined);
      const go: Work = async (agentPage, signal) => {
        if (!withSession && !('missing' in home.lease(url))) agentPage.windows.warn(this.wordOnSession(url));
        await agentPage.navigate(url, signal);
      };
      const opened = await steps.onPage(page, {}, go, 'moves').catch(async (error) => {
        await openPages.discard(page);
        throw error;
      });
      const credentials = home.settings.tier >= 2 && !withSession ? usableReferences(home, [url.origin]) : [];
      return { ...opened, page, credentials: credentials.length > 0 ? credentials : undefined };
    });
  }

  navigate(page: string, address: string | undefined, history?: HistoryMove): Promise<ActionResult> {
    const note: Note = { field: history };
    return this.steps.perform('navigate_page', page, note, 'moves', async (agentPage, signal) => {
      if ((address === undefined) === (history === undefined)) throw usageError('Give either url or history.');
      if (history) return agentPage.moveInHistory(history, signal);
      refusePlaceholder(address, 'address');
      note.url = agentPage.resolve(address ?? '', (await agentPage.windows.place()).url);
      await agentPage.navigate(allowedUrl(this.owner.home, note.url), signal);
    });
  }

  /** `query` searches the redacted text, so that it cannot be used to guess a secret letter by letter. */
  snapshot(page: string, { uid, query }: { uid?: Uid; query?: string } = {}): Promise<z.output<typeof snapshotResult>> {
    return this.steps.perform('take_snapshot', page, {}, 'looks', async (agentPage) => {
      const whole = await agentPage.elements.read(agentPage.windows.front.tab);
      const part = uid === undefined ? whole : subtreeOf(whole, numberOf(uid));
      if (uid !== undefined && part.length === 0) throw stale(`uid=${numberOf(uid)}`);
      if (!query?.trim()) return { snapshot: formatLines(part) };
      const filter = this.owner.home.redactor.filter();
      const found = linesAround(
        part.map((line) => ({ ...line, text: filter(line.text) })),
        query,
      );
      const none = `None of the ${part.length} lines matches. Try fewer words, or leave query out.`;
      return { snapshot: formatLines(found), message: found.length === 0 ? none : undefined };
    });
  }

  screenshot(page: string): Promise<ActionResult & { png?: string }> {
    return this.steps.perform('take_screenshot', page, {}, 'looks', async (agentPage) => ({
      png: await maskedScreenshot(agentPage),
    }));
  }

  click(page: string, uid: Uid, choice: DialogChoice): Promise<ActionResult> {
    const note: Note = {};
    return this.interact('click', page, note, choice, async (agentPage, signal) => {
      const control = await agentPage.control(uid, note);
      await agentPage.click(control, signal);
      if (control.warning) agentPage.windows.warn(control.warning);
    });
  }

  hover(page: string, uid: Uid): Promise<ActionResult> {
    const note: Note = {};
    return this.steps.perform('hover', page, note, 'moves', async (agentPage, signal) => {
      await (await agentPage.control(uid, note)).hover();
      await agentPage.windows.settle(signal);
    });
  }

  /** With a uid and no direction, it brings that element into view. With both, it scrolls the pane that holds the element. */
  scroll(page: string, direction: Direction | undefined, uid?: Uid): Promise<ActionResult> {
    const note: Note = {};
    return this.steps.perform('scroll', page, note, 'moves', async (agentPage, signal) => {
      const { tab } = agentPage.windows.front;
      const control = uid === undefined ? undefined : await agentPage.control(uid, note);
      const way = direction ?? (control ? 'here' : 'down');
      const { moved } = await (control ? control.call(scrollMain, way) : tab.run(scrollMain, [way]));
      if (!moved && way !== 'here') agentPage.windows.warn('Nothing moved, because the page goes no further that way.');
      await tab.run(afterNextFrames, []);
      await agentPage.windows.settle(signal);
    });
  }

  async fill(page: string, elements: { uid: Uid; value: string }[]): Promise<ActionResult> {
    const names = elements.map(({ value }) => value.trim().slice(1)).filter(parseCredentialName);
    const note: Note = { placeholder: names.map((name) => `$${name}`).join(', ') || undefined };
    return this.interact('fill', page, note, {}, async (agentPage, signal) => {
      const fields = [];
      for (const { uid, value } of elements) fields.push({ control: await agentPage.control(uid), value });
      note.field = fields.map(({ control }) => control.ref.label).join(', ');
      for (const { control, value } of fields) refusePlaceholder(value, 'text', `The value for ${control.ref.label}`);
      await agentPage.fill(fields, signal);
      for (const { control } of fields) if (control.warning) agentPage.windows.warn(control.warning);
      const secretOf = (name: string) => resolveReference(this.owner.home, `$${name}`)?.value ?? '';
      for (const warning of names.flatMap((name) => shortSecretWarning(name, secretOf(name))))
        agentPage.windows.warn(warning);
    });
  }

  upload(page: string, uid: Uid, file: string): Promise<ActionResult> {
    const note: Note = { file };
    return this.interact('upload_file', page, note, {}, async (agentPage, signal) => {
      const control = await agentPage.control(uid, note);
      await agentPage.act(() => agentPage.transfers.upload(control, file), false, signal);
      agentPage.windows.askedForFile = false;
    });
  }

  press(page: string, text: string, choice: DialogChoice): Promise<ActionResult> {
    const note: Note = {};
    return this.interact('press_key', page, note, choice, (agentPage, signal) => {
      const key = parseKey(text);
      note.field = key.name;
      return agentPage.press(key, signal);
    });
  }

  /** It searches the redacted text, so that it cannot be used to guess a secret letter by letter. */
  waitFor(page: string, text: string, timeoutMs: number): Promise<ActionResult> {
    return this.steps.perform('wait_for', page, {}, 'moves', async (agentPage, signal) => {
      for (const start = performance.now(); performance.now() - start < timeoutMs; await sleep(WAIT_POLL_MS)) {
        signal.throwIfAborted();
        const lines = await agentPage.elements
          .peek(agentPage.windows.front.tab)
          .catch((error) => (codeOf(error) === 'browser_error' ? [] : Promise.reject(error)));
        const shown = this.owner.home.redactor.text(lines.map(({ name }) => name).join(' '));
        if (shown.replace(/\s+/g, '').includes(text.replace(/\s+/g, ''))) return;
      }
      throw new FerryError(
        'text_not_found',
        `The text did not appear within ${duration(timeoutMs)}. Call take_snapshot to see what the page shows.`,
      );
    });
  }

  closePopup(page: string): Promise<ActionResult> {
    return this.steps.perform('close_page', page, { field: 'popup' }, 'moves', (agentPage) =>
      agentPage.windows.closePopup(),
    );
  }

  async close(page: string): Promise<z.output<typeof closeResult>> {
    const result = await this.steps.perform('close_page', page, {}, 'looks', async (agentPage) => {
      const pagesVisited = agentPage.windows.visited;
      return { summary: { pagesVisited, formsSubmitted: agentPage.formsSubmitted, signIn: agentPage.signIn } };
    });
    if (this.openPages.find(this.owner, page)) await this.openPages.discard(page);
    return { ...result, page: undefined };
  }

  private wordOnSession(url: URL): string {
    const way =
      this.owner.home.settings.tier >= 2
        ? 'To use it, call new_page with session: true.'
        : 'A page can have it only at tier 2, but scrape_page reads with it.';
    return `This page is not signed in, although a session for ${siteOf(url)} is stored. ${way}`;
  }

  private leaseFor(url: URL): Lease {
    const { home } = this.owner;
    const lease = home.lease(url);
    if ('missing' in lease)
      throw new FerryError(
        'login_required',
        `There is no live session for ${siteOf(url)}, so open the page without one. ${wayToSignIn(home)}`,
      );
    return asOneLease(withProviders(home, lease, url)) ?? lease;
  }

  private interact(action: string, page: string, note: Note, choice: DialogChoice, work: Work) {
    const answering: Work = (agentPage, signal) => {
      agentPage.windows.dialogAnswer = { accept: choice.dialog !== 'dismiss', promptText: choice.prompt_text };
      return work(agentPage, signal);
    };
    const checked = () => {
      requireActingTier(this.owner.home);
      refusePlaceholder(choice.prompt_text, 'text', 'prompt_text');
      if (choice.prompt_text?.includes('BROWSER_CRED_'))
        throw new FerryError('bad_reference', 'A credential cannot answer a prompt. Use fill on a field.');
      return this.steps.onPage(page, note, answering, 'acts');
    };
    return this.steps.audited(action, note, checked, page);
  }
}
