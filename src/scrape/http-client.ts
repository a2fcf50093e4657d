import { isUtf8 } from 'node:buffer';
import * as http from 'node:http';
import { promisify } from 'node:util';
import { codeOf, FerryError } from '../base/errors.js';
import { readAll } from '../base/http.js';
import { printable } from '../base/text.js';
import { type Guard, targetOf } from '../guard/guard.js';
import { extraAuthorities } from '../guard/trust.js';
import { tooLarge } from './failures.js';
import { MAX_PAGE_BYTES } from './limits.js';

const POOL = { keepAlive: true, timeout: 30_000 };
const MAX_HEADER_BYTES = 256 * 1024;

export interface Outgoing {
  method: string;
  headers: Record<string, string>;
  body?: Uint8Array;
  signal?: AbortSignal;
}

/** Node reads header bytes as Latin-1, and sites write them as UTF-8. */
export function headerText(raw: string): string {
  const bytes = Buffer.from(raw, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : raw;
}

/** Single requests under one guard's address rules, over connections that are kept for reuse. */
export class HttpClient {
  private readonly plain = new http.Agent(POOL);
  private secure?: Promise<http.Agent>;

  constructor(readonly guard: Guard) {}

  /** Resolves when the headers have arrived. */
  async request(url: URL, outgoing: Outgoing): Promise<http.IncomingMessage> {
    const { method, body, signal } = outgoing;
    const dial = await this.guard.dialOptions(targetOf(url));
    const agent = url.protocol === 'https:' ? await this.secureAgent() : this.plain;
    const headers = Object.fromEntries(
      Object.entries(outgoing.headers).map(([name, value]) => [name, Buffer.from(value).toString('latin1')]),
    );
    const path = url.pathname + url.search;
    const request = http.request({
      ...dial,
      protocol: url.protocol,
      path,
      agent,
      method,
      headers,
      signal,
      maxHeaderSize: MAX_HEADER_BYTES,
    });
    try {
      return await new Promise((resolve, reject) => request.on('error', reject).on('response', resolve).end(body));
    } catch (error) {
      // The server closed an idle connection just as it was reused.
      if (request.reusedSocket && codeOf(error) === 'ECONNRESET' && method === 'GET')
        return this.request(url, outgoing);
      throw error;
    }
  }

  private secureAgent(): Promise<http.Agent> {
    const extra = this.secure ? [] : extraAuthorities(this.guard.network).map(String);
    this.secure ??= Promise.all([import('node:https'), import('node:tls')]).then(([https, tls]) => {
      const secureContext =
        extra.length > 0 ? tls.createSecureContext({ ca: [...tls.rootCertificates, ...extra] }) : undefined;
      return new https.Agent({ ...POOL, secureContext });
    });
    return this.secure;
  }
}

/** The whole body, decompressed. Neither form of it may pass the size limit. */
export async function readBody(response: http.IncomingMessage): Promise<Buffer> {
  let body =
    Number(response.headers['content-length']) > MAX_PAGE_BYTES ? undefined : await readAll(response, MAX_PAGE_BYTES);
  if (!body) {
    response.destroy();
    throw tooLarge();
  }
  for (const coding of response.headers['content-encoding']
    ?.toLowerCase()
    .match(/[^\s,]+/g)
    ?.reverse() ?? []) {
    if (coding !== 'identity' && body.length > 0) body = await decompress(coding, body);
  }
  return body;
}

async function decompress(coding: string, body: Buffer): Promise<Buffer> {
  const zlib = await import('node:zlib');
  // "deflate" should have a zlib header, and some servers leave it out.
  const wrapped = body.length > 1 && (body.readUInt8(0) & 0x0f) === 8 && body.readUInt16BE(0) % 31 === 0;
  const methods = new Map([
    ['gzip', zlib.gunzip],
    ['x-gzip', zlib.gunzip],
    ['deflate', wrapped ? zlib.inflate : zlib.inflateRaw],
    ['br', zlib.brotliDecompress],
  ]);
  const method = methods.get(coding);
  if (!method)
    throw new FerryError(
      'bad_encoding',
      `The site compressed the page with ${printable(coding)}, which was not offered. Try render: always.`,
    );
  return promisify<Buffer, object, Buffer>(method)(body, { maxOutputLength: MAX_PAGE_BYTES }).catch((error) => {
    throw codeOf(error) === 'ERR_BUFFER_TOO_LARGE' ? tooLarge() : error;
  });
}
