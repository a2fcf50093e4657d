/// <reference types="chrome" />
// The extension's one connection: to the native host. While it is open, the browser keeps the extension running.
import { HOST_NAME } from '../identity.js';
import { type Calls, type HostMessage, type Overview, PROTOCOL } from '../protocol.js';
import { profileId } from './stores.js';

const RETRY_MS = { first: 1000, last: 25_000 };

const NO_HOST =
  'cookieferry does not answer. In a terminal, run this, and then `cookieferry doctor`: cookieferry extension install';

export class HostPort {
  overview: Overview = { shares: [], requests: [] };
  /** Why nothing can be done now. */
  trouble?: string;
  private port?: chrome.runtime.Port;
  private greeted?: Promise<void>;
  private retry?: ReturnType<typeof setTimeout>;
  private lastId = 0;
  private retryMs = RETRY_MS.first;
  private readonly waiting = new Map<number, { resolve(result: never): void; reject(error: Error): void }>();

  constructor(private readonly changed: () => void) {}

  /** Resolves once the host has answered, or has failed to. */
  ready(): Promise<void> {
    this.greeted ??= this.greet();
    return this.greeted;
  }

  async call<Type extends keyof Calls>(type: Type, body: Calls[Type][0]): Promise<Calls[Type][1]> {
    await this.ready();
    return this.send(type, body);
  }

  private async greet(): Promise<void> {
    try {
      const profile = await profileId();
      this.port ??= this.connect();
      this.overview = await this.send('hello', { protocol: PROTOCOL, profile });
      Object.assign(this, { trouble: undefined, retryMs: RETRY_MS.first });
    } catch (error) {
      this.trouble = (error as Error).message;
      this.tryAgain();
    }
    this.changed();
  }

  private tryAgain(): void {
    this.greeted = undefined;
    clearTimeout(this.retry);
    this.retry = setTimeout(() => this.ready(), this.retryMs);
    this.retryMs = Math.min(2 * this.retryMs, RETRY_MS.last);
  }

  private connect(): chrome.runtime.Port {
    const port = chrome.runtime.connectNative(HOST_NAME);
    port.onMessage.addListener((message: HostMessage) => this.take(message));
    port.onDisconnect.addListener(() => {
      // Reading it tells the browser that the error was expected.
      void chrome.runtime.lastError;
      Object.assign(this, { port: undefined, trouble: NO_HOST });
      for (const { reject } of this.waiting.values()) reject(new Error(NO_HOST));
      this.waiting.clear();
      this.tryAgain();
      this.changed();
    });
    return port;
  }

  private send<Type extends keyof Calls>(type: Type, body: Calls[Type][0]): Promise<Calls[Type][1]> {
    return new Promise((resolve, reject) => {
      if (!this.port) return reject(new Error(NO_HOST));
      const id = ++this.lastId;
      this.waiting.set(id, { resolve, reject });
      this.port.postMessage({ id, type, body });
    });
  }

  private take(message: HostMessage): void {
    if ('overview' in message) Object.assign(this, { overview: message.overview, trouble: undefined });
    else if (message.id === undefined) this.trouble = message.error;
    else {
      const call = this.waiting.get(message.id);
      this.waiting.delete(message.id);
      if (message.error === undefined) call?.resolve(message.result as never);
      else call?.reject(new Error(message.error));
      return;
    }
    this.changed();
  }
}
