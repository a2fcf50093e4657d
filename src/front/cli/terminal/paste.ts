import { FerryError } from '../../../base/errors.js';
import { byteSize } from '../../../base/text.js';
import type { Terminal } from './terminal.js';

const [CTRL_C, CTRL_D, CTRL_U] = [0x03, 0x04, 0x15];
/** Some terminals put these marks around a paste. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they begin with the escape character
const PASTE_MARKS = /\x1b\[20[01]~/g;

/**
 * Reads a paste from the terminal, up to Ctrl-D. The terminal's own line editing would show it, and would drop all that
 * follows the first 4,096 characters of a line, so that is turned off. Undefined when it is larger than `maxBytes`.
 */
export async function readPaste(terminal: Terminal, maxBytes: number): Promise<Buffer | undefined> {
  const { stdin } = process;
  const chunks: Buffer[] = [];
  let size = 0;
  stdin.setRawMode(true);
  terminal.say('Paste it, then press Ctrl-D. It is not shown.');
  try {
    for await (const piece of stdin.iterator({ destroyOnReturn: false })) {
      const chunk = Buffer.from(piece);
      if (chunk.includes(CTRL_C))
        throw new FerryError('aborted', 'Cancelled, and nothing was stored. Run the command again when ready.');
      if (chunk.length === 1 && chunk[0] === CTRL_U) {
        [chunks.length, size] = [0, 0];
        continue;
      }
      const end = chunk.indexOf(CTRL_D);
      size += end < 0 ? chunk.length : end;
      // The rest is still read, or it would go to the shell as commands.
      if (size <= maxBytes) chunks.push(end < 0 ? chunk : chunk.subarray(0, end));
      if (end >= 0) break;
    }
  } finally {
    stdin.setRawMode(false);
  }
  terminal.say(`Read ${byteSize(size)}.`);
  return size > maxBytes
    ? undefined
    : Buffer.from(Buffer.concat(chunks).toString('latin1').replace(PASTE_MARKS, ''), 'latin1');
}
