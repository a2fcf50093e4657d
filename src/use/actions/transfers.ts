// The files that pass between a page and `files.directory`. Chrome never sees that folder: it works in a private one.

import { constants, createReadStream, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { Alarm, within } from '../../base/async.js';
import { FerryError } from '../../base/errors.js';
import { fileError } from '../../base/files.js';
import { sandboxFolderOf } from '../../base/os/sandboxes.js';
import { makeScratch, type Scratch } from '../../base/scratch.js';
import { SECOND } from '../../base/time.js';
import { refusePlaceholder } from '../../store/redact/placeholders.js';
import type { Home } from '../../store/vault/home.js';
import type { EventOf } from '../../web/chrome/cdp.js';
import type { Context } from '../../web/chrome/context.js';
import { findBrowser } from '../../web/chrome/process/find.js';
import { parseHtml } from '../../web/html/visible-tree.js';
import { factsOf } from '../../web/signs/facts.js';
import { NO_KNOWLEDGE, suspectWall } from '../../web/signs/judge.js';
import { looksLikeHtml } from '../documents/media-type.js';
import { fileInFolder, filesFolder } from '../files/folder.js';
import { namesDocument } from '../files/names.js';
import { fileTooLarge, type SavedFile, saveFile } from '../files/save.js';
import { MAX_PAGE_BYTES } from '../read/limits.js';
import type { Control } from './input/control.js';

/** A page that starts downloads by itself must not fill the disk. */
const MAX_PENDING = 10;
/** A step waits this long for a download, which leaves it time to answer. */
const WAIT_MS = 20 * SECOND;
const CHOOSER_MS = 3 * SECOND;

export const NO_FOLDER = 'No download is saved until the operator sets files.directory.';

interface Download {
  url: string;
  name: string;
  state: 'inProgress' | 'completed' | 'canceled';
  isTooLarge?: boolean;
}

export interface Collected {
  saved: SavedFile[];
  failures: FerryError[];
  /** How many have not finished. */
  pending: number;
  /** One was turned away, because no folder is set. */
  wasRefused?: boolean;
}

export class Transfers {
  private scratch?: Scratch;
  /** By Chrome's id, which is also the file's name in the private folder. */
  private readonly downloads = new Map<string, Download>();
  private readonly alarm = new Alarm();
  private readonly stops: (() => void)[] = [];

  constructor(
    private readonly home: Home,
    private readonly context: Context,
  ) {}

  /** Follows the context's downloads, and lets them through if there is a folder for them. `ownsFrame` tells its frames from other contexts'. */
  async watchDownloads(ownsFrame: (frameId: string) => boolean): Promise<void> {
    const { cdp, id: browserContextId } = this.context;
    const cancel = (guid: string) => cdp.send('Browser.cancelDownload', { guid, browserContextId }).catch(() => {});
    this.stops.push(
      cdp.on('Browser.downloadWillBegin', ({ frameId, guid, url, suggestedFilename: name }) => {
        if (!ownsFrame(frameId)) return;
        if (this.downloads.size < MAX_PENDING) this.downloads.set(guid, { url, name, state: 'inProgress' });
        else void cancel(guid);
        this.alarm.ring();
      }),
      cdp.on('Browser.downloadProgress', ({ guid, state, totalBytes, receivedBytes }) => {
        const download = this.downloads.get(guid);
        if (!download) return;
        download.state = state;
        download.isTooLarge ||= Math.max(totalBytes, receivedBytes) > this.home.settings.files.maxBytes;
        if (download.isTooLarge && state === 'inProgress') void cancel(guid);
        this.alarm.ring();
      }),
    );
    if (!this.home.settings.files.directory) return;
    const behavior = { behavior: 'allowAndName', downloadPath: this.privateFolder(), eventsEnabled: true } as const;
    await cdp.send('Browser.setDownloadBehavior', { ...behavior, browserContextId });
  }

  /** Waits for the downloads that are under way, or with `isExpected` for one to begin. Then it saves those that have ended. */
  async collect(isExpected: boolean, beforeSaving: () => Promise<void>): Promise<Collected> {
    const until = performance.now() + WAIT_MS;
    const running = () => [...this.downloads.values()].filter(({ state }) => state === 'inProgress').length;
    const waits = () =>
      running() > 0 || (isExpected && this.downloads.size === 0 && this.home.settings.files.directory);
    while (waits() && performance.now() < until) await this.alarm.sleep(SECOND);
    if (isExpected && !this.home.settings.files.directory)
      return { saved: [], failures: [], pending: 0, wasRefused: true };
    const collected: Collected = { saved: [], failures: [], pending: running() || Number(Boolean(waits())) };
    for (const [guid, download] of [...this.downloads].filter(([, { state }]) => state !== 'inProgress')) {
      this.downloads.delete(guid);
      if (!this.scratch) {
        collected.wasRefused = true;
        continue;
      }
      const path = join(this.scratch.path, guid);
      try {
        await beforeSaving();
        collected.saved.push(await this.save(path, download));
      } catch (error) {
        if (!(error instanceof FerryError)) throw error;
        collected.failures.push(error);
      } finally {
        rmSync(path, { force: true });
      }
    }
    return collected;
  }

  /** Gives a file to a file field, or to the one that clicking the control asks a file for. */
  async upload(control: Control, name: string): Promise<void> {
    const source = fileInFolder(this.home, name);
    const { tab } = control.ref;
    // Chrome reads the file only when the form is sent, so it gets a copy that nothing can swap for a link.
    const copy = join(mkdtempSync(join(this.privateFolder(), 'upload-')), basename(source));
    await copyFile(source, copy, constants.COPYFILE_FICLONE).catch((error) =>
      Promise.reject(fileError(error, 'read', source)),
    );
    // No text that we gave out is larger, and to search a huge file would use up the step's time.
    if (statSync(copy).size <= MAX_PAGE_BYTES) refusePlaceholder(readFileSync(copy), 'text', 'The file');
    if (control.state.disabled) await control.click();
    const { backendNodeId } = control.state.kind === 'file' ? control.ref : await chooserOpenedBy(control);
    await tab.send('DOM.setFileInputFiles', { files: [copy], backendNodeId });
  }

  dispose(): void {
    for (const stop of this.stops) stop();
    this.scratch?.remove();
  }

  private privateFolder(): string {
    const { settings, env } = this.home;
    this.scratch ??= makeScratch('files', sandboxFolderOf(findBrowser(settings.browser.path, env) ?? '', env));
    return this.scratch.path;
  }

  private save(path: string, { url, name, state, isTooLarge }: Download): Promise<SavedFile> {
    const destination = filesFolder(this.home);
    if (isTooLarge) throw fileTooLarge(destination.maxBytes);
    if (state !== 'completed')
      throw new FerryError(
        'download_failed',
        'The site refused the download or broke it off, so nothing was saved. Check that the page is still signed in.',
      );
    requireRealFile(path, url, name);
    return saveFile(createReadStream(path), name, destination, this.home.redactor);
  }
}

/** A link that says that it downloads saves whatever the site answers, be that a login page or a notice. */
function requireRealFile(path: string, address: string, name: string): void {
  const body = statSync(path).size > MAX_PAGE_BYTES ? undefined : readFileSync(path);
  if (!body || !looksLikeHtml(body)) return;
  const url = new URL(address);
  if (suspectWall(url, { url, status: 200, facts: factsOf(parseHtml(body.toString())) }, NO_KNOWLEDGE, true))
    throw new FerryError(
      'login_required',
      'The site sent its login page in place of the file, so nothing was saved. Sign in, and try again.',
    );
  if (namesDocument(name))
    throw new FerryError(
      'not_a_file',
      "The site sent a page in place of the file, so nothing was saved. Go to the link's address to see what it says.",
    );
}

async function chooserOpenedBy(control: Control): Promise<EventOf<'Page.fileChooserOpened'>> {
  let stop = () => {};
  const opened = new Promise<EventOf<'Page.fileChooserOpened'>>((resolve) => {
    stop = control.ref.tab.on('Page.fileChooserOpened', resolve);
  });
  const chooser = await control
    .click()
    .then(() => within(CHOOSER_MS, opened))
    .finally(stop);
  if (chooser?.backendNodeId) return chooser;
  throw new FerryError(
    'not_actionable',
    `${control.ref.label} was clicked and did not ask for a file. Give the uid of a file field, or of the button that opens one.`,
  );
}
