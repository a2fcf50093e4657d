import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { askInDialog, asksByDialog } from '../../base/os/desktop.js';
import { hasDisplay } from '../../base/os/display.js';
import { withoutSecrets } from '../../store/config/settings.js';
import { withoutQuery } from '../../store/session/reach/site.js';
import { type Release, tryLock, waitForLock } from '../../store/vault/database/lock.js';
import type { Home } from '../../store/vault/home.js';
import { isFirstTime, notify } from '../../store/vault/notify.js';
import type { Daemon } from '../../sync/daemon.js';
import {
  changeRequest,
  describeRequest,
  knownLoginUrl,
  type LoginRequest,
  openRequests,
  requestSentence,
} from '../../sync/login-requests/on-source.js';
import { showOnDesktop } from '../../use/keep/desktop-notice.js';
import { withDesktop } from '../../web/chrome/process/display.js';
import { approve, deny, markApproved, OPENER_LOCK, openWindow, type WindowOptions } from './approval.js';

const DISPLAY_LOOK_MS = 1000;

export interface PresenterOptions extends Pick<WindowOptions, 'saveNow' | 'opened'> {
  approve: 'ask' | 'known';
  /** Told which requests wait for the person, whenever that may have changed. */
  waiting?(requests: LoginRequest[]): void;
}

export interface RequestPresenter extends Daemon {
  /** Call it whenever the requests may have changed. */
  look(): void;
}

/** Shows a source's login requests to its person, and opens the windows of the approved ones, one at a time. */
export async function startPresenter(home: Home, log: Log, options: PresenterOptions): Promise<RequestPresenter> {
  const stopping = new AbortController();
  let window: Promise<unknown> | undefined;
  /** Held from when this watcher has found a display. */
  let releaseOpener: Release | undefined;
  /** When it last found no display. Asking the service manager takes a process, so it is not done at every change. */
  let lookedAt = -Infinity;
  const dialogs = new Map<string, AbortController>();

  function canOpen(): boolean {
    if (releaseOpener || performance.now() - lookedAt < DISPLAY_LOOK_MS) return releaseOpener !== undefined;
    if (hasDisplay(withDesktop(home.env))) releaseOpener = tryLock(home.directory, OPENER_LOCK);
    else lookedAt = performance.now();
    return releaseOpener !== undefined;
  }

  function askByDialog(request: LoginRequest): void {
    const taken = new AbortController();
    dialogs.set(request.id, taken);
    const [title, question] = [
      home.redactor.text('cookieferry: a login is needed'),
      home.redactor.text(requestSentence(request)),
    ];
    askInDialog(withoutSecrets(home.env), title, question, taken.signal)
      .then(async (approves) => approves !== undefined && (approves ? approve : deny)(home, request.id))
      .catch((error) => log('warn', 'login_request', { id: request.id, error: messageOf(error) }));
  }

  function show(request: LoginRequest): void {
    const known = canOpen() && options.approve === 'known' ? knownLoginUrl(home, request) : undefined;
    changeRequest(home, request, { notified: true });
    if (known) markApproved(home, request, known);
    const shown = { ...request, url: known ?? request.url };
    log('info', 'login_request', {
      ...describeRequest(shown),
      url: withoutQuery(new URL(shown.url)),
      next: known ? 'opening the stored login page' : home.command('requests', 'approve', request.id),
    });
    const next = known ? 'Its window is opening.' : `To approve: ${home.command('requests', 'approve', request.id)}`;
    const message = `${requestSentence(shown)} ${next}`;
    if (asksByDialog() && !known) askByDialog(shown);
    else showOnDesktop(home, 'cookieferry: a login is needed', message);
    const { site, user, sink: peer } = request;
    const bare = requestSentence({ ...shown, url: withoutQuery(new URL(shown.url)) });
    if (isFirstTime(home, 'request', request.id))
      notify(home, { event: 'login_request', site, user, peer, message: `${bare} ${next}` });
  }

  function look(): void {
    for (const request of openRequests(home)) if (request.status === 'pending' && !request.notified) show(request);
    const requests = openRequests(home);
    // The person may have come to the desktop since a request was shown.
    if (requests.length > 0) canOpen();
    options.waiting?.(requests.filter(({ status }) => status === 'pending'));
    for (const [id, dialog] of dialogs)
      if (!requests.some((one) => one.id === id && one.status === 'pending') && dialogs.delete(id)) dialog.abort();
    const next = requests.find(({ status }) => status === 'approved');
    if (next && !window && canOpen()) {
      window = openWindow(home.as({ env: withDesktop(home.env) }), next.id, {
        ...options,
        signal: stopping.signal,
        notify: (message) => log('warn', 'login', { id: next.id, message }),
      })
        .then((outcome) => outcome && log('info', 'login', { id: next.id, site: next.site, ...outcome }))
        .catch((error) => log('error', 'login', { id: next.id, error: messageOf(error) }))
        .finally(() => {
          window = undefined;
        });
    }
  }

  if (hasDisplay(home.env)) releaseOpener = await waitForLock(home.directory, OPENER_LOCK, (waited) => waited < 500);

  return {
    look,
    async stop() {
      stopping.abort();
      for (const dialog of dialogs.values()) dialog.abort();
      await window;
      releaseOpener?.();
    },
  };
}
