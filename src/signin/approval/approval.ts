import { FerryError } from '../../base/errors.js';
import { hasDisplay } from '../../base/os/display.js';
import { MINUTE } from '../../base/time.js';
import { listenForChanges } from '../../store/vault/database/change-signal.js';
import { isLocked, waitForLock } from '../../store/vault/database/lock.js';
import type { Home } from '../../store/vault/home.js';
import {
  changeRequest,
  checkRequestAllowed,
  denyRequest,
  type LoginRequest,
  openRequests,
  requirePending,
} from '../../sync/login-requests/on-source.js';
import { sinkLink } from '../../sync/pairing/links.js';
import { pushChanges } from '../../sync/source/push.js';
import { DISCARD, type LoginOptions, login } from '../window/login.js';
import { notesOn } from '../window/store-capture.js';
import { captured, failed, type LoginOutcome } from './outcome.js';

/** Held by a watcher that has a display: it opens the windows of approved requests. */
export const OPENER_LOCK = 'opener';
const WINDOW_LOCK = 'request-window';
const TIME_TO_OPEN_MS = 15 * MINUTE;

export type WindowOptions = Pick<LoginOptions, 'signal' | 'saveNow' | 'opened' | 'notify'>;

/** The requests that need the person: new ones, and approved ones whose window no process is going to open. */
export function waitingRequests(home: Home): LoginRequest[] {
  const willBeOpened = isLocked(home.directory, OPENER_LOCK) || isLocked(home.directory, WINDOW_LOCK);
  return openRequests(home).filter(({ status }) => status === 'pending' || !willBeOpened);
}

export function markApproved(home: Home, request: LoginRequest, url = request.url): void {
  changeRequest(home, request, {
    status: 'approved',
    url,
    expiresAt: Math.max(request.expiresAt, home.clock() + TIME_TO_OPEN_MS),
  });
}

/** Approves a request. The watcher opens its window; with no watcher that can, this process does, and waits. */
export async function approve(
  home: Home,
  id: string,
  options: WindowOptions = {},
): Promise<LoginOutcome | { status: 'approved' }> {
  const request = requirePending(home, id);
  const alone = !isLocked(home.directory, OPENER_LOCK);
  if (alone && !hasDisplay(home.env)) {
    throw new FerryError(
      'no_display',
      'There is no display here for the login window, so the request still waits. Approve it from a desktop session.',
    );
  }
  markApproved(home, request);
  const outcome = alone ? await openWindow(home, request.id, options) : undefined;
  if (alone) await pushChanges(home);
  return outcome ?? { status: 'approved' };
}

export async function deny(home: Home, id: string): Promise<void> {
  denyRequest(home, id);
  await pushChanges(home);
}

/** Runs the login of an approved request and records how it ended. It waits for any other window first. Undefined when the request ended meanwhile. */
export async function openWindow(home: Home, id: string, options: WindowOptions): Promise<LoginOutcome | undefined> {
  const approved = () => openRequests(home).find((one) => one.id === id && one.status === 'approved');
  const release = await waitForLock(
    home.directory,
    WINDOW_LOCK,
    () => !options.signal?.aborted && approved() !== undefined,
  );
  if (!release) return undefined;
  const request = approved();
  const denied = new AbortController();
  const stopLooking = listenForChanges(
    home.directory,
    () => openRequests(home).some((one) => one.id === id) || denied.abort(DISCARD),
  );
  try {
    if (!request) return undefined;
    const { tenant, user, site, url } = request;
    // The rules may have changed while the request waited.
    if (request.link !== '') checkRequestAllowed(home, sinkLink(home, request.sink), request);
    const signal = AbortSignal.any([denied.signal, ...(options.signal ? [options.signal] : [])]);
    const result = await login(home.as({ tenant, user }), { ...options, signal, url: new URL(url), site });
    changeRequest(home, { id }, { status: 'captured' });
    return captured(result, notesOn(result));
  } catch (error) {
    // Stopped by a signal, the request goes back to the person.
    if (!denied.signal.aborted)
      changeRequest(home, { id }, options.signal?.aborted ? { status: 'pending', notified: false } : failed(error));
    return failed(error);
  } finally {
    stopLooking();
    release();
  }
}
