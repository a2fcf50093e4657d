export interface Activity {
  ready: boolean;
  /** Its `load` event has come. */
  loaded: boolean;
  /** The newest open WebSocket or event stream of which no message has changed the page yet: its age in milliseconds, and whether any came. */
  socket?: { age: number; heard: boolean };
  /** It has a scroll listener or an intersection observer. */
  watchesScrolling?: boolean;
  /** Milliseconds since the text last changed. */
  stillFor: number;
  /** The delay of the shortest one-off timer that is pending, if any. */
  timer?: number;
  /** It has a worker, a socket, a database or a fast interval, whose work cannot be seen coming. */
  unpredictable: boolean;
}

/** Runs in the page's own world, before its scripts. It counts what the page has put off until later. */
export function watchActivity(): void {
  const MAX_TIMER_CHAIN = 3;
  const later = setTimeout.bind(window);
  const timers = new Map<number, number>();
  let chain = 0;
  let changedAt = performance.now();
  let unpredictable = false;
  let watchesScrolling = false;
  /** How often a timer has run, by its delay and its code. */
  const runs = new Map<string, number>();
  const sockets = new Set<{ since: number; heard: boolean }>();
  const intercept = (owner: object, name: string, handler: ProxyHandler<(...args: never[]) => unknown>) =>
    Reflect.set(owner, name, new Proxy(Reflect.get(owner, name), handler));

  intercept(window, 'setTimeout', {
    apply(setTimer, _, [callback, delay, ...rest]) {
      if (typeof callback !== 'function') return Reflect.apply(setTimer, window, [callback, delay, ...rest]);
      const depth = chain + 1;
      const kind = delay >= 200 ? `${delay} ${Function.prototype.toString.call(callback).slice(0, 200)}` : '';
      const run = (...args: unknown[]) => {
        timers.delete(id);
        chain = depth;
        if (kind && runs.size < 1000) runs.set(kind, (runs.get(kind) ?? 0) + 1);
        try {
          callback.apply(window, args);
        } finally {
          chain = 0;
        }
      };
      const id: number = Reflect.apply(setTimer, window, [run, delay, ...rest]) as number;
      // A timer that keeps setting itself again is a heartbeat, and waiting for it would never end.
      if (depth <= MAX_TIMER_CHAIN && (runs.get(kind) ?? 0) < (delay >= 1000 ? 1 : MAX_TIMER_CHAIN))
        timers.set(id, Number(delay) || 0);
      return id;
    },
  });
  for (const name of ['clearTimeout', 'clearInterval']) {
    intercept(window, name, {
      apply(clear, _, [id]) {
        timers.delete(id);
        Reflect.apply(clear, window, [id]);
      },
    });
  }
  intercept(window, 'setInterval', {
    apply(start, _, [callback, delay, ...rest]) {
      unpredictable ||= !(delay > 500);
      const id = Reflect.apply(start, window, [callback, delay, ...rest]) as number;
      // Its first tick is awaited like a timer.
      timers.set(id, Number(delay) || 0);
      later(() => timers.delete(id), delay);
      return id;
    },
  });
  const noting =
    <A extends unknown[]>(act: (...args: A) => object) =>
    (...args: A) => {
      unpredictable = true;
      return act(...args);
    };
  for (const name of ['Worker', 'SharedWorker', 'WebSocket', 'EventSource'])
    intercept(window, name, { construct: noting(Reflect.construct) });
  for (const name of ['WebSocket', 'EventSource'])
    intercept(window, name, {
      construct(...args) {
        const socket = Reflect.construct(...args) as WebSocket;
        const state = { since: performance.now(), heard: false };
        sockets.add(state);
        socket.addEventListener('message', () => Object.assign(state, { heard: true }));
        for (const end of ['close', 'error']) socket.addEventListener(end, () => sockets.delete(state));
        return socket;
      },
    });
  intercept(IntersectionObserver.prototype, 'observe', {
    apply(...args) {
      watchesScrolling = true;
      return Reflect.apply(...args);
    },
  });
  intercept(EventTarget.prototype, 'addEventListener', {
    apply(add, target, args) {
      watchesScrolling ||= args[0] === 'scroll' || args[0] === 'scrollend';
      return Reflect.apply(add, target, args);
    },
  });
  intercept(IDBFactory.prototype, 'open', { apply: noting(Reflect.apply) });
  new MutationObserver(() => {
    changedAt = performance.now();
    for (const socket of sockets) if (socket.heard) sockets.delete(socket);
  }).observe(document, { childList: true, characterData: true, subtree: true });

  const report = (): Activity => ({
    ready: document.readyState !== 'loading',
    stillFor: performance.now() - changedAt,
    timer: timers.size > 0 ? [...timers.values()].reduce((a, b) => Math.min(a, b)) : undefined,
    unpredictable,
    loaded: document.readyState === 'complete',
    socket: [...sockets].map(({ since, heard }) => ({ age: performance.now() - since, heard })).at(-1),
    watchesScrolling:
      watchesScrolling ||
      Boolean(window.onscroll ?? document.onscroll) ||
      [...document.querySelectorAll('div, main, section, ul')].some((one) => (one as HTMLElement).onscroll),
  });
  Reflect.set(window, Symbol.for('cookieferry.activity'), report);
}

/** Runs in the page. How much it shows, and whether it says that more is coming. */
export function readProgress(): { textLength: number; waiting: boolean; hasEmptyPlace: boolean } {
  // biome-ignore lint/performance/useDomNodeTextContent: only the text that is shown counts
  const text = document.body?.innerText.trim() ?? '';
  const spinning = [
    ...document.querySelectorAll('[aria-busy=true], [role=progressbar]:not([aria-valuenow]), .spinner'),
  ].some((element) => element.checkVisibility());
  const blank =
    text === '' &&
    document.scripts.length > 0 &&
    ![...document.querySelectorAll('*')].some((element) => element.shadowRoot || element.matches('input, iframe'));
  const refresh = /^\s*[0-3]\s*;\s*url/i.test(
    document.querySelector('meta[http-equiv=refresh i]')?.getAttribute('content') ?? '',
  );
  return {
    textLength: text.length,
    hasEmptyPlace: [...document.querySelectorAll('tbody:empty, :is(div, main, section, ul, table)[id]:empty')].some(
      (one) => one.checkVisibility(),
    ),
    waiting:
      blank || spinning || refresh || /^(loading|please wait|redirecting)\b(.{0,30}(…|\.\.\.)|\W*)$/im.test(text),
  };
}
