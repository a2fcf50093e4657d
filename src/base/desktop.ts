import { spawn } from 'node:child_process';
import type { Filtered } from './output.js';

type Environment = Record<string, string | undefined>;

/** Best effort: a machine may have no desktop. The words are arguments, and never pass through a shell. */
function start(env: Environment, command: string, ...args: string[]): void {
  spawn(command, args, { env, stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
}

export function notifyDesktop(env: Environment, title: Filtered, body: Filtered): void {
  if (process.platform === 'darwin') {
    const script = ['on run argv', 'display notification (item 2 of argv) with title (item 1 of argv)', 'end run'];
    start(env, 'osascript', ...script.flatMap((line) => ['-e', line]), title, body);
  } else {
    // notify-send reads backslash escapes in the body, and the notification server reads markup.
    const plain = body
      .replaceAll('\\', '\\\\')
      .replaceAll('&', '&amp;')
      .replaceAll('<', '&lt;')
      .replaceAll('>', '&gt;');
    start(env, 'notify-send', '--app-name=cookieferry', '--', title, plain);
  }
}

export function openInBrowser(env: Environment, url: string): void {
  start(env, process.platform === 'darwin' ? 'open' : 'xdg-open', url);
}
