import type { Readable, Writable } from 'node:stream';
import type { ProtocolMapping } from 'devtools-protocol/types/protocol-mapping.js';
import { FerryError } from '../../base/errors.js';

type Commands = ProtocolMapping.Commands;
type Events = ProtocolMapping.Events;

export type Command = keyof Commands;
export type Params<M extends Command> = Commands[M]['paramsType'][0];
export type Result<M extends Command> = Commands[M]['returnType'];
export type EventName = keyof Events;
export type EventOf<E extends EventName> = Events[E][0];

/** Sends DevTools Protocol commands, whatever carries them. */
export interface Commander {
  send<M extends Command>(method: M, params?: Params<M>, sessionId?: string): Promise<Result<M>>;
}

export interface Cdp extends Commander {
  /** Returns the function that stops listening. */
  on<E extends EventName>(event: E, listener: (params: EventOf<E>, sessionId?: string) => void): () => void;
  /** Resolves when the browser is gone. */
  readonly closed: Promise<void>;
}

interface Call {
  sessionId?: string;
  resolve(result: never): void;
  reject(error: Error): void;
}

/** The protocol over `--remote-debugging-pipe`: JSON messages, each ended by a NUL. No other local user can reach it. */
export class PipeCdp implements Cdp {
  readonly closed: Promise<void>;
  private readonly calls = new Map<number, Call>();
  private readonly listeners = new Map<string, Set<(params: never, sessionId?: string) => void>>();
  /** Chrome holds a command for a crashed page until that is loaded again, so none is sent. */
  private readonly crashed = new Set<string | undefined>();
  private partial: Buffer[] = [];
  private lastId = 0;
  private open = true;

  constructor(
    private readonly toBrowser: Writable,
    fromBrowser: Readable,
  ) {
    toBrowser.on('error', () => fromBrowser.destroy());
    fromBrowser.on('error', () => fromBrowser.destroy()).on('data', (chunk: Buffer) => this.take(chunk));
    this.closed = new Promise((resolve) => {
      fromBrowser.once('close', () => {
        this.open = false;
        this.abandon(() => true, gone());
        resolve();
      });
    });
    const lost = (sessionId?: string) => this.abandon((call) => call.sessionId === sessionId, pageGone());
    this.on('Target.detachedFromTarget', ({ sessionId }) => {
      this.crashed.delete(sessionId);
      lost(sessionId);
    });
    this.on('Inspector.targetCrashed', (_, sessionId) => {
      this.crashed.add(sessionId);
      lost(sessionId);
    });
    this.on('Inspector.targetReloadedAfterCrash', (_, sessionId) => this.crashed.delete(sessionId));
  }

  send<M extends Command>(method: M, params?: Params<M>, sessionId?: string): Promise<Result<M>> {
    if (!this.open) return Promise.reject(gone());
    if (this.crashed.has(sessionId)) return Promise.reject(pageGone());
    return new Promise((resolve, reject) => {
      this.calls.set(++this.lastId, { sessionId, resolve, reject });
      this.toBrowser.write(`${JSON.stringify({ id: this.lastId, method, params, sessionId })}\0`);
    });
  }

  on<E extends EventName>(event: E, listener: (params: EventOf<E>, sessionId?: string) => void): () => void {
    const listeners = this.listeners.get(event) ?? new Set();
    this.listeners.set(event, listeners.add(listener));
    return () => listeners.delete(listener);
  }

  private take(chunk: Buffer): void {
    let rest = chunk;
    for (let end = rest.indexOf(0); end >= 0; end = rest.indexOf(0)) {
      const message = Buffer.concat([...this.partial, rest.subarray(0, end)]);
      this.partial = [];
      rest = rest.subarray(end + 1);
      this.dispatch(message);
    }
    if (rest.length > 0) this.partial.push(rest);
  }

  private dispatch(bytes: Buffer): void {
    // An event that nobody awaits is never decoded. In the login window that covers each request's body, password and all.
    const event = /^\{"method":"([\w.]+)"/.exec(bytes.toString('latin1', 0, 80))?.[1];
    if (event && !this.listeners.get(event)?.size) return;
    const { id, result, error, method, params, sessionId } = JSON.parse(bytes.toString());
    for (const listener of [...(this.listeners.get(method) ?? [])]) listener(params as never, sessionId);
    const call = this.calls.get(id);
    this.calls.delete(id);
    if (error) call?.reject(new FerryError('browser_error', `Chrome refused a command (${error.message}). Try again.`));
    else call?.resolve(result as never);
  }

  private abandon(affected: (call: Call) => boolean, error: Error): void {
    for (const [id, call] of this.calls) {
      if (affected(call) && this.calls.delete(id)) call.reject(error);
    }
  }
}

function pageGone(): FerryError {
  return new FerryError('page_closed', 'The page closed or crashed. Open it again.');
}

function gone(): FerryError {
  return new FerryError('browser_closed', 'The browser closed or crashed. Try again.');
}
