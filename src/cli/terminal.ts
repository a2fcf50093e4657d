import { constants } from 'node:os';
import { styleText } from 'node:util';
import type { Log } from '../base/log.js';
import { sweepScratch } from '../base/scratch.js';
import { printable } from '../base/text.js';
import type { Flags } from '../config/settings.js';
import { Home } from '../vault/home.js';

export const EXIT = { done: 0, failed: 1, usage: 2, loginRequired: 3 } as const;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export interface GlobalOptions extends Flags {
  json?: boolean;
}

/** What a command has to work with. Results go to stdout and messages to stderr. */
export class Terminal {
  readonly home: Home;
  readonly json: boolean;
  /** Set by a command that handles signals itself. Otherwise a signal exits, which runs every pending clean-up. */
  onSignal?: (signal: NodeJS.Signals) => void;

  constructor(readonly options: GlobalOptions) {
    sweepScratch();
    this.home = new Home(options);
    this.json = options.json === true;
    for (const signal of SIGNALS) {
      process.on(signal, () => (this.onSignal ? this.onSignal(signal) : process.exit(128 + constants.signals[signal])));
    }
  }

  /** Whether a person can be asked. */
  get interactive(): boolean {
    return process.stdin.isTTY === true && process.stderr.isTTY === true;
  }

  /** Aborts at the first signal, so that the command can end in good order. A second signal exits. */
  stopSignal(): AbortSignal {
    const stop = new AbortController();
    this.onSignal = () => {
      this.onSignal = undefined;
      stop.abort();
    };
    return stop.signal;
  }

  /** For a command that passes signals on, and ends when its child does. */
  leaveSignalsToChild(): void {
    this.onSignal = () => {};
  }

  /** The command's one result: the value with `--json`, the text otherwise. */
  result(value: unknown, text: string = JSON.stringify(value, null, 2)): void {
    const shown = this.json ? JSON.stringify(value, null, 2) : text;
    if (shown) this.write('stdout', shown);
  }

  say(message: string): void {
    this.write('stderr', this.home.redactor.text(message));
  }

  warn(message: string): void {
    this.say(`${this.paint('yellow', 'Warning:', 'stderr')} ${message}`);
  }

  /** One JSON object a line, or plain words for a person at a terminal. */
  readonly log: Log = (level, event, fields = {}) => {
    const time = new Date().toISOString();
    const details = Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
    const plain = process.stderr.isTTY && !this.json;
    this.say(
      plain ? printable([time, event, ...details].join(' ')) : JSON.stringify({ time, level, event, ...fields }),
    );
  };

  paint(colour: 'green' | 'yellow' | 'red' | 'bold', text: string, stream: 'stdout' | 'stderr' = 'stdout'): string {
    return process[stream].isTTY && !process.env.NO_COLOR ? styleText(colour, text, { validateStream: false }) : text;
  }

  async confirm(message: string): Promise<boolean> {
    const { confirm } = await import('@clack/prompts');
    return (await confirm({ message, initialValue: false, output: process.stderr })) === true;
  }

  write(stream: 'stdout' | 'stderr', text: string): void {
    process[stream].write(`${text}\n`);
  }
}

/** Rows in aligned columns. The first row is the heading. */
export function columns(rows: (string | number)[][]): string {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell))));
  const widths =
    cells[0]?.map((_, column) => cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0)) ?? [];
  return cells
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
