import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { codeOf, FerryError } from './errors.js';
import { printable } from './text.js';

const PASSED_ON = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2'] as const;

/** Runs a command with no shell, and passes signals on to it. `exited` gives its exit code as a shell would. */
export function runChild(
  [command = '', ...args]: string[],
  options: SpawnOptions,
): { child: ChildProcess; exited: Promise<number> } {
  if (command === '') throw new FerryError('usage', 'The command is empty. Give it after `--`.');
  const child = spawn(command, args, options);
  // A terminal sends its own keys' signals to the child as well, and a second would cut the child's clean-up short.
  const fromKeyboard = (signal: string) => (signal === 'SIGINT' || signal === 'SIGQUIT') && (isatty(0) || isatty(2));
  const passOn = (signal: NodeJS.Signals) => fromKeyboard(signal) || child.kill(signal);
  for (const signal of PASSED_ON) process.on(signal, passOn);
  const exited = once(child, 'exit')
    .then(
      ([code, signal]) => (code as number | null) ?? 128 + constants.signals[signal as NodeJS.Signals],
      (error) =>
        Promise.reject(
          new FerryError(
            'cannot_run',
            `Cannot run "${printable(command)}" (${codeOf(error)}). Check its name and PATH.`,
          ),
        ),
    )
    .finally(() => {
      for (const signal of PASSED_ON) process.off(signal, passOn);
    });
  return { child, exited };
}
