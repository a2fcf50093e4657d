import type * as z from 'zod';
import { derive } from '../../base/crypto/derive.js';
import { open, SEAL_OVERHEAD, seal } from '../../base/crypto/seal.js';
import { parseJson } from '../../base/text.js';
import type { LinkKeys } from '../pairing/peers.js';
import { MAX_NESTING } from './limits.js';

export const PROTOCOL_VERSION = 1;
export const LINK_BYTES = 16;
export const MIN_FRAME_BYTES = LINK_BYTES + SEAL_OVERHEAD;

export type SyncPath = '/sync' | '/wait';

/** A message that is turned away, with the HTTP status that says why. */
export class Refusal extends Error {
  constructor(
    readonly status: 400 | 401 | 409 | 413,
    readonly reason: 'bad_version' | 'bad_shape' | 'bad_key' | 'replay' | 'too_large',
  ) {
    super(reason);
  }
}

const key = (hex: string) => Buffer.from(hex, 'hex');
const encode = (message: object) => JSON.stringify({ version: PROTOCOL_VERSION, ...message });

/** The link id in the clear, which picks the key, then the sealed message. */
export function sealRequest(link: string, keys: LinkKeys, route: SyncPath, message: object): Buffer {
  return Buffer.concat([key(link), seal(key(keys.toSink), encode(message), `${route} ${link}`)]);
}

export function linkOf(request: Buffer): string {
  return request.toString('hex', 0, LINK_BYTES);
}

export function openRequest(keys: LinkKeys, route: SyncPath, request: Buffer): Buffer | undefined {
  return open(key(keys.toSink), request.subarray(LINK_BYTES), `${route} ${linkOf(request)}`);
}

/** A reply opens only as the answer to its own request and under its own status, so an old one acknowledges nothing. */
function replyContext(request: Buffer, status: number): string {
  return `${status} ${request.toString('hex', 0, MIN_FRAME_BYTES)}`;
}

export function sealReply(keys: LinkKeys, request: Buffer, status: number, message: object): Buffer {
  return seal(key(keys.toSource), encode(message), replyContext(request, status));
}

export function openReply(keys: LinkKeys, request: Buffer, status: number, reply: Buffer): Buffer | undefined {
  return open(key(keys.toSource), reply, replyContext(request, status));
}

/** Reads an opened message: its version first, then its shape. */
export function decode<T>(plaintext: Buffer, schema: z.ZodType<T>): T {
  const message = nestsTooDeep(plaintext) ? undefined : parseJson(plaintext.toString());
  if (typeof message !== 'object' || message === null) throw new Refusal(400, 'bad_shape');
  if (!('version' in message) || message.version !== PROTOCOL_VERSION) throw new Refusal(400, 'bad_version');
  const result = schema.safeParse(message);
  if (!result.success) throw new Refusal(400, 'bad_shape');
  return result.data;
}

const [QUOTE, BACKSLASH, OPEN_LIST, OPEN_OBJECT, CLOSE_LIST, CLOSE_OBJECT] = Buffer.from('"\\[{]}');

function nestsTooDeep(json: Buffer): boolean {
  let depth = 0;
  let inString = false;
  for (let i = 0; i < json.length && depth <= MAX_NESTING; i++) {
    const byte = json[i];
    if (byte === QUOTE) inString = !inString;
    else if (inString) i += byte === BACKSLASH ? 1 : 0;
    else if (byte === OPEN_LIST || byte === OPEN_OBJECT) depth++;
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) depth--;
  }
  return depth > MAX_NESTING;
}

/** The keys that follow `old`. They need the fresh secret as well, so a thief of the old ones who only listens is shut out. */
export function nextKeys(old: LinkKeys, sharedSecret: Buffer, sourcePublic: string, sinkPublic: string): LinkKeys {
  const salt = key(old.toSink + old.toSource + sourcePublic + sinkPublic);
  const of = (direction: string) => derive(sharedSecret, `rekey ${direction}`, salt).toString('hex');
  return { toSink: of('source to sink'), toSource: of('sink to source') };
}
