// Who is waiting for a site to be shared: an agent on a sink, a check of a kept login, or `login --own-browser`.
import { orUndefined } from '../../../base/errors.js';
import type { SessionKey } from '../../../store/session/entry.js';
import type { Home } from '../../../store/vault/home.js';
import { shareWishes } from '../../../store/vault/sessions/shares.js';
import {
  changeRequest,
  checkRequestAllowed,
  denyRequest,
  openRequests,
  requestSentence,
} from '../../../sync/login-requests/on-source.js';
import { sinkLink } from '../../../sync/pairing/links.js';
import type { WaitingRequest } from '../protocol.js';

export interface Waiting extends WaitingRequest, SessionKey {
  keep?: string;
  expiresAt: number;
}

export const isSameKey = (a: SessionKey, b: SessionKey) =>
  a.tenant === b.tenant && a.user === b.user && a.site === b.site;

export function whoWaits(home: Home): Waiting[] {
  const wishes = shareWishes(home).all(({ expiresAt }) => expiresAt > home.clock());
  return [
    ...wishes.map((wish) => ({
      ...wish,
      text: `A login command on this machine waits for ${wish.site}, at ${wish.url}`,
    })),
    ...openRequests(home).map((request) => ({ ...request, text: requestSentence(request) })),
  ];
}

/** Tells everyone who waits for this session that it has come. */
export function answerWaiting(home: Home, key: SessionKey): void {
  for (const { id } of shareWishes(home).all((wish) => isSameKey(wish, key))) shareWishes(home).delete([id]);
  for (const request of openRequests(home).filter((one) => isSameKey(one, key))) {
    // The rules may have changed while the request waited.
    const isAllowed =
      request.link === '' || orUndefined(() => [checkRequestAllowed(home, sinkLink(home, request.sink), request)]);
    if (isAllowed) changeRequest(home, request, { status: 'captured' });
  }
}

export function denyWaiting(home: Home, id: string): void {
  const wish = shareWishes(home).get([id]);
  if (wish) shareWishes(home).put([id], { ...wish, expiresAt: 0 }, { announce: true, due: 0 });
  else denyRequest(home, id);
}
