import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../base/async.js';
import { codeOf, FerryError } from '../../base/errors.js';
import { SECOND } from '../../base/time.js';
import { type Activity, readProgress } from './in-page/activity.js';
import type { Tab } from './tab.js';
import type { Traffic } from './traffic.js';

const POLL_MS = 5;
/** Long enough for a frame to be drawn, and for one promise to lead to the next request. */
const QUIET_MS = 35;
const QUIET_IF_UNPREDICTABLE_MS = 400;
const QUIET_IF_ALSO_SPARSE_MS = 1.5 * SECOND;
const QUIET_IF_WAITING_MS = 4 * SECOND;
/** A request older than this is a long poll, unless the page has little to show without it. */
const LONG_POLL_MS = 5 * SECOND;
/** A page that is still changing after this long with the network at rest is a clock or a ticker. */
const RESTLESS_MS = 2.5 * SECOND;
/** How long a socket gets to change the page: when there is room for its answer, and otherwise until its first message. */
const SOCKET_MS = { expected: 5 * SECOND, other: 2 * SECOND };
const GIVE_UP_MS = 12 * SECOND;
const SPARSE_TEXT = 200;

/** Rethrows only what means that the page is gone. Anything else comes of asking between two documents. */
export function unlessGone(error: unknown): undefined {
  if (codeOf(error) !== 'browser_error') throw error;
  return undefined;
}

export async function activityOf(tab: Tab): Promise<Activity | undefined> {
  const expression =
    "window[Symbol.for('cookieferry.activity')]?.() ?? { ready: document.readyState !== 'loading', loaded: true, stillFor: 1e9 }";
  return (await within(SECOND, tab.send('Runtime.evaluate', { expression, returnByValue: true })).catch(unlessGone))
    ?.result.value;
}

/** Waits until the page has no request, timer or change under way. False when it had to give up on one. */
export async function settle(
  tab: Tab,
  traffic: Traffic,
  signal?: AbortSignal,
  giveUpMs = GIVE_UP_MS,
): Promise<boolean> {
  const start = performance.now();
  for (;;) {
    if (traffic.isGone) throw new FerryError('page_closed', 'The page closed or crashed. Open it again.');
    const pending = traffic.newestPendingMs;
    const idleFor = performance.now() - Math.max(traffic.lastActivity, start);
    const networkRests =
      !traffic.isNavigating && !traffic.isPolling && (pending ?? Infinity) > LONG_POLL_MS && idleFor >= QUIET_MS;
    const activity = networkRests ? await activityOf(tab) : undefined;
    if (
      activity?.ready &&
      (activity.loaded || idleFor >= LONG_POLL_MS) &&
      (activity.stillFor >= QUIET_MS || idleFor >= RESTLESS_MS)
    ) {
      const progress = await within(SECOND, tab.run(readProgress, [])).catch(unlessGone);
      const unchanged = performance.now() - traffic.lastActivity >= idleFor;
      if (
        progress &&
        unchanged &&
        isAtRest(activity, progress, idleFor) &&
        !(pending && (progress.waiting || progress.textLength < SPARSE_TEXT))
      )
        return !traffic.awaitsFirstAnswer && !progress.waiting;
    }
    if (performance.now() - start > giveUpMs && !traffic.isNavigating) return false;
    await sleep(Math.max(POLL_MS, Math.min(idleFor / 10, 20 * POLL_MS)));
    signal?.throwIfAborted();
  }
}

/** The less a page shows, the longer a timer is worth waiting for. */
function isAtRest(
  { stillFor, timer = Infinity, unpredictable, socket }: Activity,
  { textLength, waiting, hasEmptyPlace }: ReturnType<typeof readProgress>,
  idleFor: number,
): boolean {
  if (waiting) return timer > GIVE_UP_MS && idleFor >= QUIET_IF_WAITING_MS;
  const sparse = textLength < SPARSE_TEXT;
  if (socket && socket.age < (sparse || hasEmptyPlace ? SOCKET_MS.expected : socket.heard ? 0 : SOCKET_MS.other))
    return false;
  if (idleFor >= RESTLESS_MS + (sparse ? SECOND : 0)) return true;
  const quiet = !unpredictable ? QUIET_MS : sparse ? QUIET_IF_ALSO_SPARSE_MS : QUIET_IF_UNPREDICTABLE_MS;
  return timer > (sparse ? 3 : 1.5) * SECOND && Math.min(stillFor, idleFor) >= quiet;
}
