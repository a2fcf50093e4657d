// Fetches what a page needs in order to be read without a browser: its own site's style sheets and frames.

import { FerryError } from '../../../base/errors.js';
import { HOUR, MINUTE, SECOND } from '../../../base/time.js';
import { siteOf } from '../../../store/session/reach/site.js';
import { parseSheet } from '../../../web/html/css.js';
import { type Resources, referencesIn, resolve } from '../../../web/html/references.js';
import { drawsFetchedData, MAX_SCRIPT } from '../../../web/signs/drawing.js';
import { decodeBody } from '../../documents/charset.js';
import type { Memory } from '../bounded-cache.js';
import { readBody } from './body.js';
import type { Arrival } from './navigation.js';

const MAX_SHEETS = 40;
const MAX_SHEET_BYTES = 2 * 1024 * 1024;
const MAX_FRAMES = 8;
const MAX_FRAME_BYTES = 1024 * 1024;
const MAX_SCRIPTS = 8;
const MAX_ROUNDS = 4;
const TIMEOUT_MS = 5 * SECOND;

type KnownSheet = NonNullable<ReturnType<Resources['sheets']['get']>>;

/** `null` for an address that is known to have no sheet. */
export type SheetMemory = Memory<KnownSheet | null>;

export interface ResourceSource {
  /** One request, under the address rules and with the session where that may go. */
  get(url: URL, accept: string, signal: AbortSignal): Promise<Arrival>;
  sheets: SheetMemory;
  /** Whose sheets they are. A session may be sent other rules than a stranger is. */
  owner: string;
  signal: AbortSignal;
}

export class ResourceFetch {
  readonly resources: Resources = { sheets: new Map(), frames: new Map() };
  /** What could not be had, although the site may have it. */
  readonly missing = { sheets: 0, frames: 0 };
  private readonly asked = { sheets: new Set<string>(), frames: new Set<string>() };
  private readonly documents = new Set<string>();
  private readonly site: string;
  private deadline?: AbortSignal;

  constructor(
    private readonly supply: ResourceSource,
    private readonly url: URL,
  ) {
    this.site = siteOf(url);
    this.asked.frames.add(url.href);
  }

  async forDocument(html: string, url = this.url.href, round = 0): Promise<void> {
    this.documents.add(html);
    const { sheets, frames } = referencesIn(html, url);
    await Promise.all([
      ...this.fresh('sheets', sheets, MAX_SHEETS).map((address) => this.sheet(address, round)),
      ...(round < MAX_ROUNDS - 1 ? this.fresh('frames', frames, MAX_FRAMES + 1) : []).map((address) =>
        this.frame(address, round),
      ),
    ]);
  }

  /** Whether one of the site's own small scripts fetches data and writes to the page. */
  async hasDrawingScript(addresses: string[]): Promise<boolean> {
    const own = addresses.filter((address) => siteOf(new URL(address)) === this.site).slice(-MAX_SCRIPTS);
    const scripts = await Promise.all(own.map((address) => this.text(address, 'script', MAX_SCRIPT)));
    return scripts.some((script) => script && drawsFetchedData(script.text));
  }

  private fresh(kind: 'sheets' | 'frames', addresses: string[], most: number): string[] {
    const asked = this.asked[kind];
    return addresses.filter((address) => {
      if (asked.has(address) || siteOf(new URL(address)) !== this.site) return false;
      if (asked.size >= most) this.missing[kind]++;
      return asked.size < most && asked.add(address);
    });
  }

  /** `null` when the site has no such thing there, and undefined when it could not be asked. */
  private async text(
    address: string,
    type: string,
    most: number,
  ): Promise<{ url: string; text: string } | null | undefined> {
    const { get, signal } = this.supply;
    this.deadline ??= AbortSignal.timeout(TIMEOUT_MS);
    try {
      const { url, response } = await get(
        new URL(address),
        type.includes('/') ? `${type},*/*;q=0.1` : '*/*',
        AbortSignal.any([signal, this.deadline]),
      );
      const { statusCode: status = 0, headers } = response;
      const declared = headers['content-type'] ?? type;
      if (status !== 200 || !declared.toLowerCase().includes(type) || siteOf(url) !== this.site) {
        response.destroy();
        return status === 429 || status >= 500 ? undefined : null;
      }
      const body = await readBody(response);
      return body.length > most ? undefined : { url: url.href, text: decodeBody(body, declared, type === 'text/html') };
    } catch (error) {
      signal.throwIfAborted();
      // A browser would not have been let through either.
      return error instanceof FerryError && /address$|^(sign_out_url|site_not_allowed)$/.test(error.code)
        ? null
        : undefined;
    }
  }

  private async sheet(address: string, round: number): Promise<void> {
    const { sheets: memory, owner } = this.supply;
    const key = `${owner} ${address}`;
    let sheet = memory.get(key);
    if (sheet === undefined) {
      const found = await this.text(address, 'text/css', MAX_SHEET_BYTES);
      sheet = found && { ...parseSheet(found.text), url: found.url };
      if (sheet === undefined) this.missing.sheets++;
      else memory.set(key, sheet, found?.text.length ?? key.length, sheet ? HOUR : MINUTE);
    }
    if (!sheet) return;
    this.resources.sheets.set(address, sheet);
    const { imports, url } = sheet;
    const imported = round < MAX_ROUNDS ? imports.flatMap((reference) => resolve(reference, url) ?? []) : [];
    await Promise.all(this.fresh('sheets', imported, MAX_SHEETS).map((one) => this.sheet(one, round + 1)));
  }

  private async frame(address: string, round: number): Promise<void> {
    const found = await this.text(address, 'text/html', MAX_FRAME_BYTES);
    if (found === undefined) this.missing.frames++;
    // Some sites answer every address with one page.
    if (!found || this.documents.has(found.text)) return;
    this.resources.frames.set(address, { url: found.url, html: found.text });
    await this.forDocument(found.text, found.url, round + 1);
  }
}
