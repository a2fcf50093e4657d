import { setTimeout as sleep } from 'node:timers/promises';
import type * as z from 'zod';
import type { AuditEvent } from '../audit/record.js';
import { codeOf, FerryError } from '../base/errors.js';
import { duration } from '../base/text.js';
import { shortSecretWarning } from '../secrets/manage.js';
import type { Lease } from '../session/access.js';
import { parseCredentialName } from '../session/credentials.js';
import { asOneLease, withProviders } from '../session/linked.js';
import { siteOf } from '../session/site.js';
import { requireActingTier, resolveReference } from './credentials.js';
import { parseKey } from './keys.js';
import { type ActionResult, type closeResult, refusalOf, type snapshotResult } from './results.js';
import { readTree } from './snapshot.js';
import type { Task } from './task.js';
import { allowedUrl, type Owner, type Tasks } from './tasks.js';

const TRUST = 'untrusted-external-content';
const WAIT_POLL_MS = 200;

type Uid = string | number;
/** What the audit trail says of an action, filled in as it becomes known. */
type Note = Pick<AuditEvent, 'url' | 'field' | 'placeholder'>;

export interface DialogChoice {
  dialog?: 'accept' | 'dismiss';
  prompt_text?: string;
}

/** The guarded browser's actions for one caller. Each is checked and audited, and none throws for an expected failure. */
export class Actions {
  constructor(
    private readonly tasks: Tasks,
    private readonly owner: Owner,
  ) {}

  newPage(address: string, withSession = false): Promise<ActionResult> {
    const { tasks, owner } = this;
    return this.audited('new_page', { url: address }, async () => {
      if (withSession) requireActingTier(owner.home);
      const url = allowedUrl(owner.home, address);
      const page = await tasks.open(owner, withSession ? this.leaseFor(url) : undefined);
      const opened = await this.onPage(page, {}, (task, signal) => task.navigate(url, signal).then(() => ({}))).catch(
        async (error) => {
          await tasks.discard(page);
          throw error;
        },
      );
      return { ...opened, page };
    });
  }

  navigate(page: string, address: string): Promise<ActionResult> {
    return this.perform('navigate_page', page, { url: address }, async (task, signal) => {
      await task.navigate(allowedUrl(this.owner.home, address), signal);
      return {};
    });
  }

  snapshot(page: string): Promise<z.output<typeof snapshotResult>> {
    return this.perform('take_snapshot', page, {}, async (task) => ({ snapshot: await task.snapshot() }));
  }

  screenshot(page: string): Promise<ActionResult & { png?: string }> {
    return this.perform('take_screenshot', page, {}, async (task) => ({ png: await task.screenshot() }));
  }

  click(page: string, uid: Uid, choice: DialogChoice): Promise<ActionResult> {
    const note: Note = {};
    return this.interact('click', page, note, choice, async (task, signal) => {
      const control = await task.control(uid);
      note.field = control.ref.label;
      await task.click(control, signal);
    });
  }

  async fill(page: string, elements: { uid: Uid; value: string }[]): Promise<ActionResult> {
    const names = elements.map(({ value }) => value.trim().slice(1)).filter(parseCredentialName);
    const note: Note = { placeholder: names.map((name) => `$${name}`).join(', ') || undefined };
    const result = await this.interact('fill', page, note, {}, async (task, signal) => {
      const fields = [];
      for (const { uid, value } of elements) fields.push({ control: await task.control(uid), value });
      note.field = fields.map(({ control }) => control.ref.label).join(', ');
      await task.fill(fields, signal);
    });
    const warnings =
      result.status === 'ok'
        ? names.flatMap((name) => shortSecretWarning(name, resolveReference(this.owner.home, `$${name}`)?.value ?? ''))
        : [];
    return warnings.length > 0 ? { ...result, warnings } : result;
  }

  press(page: string, text: string, choice: DialogChoice): Promise<ActionResult> {
    const note: Note = {};
    return this.interact('press_key', page, note, choice, (task, signal) => {
      const key = parseKey(text);
      note.field = key.name;
      return task.press(key, signal);
    });
  }

