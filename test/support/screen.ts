import { setTimeout as sleep } from 'node:timers/promises';
import { runProgram, startProgram } from './cli.js';
import { need, needProgram } from './needs.js';

/** A virtual display with a keyboard. */
export async function startScreen() {
  need(process.platform === 'linux', 'Linux');
  needProgram('xdotool');
  const xvfb = startProgram('Xvfb', ['-displayfd', '1', '-screen', '0', '1280x900x24', '-nolisten', 'tcp', '-noreset']);
  await xvfb.waitFor(/^\d+\n/);
  const env = { DISPLAY: `:${xvfb.seen.stdout.trim()}`, LANG: 'C.UTF-8' };
  const xdotool = async (...args) => (await runProgram('xdotool', args, { env })).stdout.trim();

  /** Waits for a window with this title and gives it the keyboard. */
  async function focus(title) {
    for (;;) {
      const [window] = (await xdotool('search', '--onlyvisible', '--name', title)).split('\n');
      if (window) return xdotool('mousemove', '--window', window, '400', '600', 'windowfocus', '--sync', window);
      await sleep(100);
    }
  }

  return {
    env,
    xdotool,
    focus,
    /** Types into a page that has `announceFocus`, tabbing between the values, and presses Enter. */
    async fillIn(...values) {
      await focus('^(Loaded|Ready)');
      await focus('^Ready');
      await xdotool('type', '--delay', '20', values.join('\t'));
      await xdotool('key', 'Return');
    },
  };
}
