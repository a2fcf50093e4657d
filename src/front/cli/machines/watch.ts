import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { messageOf } from '../../../base/errors.js';
import type { Log } from '../../../base/log.js';
import { approve, deny } from '../../../signin/approval/approval.js';
import type { PresenterOptions } from '../../../signin/approval/presenter.js';
import { type LoginRequest, requestSentence } from '../../../sync/login-requests/on-source.js';
import { startSourceService } from '../../service/source-service.js';
import { WINDOW_IS_OPEN } from '../terminal/present.js';
import { EXIT, type Terminal } from '../terminal/terminal.js';

/** So many lines of the log wait while a question is on the screen. Older ones are in the audit trail. */
const MAX_HELD_LINES = 50;

/**
 * Asks about one request at a time. An answer counts only for the question that is on the screen, and that question stays
 * the last thing there: routine lines of the log wait for the answer, and after a warning it is asked again.
 */
function promptFor(terminal: Terminal): Omit<PresenterOptions, 'approve'> & { log: Log } {
  let asked: LoginRequest | undefined;
  let held: Parameters<Log>[] = [];
  const ask = (request: LoginRequest) =>
    terminal.say(`\n${terminal.paint('bold', requestSentence(request), 'stderr')}\nApprove? Type y or n, and Enter.`);
  let enter = false;
  createInterface({ input: process.stdin, terminal: false }).on('line', (line) => {
    const answer = /^\s*(?:(y)(?:es)?|no?)\s*$/i.exec(line);
    enter = line.trim() === '';
    if (!asked) return;
    const failed = (error: unknown) => terminal.say(messageOf(error));
    if (!answer) ask(asked);
    else if (answer[1]) approve(terminal.home, asked.id).catch(failed);
    else deny(terminal.home, asked.id).then(() => terminal.say('Denied.'), failed);
  });
  return {
    log(...line) {
      if (asked && line[0] === 'info') held = [...held, line].slice(-MAX_HELD_LINES);
      else terminal.log(...line);
      if (asked && line[0] !== 'info') ask(asked);
    },
    waiting([first]) {
      if (first?.id === asked?.id) return;
      for (const line of held.splice(0)) terminal.log(...line);
      if (first) ask(first);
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

export async function watch(terminal: Terminal, approval: PresenterOptions['approve'] = 'ask'): Promise<number> {
  terminal.role = 'source';
  const stopped = once(terminal.stopSignal(), 'abort');
  const { log, ...prompt } = terminal.interactive ? promptFor(terminal) : { log: terminal.log };
  const daemon = await startSourceService(terminal.home.as({ actor: 'source' }), log, { approve: approval, ...prompt });
  await stopped;
  await daemon.stop();
  terminal.log('info', 'stopped');
  return EXIT.done;
}
