// One `ssh` process with `sink --stdio` at its far end.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { Alarm, unlessAborted, within } from '../../base/async.js';
import { FerryError } from '../../base/errors.js';
import { atExit } from '../../base/exit.js';
import { destinationWords, type SshAddress } from '../../base/ssh-address.js';
import { MINUTE, SECOND } from '../../base/time.js';
import { explainEnding, noNode, noSsh, notInstalled, ROUTINE_LINE } from './failures.js';
import { type FromServer, fromServer, lineOf, type Missing, readLines } from './lines.js';
import { REMOTE_COMMAND, startScript } from './start-script.js';

/** Nothing here touches the checking of host keys. It only turns off what the person's settings mean for their own shells. */
const OPTIONS = [
  'ForwardAgent=no',
  'ForwardX11=no',
  'ClearAllForwardings=yes',
  'RemoteCommand=none',
  'PermitLocalCommand=no',
  // A shared connection is used if there is one. As its master, this process would take the person's shells down with it.
  'ControlMaster=no',
  'ConnectTimeout=10',
  // A connection that died while the laptop slept is found within half a minute.
  'ServerAliveInterval=10',
  'ServerAliveCountMax=3',
];
const GREETING_MS = 20 * SECOND;
const PERSON_MS = 5 * MINUTE;
const KEPT_LINES = 400;

export interface SshAnswer {
  status: number;
  body: Buffer;
}

export interface ConnectOptions {
  env: NodeJS.ProcessEnv;
  /** Given when a person is at the terminal: `ssh` may then ask them, and this shows what it says besides. */
  show?(line: string): void;
  /** Installs this build when the server has none that will do. Without it, that is an error. */
  install?(connection: SshConnection, missing: Missing): Promise<void>;
  /** Asks for that even if it has one. */
  replaces?: boolean;
  /** Does not use a connection that the person's shells share. */
  isAlone?: boolean;
}

export class SshConnection {
  /** Why it has ended, once it has. */
  failure?: FerryError;
  /** It ended because nothing was heard in time. */
  hasStalled = false;
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly stderr: string[] = [];
  private noise?: string;
  private isReady = false;
  private readonly notices: FromServer[] = [];
  private readonly alarm = new Alarm();
  private readonly open = new Map<number, (outcome: SshAnswer | FerryError) => void>();
  private lastId = 0;
  private readonly kill: () => void;

  constructor(
    readonly address: SshAddress,
    private readonly options: ConnectOptions,
  ) {
    const { env, show, replaces = false, isAlone } = options;
    const words = destinationWords(address);
    const settings = [
      ...OPTIONS,
      ...(isAlone ? ['ControlPath=none'] : []),
      show ? 'LogLevel=INFO' : 'BatchMode=yes',
    ].flatMap((option) => ['-o', option]);
    // Only with -v does it tell a locked key from a refused one.
    const args = ['-T', ...(show ? [] : ['-v']), ...settings, ...words.slice(0, -1), '--', ...words.slice(-1)];
    // The ssh of a jump host is not told of BatchMode, so it is left without a terminal and without a dialog.
    this.child = spawn('ssh', [...args, REMOTE_COMMAND], {
      env: show ? env : { ...env, SSH_ASKPASS_REQUIRE: 'never' },
      detached: !show,
    });
    const { child } = this;
    this.kill = atExit(() => child.kill());
    child.stdin.on('error', () => {}).write(startScript(replaces));
    const noise = (line: string) => {
      this.noise = line;
    };
    readLines(child.stdout, fromServer, (message) => this.hear(message), noise);
    createInterface({ input: child.stderr }).on('line', (line) => this.note(line));
    child.on('error', () => this.end(noSsh()));
    // A ProxyCommand may keep the pipes open after ssh has gone.
    const closed = new Promise((done) => child.once('close', done));
    child.on('exit', (code) => within(SECOND / 2, closed).then(() => this.end(this.explain(code ?? 255))));
  }

  /** Waits until the sink has greeted. */
  async start(): Promise<void> {
    const { address, options } = this;
    try {
      let notice = await this.nextNotice(options.show ? PERSON_MS : GREETING_MS);
      if (notice.is === 'no_node') throw noNode(address, notice.found);
      if (notice.is === 'missing') {
        if (!options.install) throw notInstalled(address, notice.hasOther);
        await options.install(this, notice);
        notice = await this.nextNotice(GREETING_MS);
      }
      if (notice.is !== 'ready') throw this.explain(1);
      this.isReady = true;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** The next message that answers no request. */
  async nextNotice(ms: number): Promise<FromServer> {
    for (const until = performance.now() + ms; ; await this.alarm.sleep(until - performance.now())) {
      const notice = this.notices.shift();
      if (notice) return notice;
      this.hasStalled = !this.failure && performance.now() >= until;
      if (this.hasStalled) this.close();
      if (this.failure) throw this.failure;
    }
  }

  /** Resolves once `ssh` has taken the text, or has ended. */
  write(text: string): Promise<unknown> {
    return new Promise((done) => this.child.stdin.write(text, done));
  }

  /** An answer that does not come in time ends the connection, so that the next request gets a new one. */
  async request(path: string, body: Uint8Array, timeoutMs: number, signal?: AbortSignal): Promise<SshAnswer> {
    if (this.failure) throw this.failure;
    const id = ++this.lastId;
    const answered = new Promise<SshAnswer | FerryError>((settle) => this.open.set(id, settle));
    // This timer is also what keeps the process alive while the request is open.
    const timer = setTimeout(() => this.close(), timeoutMs);
    void this.write(lineOf({ id, path, body: Buffer.from(body).toString('base64') }));
    try {
      const outcome = await (signal ? unlessAborted(signal, answered).catch(() => this.explain(null)) : answered);
      if (outcome instanceof FerryError) throw outcome;
      return outcome;
    } finally {
      clearTimeout(timer);
      this.open.delete(id);
    }
  }

  /** Lets this process end while the connection is idle. */
  unref(): void {
    const { child } = this;
    child.unref();
    for (const pipe of [child.stdin, child.stdout, child.stderr]) (pipe as Socket).unref();
  }

  close(): void {
    this.end(this.explain(null));
  }

  private hear(message: FromServer): void {
    if (message.is === 'answer') this.open.get(message.id)?.(message);
    // A second greeting means that the sink has crashed, and the start script has gone on to another.
    else if (this.isReady) this.close();
    else if (this.notices.length < KEPT_LINES) this.notices.push(message);
    this.alarm.ring();
  }

  private note(line: string): void {
    if (this.isReady || !line.trim()) return;
    if (this.stderr.push(line) > KEPT_LINES) this.stderr.shift();
    // A banner may hold the address at which to approve this login.
    if (!ROUTINE_LINE.test(line)) this.options.show?.(line);
  }

  private explain(code: number | null): FerryError {
    return explainEnding(this.address, { code, stderr: this.stderr, noise: this.noise, wasReady: this.isReady });
  }

  private end(failure: FerryError): void {
    if (this.failure) return;
    this.failure = failure;
    this.kill();
    for (const stream of [this.child.stdin, this.child.stdout, this.child.stderr]) stream.destroy();
    for (const settle of this.open.values()) settle(failure);
    this.alarm.ring();
  }
}
