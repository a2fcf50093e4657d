import { FerryError } from '../../base/errors.js';
import { checkSiteAllowed } from '../../store/vault/consent.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { summarise } from '../../store/vault/sessions/summary.js';
import { awaitAnswer, type FiledRequest, fileRequest } from '../../sync/login-requests/on-sink.js';
import { sourcesOf } from '../../sync/pairing/links.js';
import { isConnected } from '../../sync/peer-admin.js';
import { lacksSinkDaemon } from './idle-sink.js';
import { captured, type LoginOutcome } from './outcome.js';

export function isSourceConnected(home: SyncHome): boolean {
  return sourcesOf(home).some(({ peer }) => isConnected(home, peer));
}

/** What an open request is waiting for. */
function waitingFor(home: SyncHome, { status }: FiledRequest): string {
  if (lacksSinkDaemon(home))
    return `No source is connected, because the sink is not running on this machine. The request is kept. A person must run \`${home.command('service', 'install', 'sink')}\` here, and \`cookieferry source --watch\` on their own machine.`;
  if (!isSourceConnected(home))
    return "No source is connected. The request is kept, and is shown as soon as `cookieferry source --watch` runs on the person's machine.";
  return status === 'approved'
    ? 'The person has approved, and the login window is open.'
    : 'The person has been asked to approve the login.';
}

export interface RemoteLogin {
  url: URL;
  site: string;
  keepWaiting(waitedMs: number): boolean;
  /** Told what the request is waiting for, once it is filed. */
  notify?(message: string): void;
}

/** Asks the person at a paired source to sign in. Their consent there is the one that counts. */
export async function loginRemotely(
  home: SyncHome,
  { url, site, keepWaiting, notify }: RemoteLogin,
): Promise<LoginOutcome> {
  if (sourcesOf(home).length === 0)
    throw new FerryError(
      'not_paired',
      `No source is paired with this machine, so there is nobody to ask. On the person's machine, run \`cookieferry pair --ssh HOST\` with this one's name. Without SSH, begin here: ${home.command('pair', '--as', 'sink')}`,
    );
  checkSiteAllowed(home, url, site);
  const filed = fileRequest(home, url, site);
  notify?.(waitingFor(home, filed));
  const ask = await awaitAnswer(home, filed, keepWaiting);
  if (ask.status === 'pending' || ask.status === 'approved')
    return { status: 'pending', reason: waitingFor(home, ask) };
  if (ask.status !== 'captured') return { status: ask.status, reason: ask.reason };
  const session = home.sessions.get(ask);
  // It was signed out again before anyone came for the answer.
  return session ? captured(summarise(ask, session)) : loginRemotely(home, { url, site, keepWaiting });
}
