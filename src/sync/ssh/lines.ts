// What the two ends say on a remote command's stdin and stdout. Each message is one line that begins with a mark.
// Any other line is noise, as from a shell's start-up files, and is passed over wherever it comes.
import type { Readable } from 'node:stream';
import * as z from 'zod';
import { parseJson } from '../../base/text.js';

export const MARK = 'cookieferry/1 ';
/** The largest envelope in base 64, and room to spare. */
const MAX_LINE_BYTES = 12 * 1024 * 1024;
const NEWLINE = 0x0a;

const bytes = z.string().transform((text) => Buffer.from(text, 'base64'));
const word = z.string().max(100);

/** A request, as over HTTP. Several may be open at once. */
export const toServer = z.object({ id: z.int(), path: word, body: bytes });

const missing = z.object({
  is: z.literal('missing'),
  /** There is a cookieferry, but it is too old or does not start. */
  hasOther: z.boolean(),
  kind: z.object({ platform: word, arch: word, node: word, abi: word }),
});
const installed = z.object({
  is: z.literal('installed'),
  command: z.string(),
  isOnPath: z.boolean(),
  changed: z.string().optional(),
});

export const fromServer = z.discriminatedUnion('is', [
  z.object({ is: z.literal('ready') }),
  z.object({ is: z.literal('answer'), id: z.int(), status: z.int(), body: bytes }),
  z.object({ is: z.literal('no_node'), found: word }),
  missing,
  z.object({ is: z.literal('progress'), message: z.string() }),
  installed,
  z.object({ is: z.literal('failed'), message: z.string() }),
]);

export type Missing = z.output<typeof missing>;
export type Installed = z.output<typeof installed>;
export type FromServer = z.output<typeof fromServer>;

/** The line break before it ends noise that had none. */
export function lineOf(message: z.input<typeof toServer | typeof fromServer>): string {
  return `\n${MARK}${JSON.stringify(message)}\n`;
}

/** Calls `heard` with each message, and `noise` with each other line. Of a line that is too long, only the start is kept. */
export function readLines<T>(
  input: Readable,
  schema: z.ZodType<T>,
  heard: (message: T) => void,
  noise: (line: string) => void = () => {},
): void {
  let parts: Buffer[] = [];
  let size = 0;
  const keep = (part: Buffer) => {
    size += part.length;
    if (size <= MAX_LINE_BYTES) parts.push(part);
  };
  input.on('data', (chunk: Buffer) => {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; start = end + 1, end = chunk.indexOf(NEWLINE, start)) {
      keep(chunk.subarray(start, end));
      const line = Buffer.concat(parts).toString();
      [parts, size] = [[], 0];
      const message = line.startsWith(MARK) ? schema.safeParse(parseJson(line.slice(MARK.length))).data : undefined;
      if (message) heard(message);
      else if (line.trim()) noise(line);
    }
    keep(chunk.subarray(start));
  });
}
