/** The promise's value, or undefined once `ms` have passed. The work itself goes on. */
export async function within<T>(ms: number, work: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), ms);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** The promise's value, or the signal's reason as soon as it aborts. */
export function unlessAborted<T>(signal: AbortSignal, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Lets one loop sleep until something happens. A wake-up that comes while it is busy is not lost. */
export class Alarm {
  private rung = false;
  private wake?: () => void;

  readonly ring = (): void => {
    this.rung = true;
    this.wake?.();
  };

  async sleep(ms: number): Promise<void> {
    if (!this.rung) {
      await within(
        ms,
        new Promise<void>((resolve) => {
          this.wake = resolve;
        }),
      );
    }
    this.rung = false;
  }
}

const unfinished = new Set<Promise<unknown>>();

/** Marks work that nobody awaits any more, and that would lose a token if the process ended under it. */
export function finishBeforeExit(work: Promise<unknown>): void {
  const settled = work.catch(() => {}).finally(() => unfinished.delete(settled));
  unfinished.add(settled);
}

/** Resolves once all such work has ended. */
export async function unfinishedWork(): Promise<void> {
  while (unfinished.size > 0) await Promise.all(unfinished);
}
