import { PassThrough, type Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { Alarm } from '../../../base/async.js';

/** An answer, Enter, an arrow key, Escape or Ctrl-C. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: keys send control characters
const ANSWER = /^((y|yes|n|no)?\r?\n?|\x1b([[O][A-D])?|\x03)$/i;
/** A long paste comes in pieces, and its last may be as short as an answer. */
const QUIET_MS = 250;

/** One key answers, but people go on to type the rest of the word, and Enter. */
const REST_OF_WORD_MS = 700;

/**
 * Runs a yes-or-no prompt on the keys that a person presses. A paste is dropped, or one of its letters would answer. So is
 * the rest of a typed answer, which would reach the next question or the shell.
 */
export async function withKeystrokes<T>(prompt: (input: Readable) => Promise<T>): Promise<T> {
  const { stdin } = process;
  const keys = new PassThrough();
  const typed = new Alarm();
  let pastedAt = -Infinity;
  let last = { text: '', at: 0 };
  const pass = (chunk: Buffer | string) => {
    last = { text: String(chunk), at: performance.now() };
    if (ANSWER.test(last.text) && last.at - pastedAt > QUIET_MS) keys.write(last.text);
    else if (last.text.length > 1) pastedAt = last.at;
    typed.ring();
  };
  stdin.setRawMode(true).on('data', pass).resume();
  try {
    const answer = await prompt(keys);
    const left = () => last.at + REST_OF_WORD_MS - performance.now();
    while (/^[a-z]+$/i.test(last.text) && left() > 0) await typed.sleep(left());
    return answer;
  } finally {
    stdin.off('data', pass).setRawMode(false).pause();
    // Node stops reading the terminal a moment after a pause, and would then stop the next reader too.
    await setImmediate();
  }
}
