// What every browser action does around its own work: it takes the page's turn, reports what happened, and is audited.

import { within } from '../../base/async.js';
import { SECOND } from '../../base/time.js';
import type { AuditEvent } from '../../store/audit/record.js';
import { siteOf } from '../../store/session/reach/site.js';
import { unlessGone } from '../../web/chrome/settle.js';
import { refusalOf } from '../read/failures.js';
import type { AgentPage } from './agent-page.js';
import { wayToSignIn } from './credentials/references.js';
import type { OpenPages, Owner } from './open-pages.js';
import type { ActionResult } from './results.js';
import { NO_FOLDER } from './transfers.js';

const READ_CHANGES_MS = 8 * SECOND;

/** What the audit trail says of an action, filled in as it becomes known. */
export type Note = Pick<AuditEvent, 'url' | 'field' | 'placeholder' | 'file'>;

// biome-ignore lint/suspicious/noConfusingVoidType: most steps have nothing of their own to report
export type Work<T extends object = object> = (agentPage: AgentPage, signal: AbortSignal) => Promise<T | void>;

/** A step only `looks` at the page, `moves` about in it, or `acts` in a way that the site may refuse. */
type Kind = 'looks' | 'moves' | 'acts';

const listOrNone = <T>(items: T[]) => (items.length > 0 ? items : undefined);

export class Steps {
  constructor(
    private readonly openPages: OpenPages,
    private readonly owner: Owner,
  ) {}

  perform<T extends object>(action: string, page: string, note: Note, kind: Kind, work: Work<T>) {
    return this.audited(action, note, () => this.onPage(page, note, work, kind), page);
  }

  /** One step, and then where the page is, what changed on it and what it ran into. */
  async onPage<T extends object>(page: string, note: Note, work: Work<T>, kind: Kind) {
    const result = await this.step(page, note, work, kind);
    if (!this.openPages.find(this.owner, page)?.isAtWall || kind === 'looks') return result;
    const ended = `The page asks for a login, so the site may have ended its session. ${wayToSignIn(this.owner.home)}`;
    return { ...result, warnings: [...(result.warnings ?? []), ended] };
  }

  private step<T extends object>(page: string, note: Note, work: Work<T>, kind: Kind) {
    return this.openPages.step(this.owner, page, async (agentPage, signal) => {
      const { windows } = agentPage;
      const submissions = windows.submissions;
      note.url ??= windows.visited.at(-1);
      // What the page tried by itself between two steps is not this step's doing.
      const earlier = windows.filter.takeBlocked().origins;
      const extra = (await work(agentPage, signal)) as T;
      const { origins, navigation } = windows.filter.takeBlocked();
      const blockedOrigins = [...new Set([...earlier, ...origins])];
      if (blockedOrigins.length > 0) await agentPage.noteTokens();
      for (const origin of blockedOrigins) this.owner.home.audit({ event: 'request', outcome: 'blocked', url: origin });
      if (navigation) throw navigation;
      const downloads = await this.downloadsOf(agentPage, kind);
      const changes =
        kind === 'looks' ? undefined : await this.changesOn(agentPage, kind, windows.submissions > submissions);
      return {
        ...(await windows.place()),
        blockedOrigins: listOrNone(blockedOrigins),
        dialogs: listOrNone(windows.dialogs.splice(0)),
        warnings: listOrNone(windows.warnings.splice(0)),
        popup: windows.showsPopup || undefined,
        downloads: listOrNone(downloads),
        changes,
        ...extra,
      };
    });
  }

  async audited<T extends object>(
    event: string,
    note: Note,
    work: () => Promise<T>,
    page?: string,
  ): Promise<ActionResult & Partial<T>> {
    const outcome = await (async () => ({ status: 'ok' as const, ...(await work()) }))().catch(refusalOf);
    const url = URL.parse(note.url ?? '');
    const site = url && /^https?:$/.test(url.protocol) ? siteOf(url) : undefined;
    const reason = 'reason' in outcome ? outcome.reason : undefined;
    this.owner.home.audit({ event, outcome: outcome.status, reason, ...note, url: site && note.url, site });
    const handle = page && this.openPages.find(this.owner, page) && page;
    return { page: handle, ...outcome, trust: 'untrusted-external-content' } as ActionResult & Partial<T>;
  }

  private async changesOn(
    { windows, elements }: AgentPage,
    kind: Kind,
    hasSubmitted: boolean,
  ): Promise<string | undefined> {
    const changes = await within(
      READ_CHANGES_MS,
      elements.changes(windows.front.tab, hasSubmitted, this.owner.home.redactor),
    ).catch(unlessGone);
    if (!changes) windows.warn('What changed could not be read. Call take_snapshot.');
    if (changes?.showsError && kind === 'acts')
      windows.warn('The page shows an error, so the site may have refused this step. It is first in changes.');
    if (hasSubmitted) windows.warnOfOpenWrites();
    if (windows.askedForFile)
      windows.warn(
        this.owner.home.settings.files.directory
          ? 'The page asks for a file. Call upload_file with the same uid.'
          : 'The page asks for a file, and none can be given until the operator sets files.directory.',
      );
    windows.askedForFile = false;
    return changes?.text;
  }

  /** A step whose download failed has failed, unless it saved another. */
  private async downloadsOf(agentPage: AgentPage, kind: Kind) {
    const { saved, failures, pending, wasRefused } = await agentPage.collectDownloads();
    const { url } = agentPage.windows.front.traffic.document ?? {};
    const audit = (outcome: string, file?: string) =>
      this.owner.home.audit({ event: 'download', outcome, file, url, site: url && siteOf(new URL(url)) });
    for (const { path } of saved) audit('ok', path);
    for (const { code } of failures) audit(code);
    if (failures[0] && saved.length === 0 && kind !== 'looks') throw failures[0];
    for (const { message } of failures) agentPage.windows.warn(message);
    if (wasRefused) agentPage.windows.warn(`A download was refused. ${NO_FOLDER}`);
    if (pending > 0)
      agentPage.windows.warn('A download has not finished. The next step on this page waits for it and reports it.');
    return saved;
  }
}