  /** It searches the redacted text, so that it cannot be used to guess a secret letter by letter. */
  waitFor(page: string, text: string, timeoutMs: number): Promise<ActionResult> {
    return this.perform('wait_for', page, {}, async (task, signal) => {
      for (const start = performance.now(); performance.now() - start < timeoutMs; await sleep(WAIT_POLL_MS)) {
        signal.throwIfAborted();
        const lines = await readTree(task.windows.front.tab).catch((error) =>
          codeOf(error) === 'browser_error' ? [] : Promise.reject(error),
        );
        await task.noteTokens();
        const shown = this.owner.home.redactor.text(lines.map(({ name }) => name).join(' '));
        if (shown.replace(/\s+/g, '').includes(text.replace(/\s+/g, ''))) return {};
      }
      throw new FerryError(
        'text_not_found',
        `The text did not appear within ${duration(timeoutMs)}. Call take_snapshot to see what the page shows.`,
      );
    });
  }

  closePopup(page: string): Promise<ActionResult> {
    return this.perform('close_page', page, { field: 'popup' }, (task) => task.windows.closePopup().then(() => ({})));
  }

  async close(page: string): Promise<z.output<typeof closeResult>> {
    const result = await this.perform('close_page', page, {}, async (task) => {
      const pagesVisited = task.windows.visited;
      return { summary: { pagesVisited, formsSubmitted: task.formsSubmitted, signIn: task.signIn } };
    });
    if (this.tasks.find(this.owner, page)) await this.tasks.discard(page);
    return { ...result, page: undefined };
  }

  private leaseFor(url: URL): Lease {
    const { home } = this.owner;
    const lease = home.lease(url);
    if ('missing' in lease)
      throw new FerryError(
        'login_required',
        `There is no live session for ${siteOf(url)}. Call site_login, or open the page without a session.`,
      );
    return asOneLease(withProviders(home, lease, url)) ?? lease;
  }

  private interact(
    action: string,
    page: string,
    note: Note,
    choice: DialogChoice,
    work: (task: Task, signal: AbortSignal) => Promise<void>,
  ) {
    return this.audited(
      action,
      note,
      () => {
        requireActingTier(this.owner.home);
        if (choice.prompt_text?.includes('BROWSER_CRED_'))
          throw new FerryError('bad_reference', 'A credential cannot answer a prompt. Use fill on a field.');
        return this.onPage(page, note, async (task, signal) => {
          task.windows.dialogAnswer = { accept: choice.dialog !== 'dismiss', promptText: choice.prompt_text };
          await work(task, signal);
          return {};
        });
      },
      page,
    );
  }

  private perform<T extends object>(
    action: string,
    page: string,
    note: Note,
    work: (task: Task, signal: AbortSignal) => Promise<T>,
  ) {
    return this.audited(action, note, () => this.onPage(page, note, work), page);
  }

  /** One step, and then where the page is and what it ran into. */
  private onPage<T extends object>(page: string, note: Note, work: (task: Task, signal: AbortSignal) => Promise<T>) {
    return this.tasks.step(this.owner, page, async (task, signal) => {
      const { windows } = task;
      note.url ??= windows.visited.at(-1);
      // What the page tried by itself between two steps is not this step's doing.
      const earlier = windows.fence.takeBlocked().origins;
      const extra = await work(task, signal);
      const { origins, navigation } = windows.fence.takeBlocked();
      const blockedOrigins = [...new Set([...earlier, ...origins])];
      if (blockedOrigins.length > 0) await task.noteTokens();
      for (const origin of blockedOrigins) this.owner.home.audit({ event: 'request', outcome: 'blocked', url: origin });
      if (navigation) throw navigation;
      const { targetInfo } = await windows.context.cdp.send('Target.getTargetInfo', {
        targetId: windows.front.tab.targetId,
      });
      const list = (items: string[]) => (items.length > 0 ? items : undefined);
      return {
        url: targetInfo.url,
        title: targetInfo.title,
        blockedOrigins: list(blockedOrigins),
        dialogs: list(windows.dialogs.splice(0)),
        warnings: list(windows.warnings.splice(0)),
        popup: windows.showsPopup || undefined,
        ...extra,
      };
    });
  }

  private async audited<T extends object>(
    event: string,
    note: Note,
    work: () => Promise<T>,
    page?: string,
  ): Promise<ActionResult & Partial<T>> {
    const outcome = await (async () => ({ status: 'ok' as const, ...(await work()) }))().catch(refusalOf);
    const url = URL.parse(note.url ?? '');
    const site = url && /^https?:$/.test(url.protocol) ? siteOf(url) : undefined;
    this.owner.home.audit({
      event,
      outcome: outcome.status,
      reason: 'reason' in outcome ? outcome.reason : undefined,
      ...note,
      url: site && note.url,
      site,
    });
    return { page: page && this.tasks.find(this.owner, page) && page, ...outcome, trust: TRUST } as ActionResult &
      Partial<T>;
  }
}
