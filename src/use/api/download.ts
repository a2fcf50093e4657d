// `download_file` and `download`: streams one file to disk with the session.
import type { IncomingMessage } from 'node:http';
import { pipeline, type Readable } from 'node:stream';
import * as zlib from 'node:zlib';
import { FerryError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import type { TimeLimit } from '../../base/time-limit.js';
import type { Redactor } from '../../store/redact/redactor.js';
import { withoutQuery } from '../../store/session/reach/site.js';
import { headerText } from '../../web/net/http-client.js';
import { isHtml, looksLikeHtml, mediaTypeOf } from '../documents/media-type.js';
import { nameInDisposition, nameInUrl, namesDocument } from '../files/names.js';
import { type Destination, fileTooLarge, saveFile } from '../files/save.js';
import { networkFailure } from '../read/failures.js';
import { MAX_PAGE_BYTES } from '../read/limits.js';
import { askSite } from '../read/read-page.js';
import type { Reader } from '../read/reader.js';
import type { Reading } from '../read/reading.js';
import type { DownloadResult } from '../read/result.js';
import type { Scraper } from '../read/scraper.js';
import { SiteCall, type Target } from '../read/site-call.js';

/** Enough to tell a page from a file. */
const SNIFFED_BYTES = 1024;
const PAGE_NAME = /^[^.]*$|\.(x?html?|shtml|\d+)$/i;

export interface DownloadRequest {
  url: string;
  /** Asked for within the call, so that a folder which is refused is answered like any other failure. */
  destination(): Destination;
  /** `total` is known only when the site states it. */
  progressed?(bytes: number, total?: number): void;
  signal?: AbortSignal;
}

/** The body without its content coding. As in Chrome, a `.gz` file that is labelled as gzip-coded stays as it is. */
function decoded(response: IncomingMessage, url: URL): Readable {
  const coding = response.headers['content-encoding']?.trim().toLowerCase() ?? '';
  const name = nameInDisposition(response.headers['content-disposition']) ?? nameInUrl(url);
  if (/^(|identity|none)$/.test(coding) || (/gzip$/.test(coding) && /\.(t?gz|svgz)$/i.test(name))) return response;
  if (!/^((x-)?gzip|deflate|br)$/.test(coding))
    throw new FerryError(
      'bad_encoding',
      `The site compressed the file with ${printable(coding)}, which was not offered. Download it by hand.`,
    );
  return pipeline(response, coding === 'br' ? zlib.createBrotliDecompress() : zlib.createUnzip(), () => {});
}

/** The body of the latest answer. Its start is read so that it can be judged, and the rest waits until it is saved. */
class Body {
  private response?: IncomingMessage;
  private start = Buffer.alloc(0);
  private rest?: AsyncIterator<Buffer>;

  constructor(private readonly extend: () => void) {}

  /** All of a page or an error, and only the start of anything else. */
  readonly open = async (response: IncomingMessage, url: URL): Promise<Buffer> => {
    this.close();
    this.response = response;
    this.rest = decoded(response, url)[Symbol.asyncIterator]();
    this.start = await this.readOn(Buffer.alloc(0), SNIFFED_BYTES);
    const isPage =
      looksLikeHtml(this.start) ||
      isHtml(mediaTypeOf({ body: this.start, contentType: response.headers['content-type'] ?? '' }));
    if (isPage || (response.statusCode ?? 0) >= 300) this.start = await this.readOn(this.start, MAX_PAGE_BYTES);
    return this.start;
  };

  async *whole(url: URL, progressed: (bytes: number) => void): AsyncGenerator<Buffer> {
    let bytes = 0;
    for (let chunk: Buffer | undefined = this.start; chunk; ) {
      bytes += chunk.length;
      progressed(bytes);
      yield chunk;
      chunk = await this.next().catch((error) => Promise.reject(networkFailure(error, url)));
    }
  }

  close(): void {
    this.response?.destroy();
  }

  private async next(): Promise<Buffer | undefined> {
    const { value } = (await this.rest?.next()) ?? {};
    this.extend();
    return value;
  }

  private async readOn(start: Buffer, wanted: number): Promise<Buffer<ArrayBuffer>> {
    const chunks = [start];
    for (let size = start.length; size < wanted; ) {
      const chunk = await this.next();
      if (!chunk) break;
      chunks.push(chunk);
      size += chunk.length;
    }
    return Buffer.concat(chunks);
  }
}

/** An answer that stands in for the file: a part of it, a notice, an API's error, or the empty frame of an application that will ask for a login once its scripts run. */
function isStandIn(asked: URL, { fetched, text, contentType }: Reading): boolean {
  const [, last, total] = /^bytes 0-(\d+)\/(\d+)$/.exec(fetched.headers['content-range'] ?? '') ?? [];
  if (fetched.status === 206 ? Number(last) + 1 !== Number(total) : [202, 204].includes(fetched.status)) return true;
  if (/json$/.test(contentType)) return !fetched.headers['content-disposition'] && namesDocument(nameInUrl(asked));
  if (!text?.signs || /^\s*attachment/i.test(fetched.headers['content-disposition'] ?? '')) return false;
  return (
    text.signs.drawing.doubt === 'certain' ||
    !PAGE_NAME.test(nameInUrl(asked)) ||
    fetched.url.pathname.replace(/\/$/, '') !== asked.pathname.replace(/\/$/, '')
  );
}

function nameOf({ fetched: { headers, url }, text }: Reading, asked: URL): string {
  const stated = nameInDisposition(headerText(headers['content-disposition'] ?? ''));
  const name = stated ?? [url, asked].map(nameInUrl).find((one) => one.includes('.')) ?? nameInUrl(asked);
  return !stated && text?.signs && !/\.x?html?$/i.test(name) ? `${name || 'download'}.html` : name;
}

async function fetchFile(
  target: Target,
  request: DownloadRequest,
  limit: TimeLimit,
  redactor: Redactor,
): Promise<DownloadResult> {
  const destination = request.destination();
  const body = new Body(() => limit.extend());
  try {
    const headers = { accept: '*/*', 'accept-encoding': 'identity' };
    const custom = { method: 'GET', headers, bodyOf: body.open, followsPages: true };
    const { result, reading } = await askSite(target, { mode: 'raw', custom });
    const { fetched, contentType } = reading;
    const { url, authenticated } = fetched;
    if (result.status !== 'ok') return result;
    if (isStandIn(target.url, reading))
      throw new FerryError(
        'not_a_file',
        `${url.host} answered with a page, a notice or a part in place of the file, so nothing was saved. Scrape the address to see what it says.`,
      );
    const total = fetched.headers['content-encoding']
      ? undefined
      : Number(fetched.headers['content-length']) || undefined;
    if (total && total > destination.maxBytes) throw fileTooLarge(destination.maxBytes);
    const chunks = body.whole(url, (bytes) => request.progressed?.(bytes, total));
    const { holdsSecret, ...saved } = await saveFile(chunks, nameOf(reading, target.url), destination, redactor);
    const notice =
      'The file holds a value of the session or a stored secret. Keep it from agents and from other people.';
    const warnings = [...(result.warnings ?? []), ...(holdsSecret ? [notice] : [])];
    return {
      status: 'ok',
      url: withoutQuery(url),
      ...saved,
      contentType,
      authenticated,
      warnings: warnings.length > 0 ? warnings : undefined,
      trust: result.trust,
    };
  } finally {
    body.close();
  }
}

/** Never throws for an expected failure. The time limit is on silence, so a large file may take as long as it needs. */
export async function downloadFile(
  scraper: Scraper,
  reader: Reader & { redactor: Redactor },
  request: DownloadRequest,
): Promise<DownloadResult> {
  const call = new SiteCall(scraper, reader, { url: request.url, signal: request.signal, event: 'download' });
  let outcome: DownloadResult;
  try {
    outcome = await call.inTime(fetchFile(call.open(), request, call.limit, reader.redactor));
  } catch (error) {
    outcome = call.refusal(error);
  }
  call.end(outcome);
  if (outcome.status === 'ok') return outcome;
  const { status, url, reason, message, httpStatus, retryAfterSeconds, warnings, trust } = outcome;
  return { status, url, reason, message, httpStatus, retryAfterSeconds, warnings, trust };
}
