import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { messageOf } from '../base/errors.js';
import { approve, deny } from '../capture/approval.js';
import { type AttendOptions, attend } from '../capture/attendant.js';
import { type LoginRequest, requestSentence } from '../sync/inbox.js';
import { WINDOW_IS_OPEN } from './present.js';
import { EXIT, type Terminal } from './terminal.js';

/** Asks about one request at a time. An answer counts only for the question that is on the screen. */
function promptFor(terminal: Terminal): Omit<AttendOptions, 'approve'> {
  let asked: LoginRequest | undefined;
  let enter = false;
  createInterface({ input: process.stdin, terminal: false }).on('line', (line) => {
    const answer = /^\s*(?:(y)(?:es)?|no?)\s*$/i.exec(line);
    enter = line.trim() === '';
    if (answer && asked)
      (answer[1] ? approve : deny)(terminal.home, asked.id).catch((error) => terminal.say(messageOf(error)));
  });
  return {
    waiting([first]) {
      if (first && first.id !== asked?.id)
        terminal.say(`\n${terminal.paint('bold', requestSentence(first), 'stderr')}\nApprove? Type y or n, and Enter.`);
      asked = first;
    },
    opened() {
      enter = false;
      terminal.say(WINDOW_IS_OPEN);
    },
    saveNow() {
      const pressed = enter;
      enter = false;
      return pressed;
    },
  };
}

export async function watch(terminal: Terminal, approval: AttendOptions['approve'] = 'ask'): Promise<number> {
  terminal.role = 'source';
  const stopped = once(terminal.stopSignal(), 'abort');
  const daemon = await attend(terminal.home.as({ actor: 'source' }), terminal.log, {
    approve: approval,
    ...(terminal.interactive && promptFor(terminal)),
  });
  await stopped;
  await daemon.stop();
  terminal.log('info', 'stopped');
  return EXIT.done;
}
