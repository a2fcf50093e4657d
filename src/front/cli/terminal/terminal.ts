import { constants } from 'node:os';
import { buffer } from 'node:stream/consumers';
import { styleText } from 'node:util';
import { unfinishedWork, within } from '../../../base/async.js';
import { FerryError, messageOf, orUndefined } from '../../../base/errors.js';
import { SIGNALS } from '../../../base/exit.js';
import type { Log } from '../../../base/log.js';
import { print, type Stream } from '../../../base/output.js';
import { sweepScratch } from '../../../base/scratch.js';
import { sshAddressIn } from '../../../base/ssh-address.js';
import { decodeText, firstMisreadLine, printable } from '../../../base/text.js';
import { MINUTE, SECOND } from '../../../base/time.js';
import type { Flags } from '../../../store/config/settings.js';
import { asJson, reshape, verbatim } from '../../../store/redact/redactor.js';
import { Home } from '../../../store/vault/home.js';
import { noteLastError } from '../../../store/vault/last-error.js';
import { withKeystrokes } from './keystrokes.js';
import { labelled, table, widthOf } from './layout.js';

export const EXIT = { done: 0, failed: 1, usage: 2, loginRequired: 3 } as const;
const EXIT_BY_REASON: Record<string, number> = {
  usage: EXIT.usage,
  unsupported_scheme: EXIT.usage,
  login_required: EXIT.loginRequired,
};

export interface GlobalOptions extends Flags {
  json?: boolean;
}

/** What a command has to work with. Results go to stdout and messages to stderr. */
export class Terminal {
  readonly home: Home;
  readonly json: boolean;
  /** Set by a command that handles signals itself. Otherwise a signal exits, which runs every pending clean-up. */
  onSignal?: (signal: NodeJS.Signals) => void;

  /** Set by a daemon, whose last error is kept for `doctor`. */
  role?: 'source' | 'sink';

  constructor(readonly options: GlobalOptions) {
    sweepScratch();
    this.home = new Home(options);
    this.home.seen.own.add(this.home.directory);
    this.json = options.json === true;
    // Node would print the exception's own text.
    process.on('uncaughtException', (error) => process.exit(this.fail(error)));
    for (const signal of SIGNALS) {
      process.on(signal, () => (this.onSignal ? this.onSignal(signal) : process.exit(128 + constants.signals[signal])));
    }
  }

  /** Whether a person can be asked. */
  get interactive(): boolean {
    return process.stdin.isTTY === true && process.stderr.isTTY === true;
  }

