import type { Protocol } from 'devtools-protocol';
import { FerryError } from '../../base/errors.js';
import type { Cdp, Command, EventName, EventOf, Params, Result } from './cdp.js';

/** One page or out-of-process frame. */
export class Tab {
  constructor(
    readonly cdp: Cdp,
    readonly targetId: string,
    readonly sessionId: string,
  ) {
    this.release = cdp.on('Target.detachedFromTarget', (event) => event.sessionId === sessionId && this.forget());
  }

  private readonly subscriptions = new Set<() => void>();
  private readonly release: () => void;

  static async attach(cdp: Cdp, targetId: string): Promise<Tab> {
    const { sessionId } = await cdp.send('Target.attachToTarget', { targetId, flatten: true });
    return new Tab(cdp, targetId, sessionId);
  }

  send<M extends Command>(method: M, params?: Params<M>): Promise<Result<M>> {
    return this.cdp.send(method, params, this.sessionId);
  }

  /** Sends a command whose request, dialog or tab may be gone by then, which is no fault. */
  post<M extends Command>(method: M, params?: Params<M>): void {
    this.send(method, params).catch(() => {});
  }

  /** Listens until the returned function is called or the tab is gone. */
  on<E extends EventName>(event: E, listener: (params: EventOf<E>) => void): () => void {
    const stop = this.cdp.on(event, (params, sessionId) => sessionId === this.sessionId && listener(params));
    this.subscriptions.add(stop);
    return () => {
      stop();
      this.subscriptions.delete(stop);
    };
  }

  onGone(listener: () => void): void {
    this.subscriptions.add(listener);
  }

  /** A script world of our own in a frame: it shares the DOM and storage, and the page can neither see nor alter it. */
  async world(frameId = this.targetId): Promise<number> {
    return (await this.send('Page.createIsolatedWorld', { frameId, worldName: 'cookieferry' })).executionContextId;
  }

  /** Runs a function in a frame. It travels as source text, so it must use nothing from outside its own body. */
  async run<A extends unknown[], R>(script: (...args: A) => R, args: A, frameId?: string): Promise<Awaited<R>> {
    return this.call({ executionContextId: await this.world(frameId) }, script, args);
  }

  /** As `run`, in a given world or with a given object as `this`. */
  async call<A extends unknown[], R>(
    on: Pick<Protocol.Runtime.CallFunctionOnRequest, 'executionContextId' | 'objectId'>,
    script: (...args: A) => R,
    args: A,
  ): Promise<Awaited<R>> {
    const { result, exceptionDetails } = await this.send('Runtime.callFunctionOn', {
      ...on,
      functionDeclaration: script.toString(),
      arguments: args.map((value) => ({ value })),
      returnByValue: true,
      awaitPromise: true,
    });
    // Only the class is told: an exception's text can quote the page's data.
    if (exceptionDetails)
      throw new FerryError('browser_error', `The page could not be read (${result.className}). Try again.`);
    return result.value;
  }

  private forget(): void {
    this.release();
    for (const stop of this.subscriptions) stop();
  }
}
