import { execFile, spawn } from 'node:child_process';
import type { Filtered } from '../output.js';

/** Best effort: a machine may have no desktop. The words are arguments, and never pass through a shell. */
function start(env: NodeJS.ProcessEnv, command: string, ...args: string[]): void {
  spawn(command, args, { env, stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
}

export function notifyDesktop(env: NodeJS.ProcessEnv, title: Filtered, body: Filtered): void {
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

/** macOS drops the notifications of a script until Script Editor has been allowed them, so a question needs a dialog. */
export const asksByDialog = (): boolean => process.platform === 'darwin';

/** Undefined when the dialog could not be shown, or was taken away by the signal. */
export function askInDialog(
  env: NodeJS.ProcessEnv,
  title: Filtered,
  question: Filtered,
  signal: AbortSignal,
): Promise<boolean | undefined> {
  const dialog = 'display dialog (item 2 of argv) with title (item 1 of argv) buttons {"Deny", "Approve"}';
  const script = ['on run argv', `button returned of (${dialog})`, 'end run'].flatMap((line) => ['-e', line]);
  return new Promise((resolve) =>
    execFile('osascript', [...script, title, question], { env, signal }, (error, stdout) =>
      resolve(error ? undefined : { Approve: true, Deny: false }[stdout.trim()]),
    ),
  );
}

export function openInBrowser(env: NodeJS.ProcessEnv, url: string): void {
  start(env, process.platform === 'darwin' ? 'open' : 'xdg-open', url);
}