  /** With a person here, `ssh` may ask them, and this shows what else it says. */
  get showFromSsh(): ((line: string) => void) | undefined {
    return this.interactive ? (line) => this.say(printable(line)) : undefined;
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

  /** Waits for an answer that may hold a new token, or for a full disk to take one. Only Ctrl-C ends the wait: MCP clients send SIGTERM within seconds. */
  async finishUp(): Promise<void> {
    const finished = unfinishedWork().then(() => true);
    if (await within(SECOND / 2, finished)) return;
    this.say("Waiting to store the site's newest token. Ctrl-C gives up, and the session may then be lost.");
    this.onSignal = (signal) => signal === 'SIGINT' && process.exit(128 + constants.signals[signal]);
    await within(MINUTE, finished);
  }

  /** For a command that passes signals on, and ends when its child does. */
  leaveSignalsToChild(): void {
    this.onSignal = () => {};
  }

  /** The command's one result: the value with `--json`, the text otherwise. */
  result(value: unknown, text?: string): void {
    const { redactor } = this.home;
    // This comes first for the text too, which may hold the path of a file that the value says was saved.
    const filtered = redactor.json(value);
    if (this.json || text === undefined) print('stdout', asJson(filtered, 2));
    else if (text) print('stdout', redactor.text(text));
  }

  /** A result that is made to be pasted, from this machine's own settings. A secret that is also a user name must not garble it. */
  resultToPaste(value: unknown, text?: string): void {
    print('stdout', verbatim(this.json || text === undefined ? JSON.stringify(value, null, 2) : text));
  }

  say(message: string): void {
    this.write('stderr', message);
  }

  warn(message: string): void {
    this.say(`${this.paint('yellow', 'Warning:', 'stderr')} ${message}`);
  }

  /** Tells of an error that ends the command, and gives the exit code. */
  fail(error: unknown): number {
    const reason = error instanceof FerryError ? error.code : 'unexpected';
    this.say(messageOf(error));
    this.home.showWhereThrown(error);
    if (reason !== 'already_running') this.noteError(messageOf(error));
    this.result({ status: 'error', reason, message: messageOf(error) }, '');
    return EXIT_BY_REASON[reason] ?? EXIT.failed;
  }

  /** One JSON object a line, or plain words for a person at a terminal. */
  readonly log: Log = (level, event, fields = {}) => {
    if (level === 'error' || event === 'retrying') this.noteError(`${event}: ${fields.error}`);
    else if (level === 'info' && /^(connected|listening|watching|sync)$/.test(event)) this.noteError(undefined);
    const entry = this.home.redactor.json({ time: new Date().toISOString(), level, event, ...fields });
    const inWords = ({ time, level: _, event: what, ...rest }: Record<string, unknown>) => {
      const details = Object.entries(rest).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
      return printable([time, what, ...details].join(' '));
    };
    print('stderr', process.stderr.isTTY && !this.json ? reshape(entry, inWords) : asJson(entry));
  };

  noteError(message: string | undefined): void {
    if (this.role)
      noteLastError(
        this.home.directory,
        this.role,
        message === undefined ? undefined : this.home.redactor.text(message),
      );
  }

  paint(colour: 'green' | 'yellow' | 'red' | 'bold', text: string, stream: Stream = 'stdout'): string {
    return process[stream].isTTY && !process.env.NO_COLOR ? styleText(colour, text, { validateStream: false }) : text;
  }

  /** Rows under their headings, fitted to the terminal. The cells are filtered first, so that no line break can split a secret. */
  table(rows: (string | number)[][]): string {
    const ids = rows[0]?.indexOf('ID') ?? -1;
    for (const row of ids < 0 ? [] : rows.slice(1)) this.home.seen.own.add(String(row[ids]));
    return table(this.filtered(rows), widthOf(process.stdout));
  }

  /** Names with their values, fitted to the terminal. */
  facts(pairs: string[][]): string {
    return labelled(this.filtered(pairs) as [string, string][], widthOf(process.stdout));
  }

  /** For a sync in which `ssh` may ask the person something. A notice of waiting would land in its prompt. */
  waitingForSinks<T>(what: string, work: Promise<T>): Promise<T> {
    const sinks = orUndefined(() => this.home.files.source.read().sinks) ?? [];
    return this.interactive && sinks.some(({ url }) => sshAddressIn(url)) ? work : this.waitingFor(what, work);
  }

  private filtered(rows: (string | number)[][]): string[][] {
    const filter = this.home.redactor.filter();
    return rows.map((row) => row.map((cell) => printable(filter(String(cell)))));
  }

  /** Tells a person what the command is waiting for, if that takes more than a moment. */
  async waitingFor<T>(what: string, work: Promise<T>): Promise<T> {
    const timer = process.stderr.isTTY
      ? setTimeout(() => this.say(`Waiting for ${printable(what)}…`), SECOND)
      : undefined;
    return work.finally(() => clearTimeout(timer));
  }

  async confirm(message: string, initialValue = false): Promise<boolean> {
    const { confirm } = await import('@clack/prompts');
    const question = { message: this.home.redactor.text(message), initialValue, output: process.stderr };
    return (await withKeystrokes((input) => confirm({ ...question, input }))) === true;
  }

  /** One answer for each question: from a prompt, or from stdin, where several take a line each and one takes it all. */
  async ask(questions: { label: string; type: 'text' | 'password' }[]): Promise<string[]> {
    if (!this.interactive) {
      const bytes = await buffer(process.stdin);
      const line = firstMisreadLine(bytes);
      if (line)
        throw new FerryError(
          'bad_secret',
          `Line ${line} of the input is not UTF-8, and guessing its encoding could change it. Nothing was stored. Send it as UTF-8, or type it at the prompt.`,
        );
      const input = decodeText(bytes).replace(/\n$/, '');
      return questions.length > 1 ? input.split('\n') : [input];
    }
    const prompts = await import('@clack/prompts');
    const answers: string[] = [];
    for (const { label, type } of questions) {
      const answer = await prompts[type]({
        message: this.home.redactor.text(printable(label)),
        output: process.stderr,
      });
      if (prompts.isCancel(answer))
        throw new FerryError('aborted', 'Cancelled, and nothing was stored. Run the command again when ready.');
      answers.push(answer ?? '');
    }
    return answers;
  }

  write(stream: Stream, text: string): void {
    print(stream, this.home.redactor.text(text));
  }
}
