import type * as http from 'node:http';
import { promisify } from 'node:util';
import { codeOf } from '../../../base/errors.js';
import { readAll } from '../../../base/http.js';
import { printable } from '../../../base/text.js';
import { BrowserMayCope, tooLarge } from '../failures.js';
import { MAX_PAGE_BYTES } from '../limits.js';

/** The whole body, decompressed. Neither form of it may pass the size limit. */
export async function readBody(response: http.IncomingMessage): Promise<Buffer> {
  // The answer to a HEAD states the length of a body that it does not have.
  const isBodiless = (response as { req?: http.ClientRequest }).req?.method === 'HEAD';
  let body =
    !isBodiless && Number(response.headers['content-length']) > MAX_PAGE_BYTES
      ? undefined
      : await readAll(response, MAX_PAGE_BYTES);
  if (!body) {
    response.destroy();
    throw tooLarge();
  }
  for (const coding of response.headers['content-encoding']
    ?.toLowerCase()
    .match(/[^\s,]+/g)
    ?.reverse() ?? []) {
    if (coding !== 'identity' && coding !== 'none' && body.length > 0) body = await decompress(coding, body);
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
    throw new BrowserMayCope(
      'bad_encoding',
      `The site compressed the page with ${printable(coding)}, which was not offered. Try render: always.`,
    );
  return promisify<Buffer, object, Buffer>(method)(body, { maxOutputLength: MAX_PAGE_BYTES }).catch((error) => {
    throw codeOf(error) === 'ERR_BUFFER_TOO_LARGE' ? tooLarge() : error;
  });
}
