import { setMaxListeners } from 'node:events';
import { FerryError } from './errors.js';
import { duration } from './text.js';

/** A signal that aborts when the caller's does, with the code `cancelled`, or after `ms`, with `timeout`. */
export class TimeLimit {
  private readonly stop = new AbortController();
  private readonly timer: NodeJS.Timeout;
  readonly signal = this.stop.signal;

  constructor(
    ms: number,
    private readonly callers?: AbortSignal,
  ) {
    setMaxListeners(0, this.signal);
    const late = () => new FerryError('timeout', `The site did not answer within ${duration(ms)}. Try again later.`);
    this.timer = setTimeout(() => this.stop.abort(late()), ms);
    callers?.addEventListener('abort', this.cancel);
    if (callers?.aborted) this.cancel();
  }

  /** Starts the time again. */
  extend(): void {
    this.timer.refresh();
  }

  end(): void {
    clearTimeout(this.timer);
    this.callers?.removeEventListener('abort', this.cancel);
  }

  private readonly cancel = () => this.stop.abort(new FerryError('cancelled', 'The request was cancelled. Ask again.'));
}

export async function withTimeLimit<T>(
  ms: number,
  callers: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const limit = new TimeLimit(ms, callers);
  try {
    return await work(limit.signal);
  } finally {
    limit.end();
  }
}
