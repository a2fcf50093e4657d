// When a mirror exchanges: as soon as either side has changed, and not so often that a page is slowed.
import { Alarm } from '../../../base/async.js';
import type { Lease } from '../../../store/session/access.js';
import type { Mirror } from './mirror.js';

/** Chrome does not tell when a script sets a cookie. */
const COOKIE_POLL_MS = 500;
/** After each exchange comes a rest of so many times its length. */
const REST = { times: 4, mostMs: 1000 };

/** Calls back when the context or the vault may have something that the other lacks. Returns the function that stops it. */
export function onDifference(mirror: Mirror, lease: Lease, listener: () => void): () => void {
  const look = async () => (await mirror.hasNewCookies()) && listener();
  const poll = setInterval(() => look().catch(() => {}), COOKIE_POLL_MS).unref();
  const stopWatching = lease.watch(listener);
  mirror.listeners.add(listener);
  return () => {
    clearInterval(poll);
    stopWatching();
    mirror.listeners.delete(listener);
  };
}

/** Exchanges each change as it comes, until the returned function is called. The caller has the session's turn. */
export function keepLevel(mirror: Mirror, lease: Lease): () => void {
  const [news, rest] = [new Alarm(), new Alarm()];
  let [isDue, isOver] = [false, false];
  const stopListening = onDifference(mirror, lease, () => {
    isDue = true;
    news.ring();
  });
  const loop = async () => {
    while (!isOver) {
      await news.sleep(REST.mostMs);
      if (isOver || !isDue) continue;
      isDue = false;
      const start = performance.now();
      // The exchange that ends the turn meets the same failure, and tells of it.
      await mirror.exchange(lease).catch(() => {});
      await rest.sleep(Math.min(REST.times * (performance.now() - start), REST.mostMs));
    }
  };
  void loop();
  return () => {
    isOver = true;
    stopListening();
    news.ring();
    rest.ring();
  };
}
