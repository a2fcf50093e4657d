// Native messaging: each message is JSON, behind its length as four bytes in the machine's own order.
import { endianness } from 'node:os';
import type { Readable } from 'node:stream';

const LENGTH_BYTES = 4;
/** A browser closes the port on a longer message from a host. */
export const MAX_ANSWER_BYTES = 1024 * 1024;

const isLittle = endianness() === 'LE';

export function frameOf(message: unknown): Buffer {
  const body = Buffer.from(JSON.stringify(message));
  const length = Buffer.alloc(LENGTH_BYTES);
  length[isLittle ? 'writeUInt32LE' : 'writeUInt32BE'](body.length);
  return Buffer.concat([length, body]);
}

/** Each message's bytes. Of one over the limit, only the start is kept, and the rest is passed over. */
export async function* framesIn(input: Readable, limit: number): AsyncGenerator<{ bytes: Buffer; isCut: boolean }> {
  let parts: Buffer[] = [];
  let [have, size] = [0, undefined as number | undefined];
  for await (const chunk of input as AsyncIterable<Buffer>) {
    for (let rest = chunk; rest.length > 0 || size === 0; ) {
      const wanted = size ?? LENGTH_BYTES;
      const part = rest.subarray(0, wanted - have);
      if (wanted <= limit || have < 100) parts.push(part);
      [have, rest] = [have + part.length, rest.subarray(part.length)];
      if (have < wanted) break;
      const bytes = Buffer.concat(parts);
      if (size !== undefined) yield { bytes, isCut: size > limit };
      size = size === undefined ? bytes[isLittle ? 'readUInt32LE' : 'readUInt32BE']() : undefined;
      [parts, have] = [[], 0];
    }
  }
}
