// A sink's side of login requests: it files them, lists them in each receipt, and learns how they ended.

import { Alarm } from '../../base/async.js';
import { randomHex } from '../../base/crypto/derive.js';
import { FerryError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { DAY, MINUTE, SECOND } from '../../base/time.js';
import type { SessionKey } from '../../store/session/entry.js';
import { requireSendable } from '../../store/session/reach/site.js';
import { listenForChanges } from '../../store/vault/database/change-signal.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { type SourceLink, sourceLinks } from '../pairing/links.js';
import type { AskedLogin, RequestAnswer } from './messages.js';
import { MAX_OPEN_REQUESTS, MAX_REQUEST_URL_LENGTH, REQUEST_WINDOW_MS, REQUESTS_PER_WINDOW } from './messages.js';

/** How long an outcome waits for the agent that was told `pending` to ask again. */
export const OUTCOME_LIFETIME_MS = 5 * MINUTE;
/** Time for a person who has approved to finish signing in. */
const APPROVED_EXTENSION_MS = 15 * MINUTE;

export interface FiledRequest extends SessionKey {
  id: string;
  url: string;
  createdAt: number;
  expiresAt: number;
  status: RequestAnswer['status'] | 'pending';
  reason?: string;
  endedAt?: number;
  /** The caller has been told how it ended, so the next call is a new request. */
  told?: boolean;
  /** The logins held when it was filed. Any other that arrives fulfils it. */
  staleLogins: string[];
  /** The sources whose rules have refused it. */
  refusedBy: string[];
}

const table = (home: SyncHome) => home.vault.table<FiledRequest>('ask');

export function isOpen({ status }: Pick<FiledRequest, 'status'>): boolean {
  return status === 'pending' || status === 'approved';
}

export function isSameHost(a: string, b: string): boolean {
  return new URL(a).hostname === new URL(b).hostname;
}

function save(home: SyncHome, ask: FiledRequest, announce = true): FiledRequest {
  table(home).put([ask.id], ask, { announce, due: ask.expiresAt + REQUEST_WINDOW_MS });
  return ask;
}

/** The request as it stands now. */
function current(home: SyncHome, ask: FiledRequest): FiledRequest {
  if (!isOpen(ask) || ask.expiresAt > home.clock()) return ask;
  return {
    ...ask,
    status: 'timeout',
    endedAt: ask.expiresAt,
    reason: 'Nobody answered the request in time. Ask again when the person is at their machine.',
  };
}

function asksOf(home: SyncHome, tenant: string): FiledRequest[] {
  return table(home)
    .all((ask) => ask.tenant === tenant)
    .map((ask) => current(home, ask));
}

/**
 * Files a request, or joins the one for the same user, site and host that is open or has just ended untold.
 * @param days For a request that no caller waits on: how long it stays open.
 */
export function fileRequest(home: SyncHome, url: URL, site: string, days?: number): FiledRequest {
  requireSendable(site, url.href);
  if (url.username || url.password)
    throw new FerryError('usage', 'The URL has a user name or a password in it. Leave those out.');
  if (url.href.length > MAX_REQUEST_URL_LENGTH)
    throw new FerryError('usage', "The URL is too long to show to a person. Give the site's login page.");
  const key = home.keyOf(site);
  const now = home.clock();
  return home.vault.transaction(() => {
    for (const old of table(home).due(now)) table(home).delete([old.id]);
    const asks = asksOf(home, key.tenant);
    const isAwaited = (ask: FiledRequest) =>
      isOpen(ask) || (!days && !ask.told && now - (ask.endedAt ?? 0) < OUTCOME_LIFETIME_MS);
    const same = asks.find(
      (ask) => ask.user === key.user && ask.site === site && isSameHost(ask.url, url.href) && isAwaited(ask),
    );
    if (same) return same;
    const recent = asks.filter(({ createdAt }) => now - createdAt < REQUEST_WINDOW_MS);
    if (recent.length >= REQUESTS_PER_WINDOW || asks.filter(isOpen).length >= MAX_OPEN_REQUESTS) {
      throw new FerryError(
        'rate_limited',
        'Too many logins have been asked for. Wait for the open requests, and ask again in ten minutes.',
      );
    }
    home.audit({ event: 'request', outcome: 'filed', site, url: url.href });
    const expiresAt = now + (days ? days * DAY : home.files.sink.read().request_ttl_minutes * MINUTE);
    const staleLogins = home.sessions.entry(key).logins.map(({ id }) => id);
    return save(home, {
      ...key,
      id: randomHex(8),
      url: url.href,
      createdAt: now,
      expiresAt,
      status: 'pending',
      told: days ? true : undefined,
      staleLogins,
      refusedBy: [],
    });
  });
}

/** The request once it has ended, or as it stands when `keepWaiting` says to stop. */
export async function awaitAnswer(
  home: SyncHome,
  filed: FiledRequest,
  keepWaiting: (waitedMs: number) => boolean,
): Promise<FiledRequest> {
  const alarm = new Alarm();
  const stop = listenForChanges(home.directory, alarm.ring);
  const start = performance.now();
  try {
    for (;;) {
      const ask = current(home, table(home).get([filed.id]) ?? filed);
      if (isOpen(ask) && !keepWaiting(performance.now() - start)) return ask;
      if (!isOpen(ask)) return keepWaiting(0) ? save(home, { ...ask, told: true }, false) : ask;
      await alarm.sleep(SECOND / 2);
    }
  } finally {
    stop();
  }
}

/** What a source should show its person. */
export function openRequestsFor(home: SyncHome, { peer, tenant }: SourceLink): AskedLogin[] {
  return asksOf(home, tenant)
    .filter((ask) => isOpen(ask) && !ask.refusedBy.includes(peer.link))
    .slice(0, MAX_OPEN_REQUESTS)
    .map(({ id, user, site, url, expiresAt }) => ({
      id,
      user,
      site,
      url,
      remainingMs: Math.ceil(expiresAt - home.clock()),
    }));
}

/** Ends the requests that an envelope's sessions fulfil or its answers settle. */
export function takeAnswers(home: SyncHome, source: SourceLink, answers: RequestAnswer[]): void {
  const open = asksOf(home, source.tenant).filter(isOpen);
  for (const filed of open) {
    const ask = withoutOthersLogins(home, filed, open);
    const next = afterAnswer(
      home,
      source,
      ask,
      answers.find(({ id }) => id === ask.id),
    );
    if (next !== filed) save(home, isOpen(next) ? next : { ...next, endedAt: home.clock() });
    if (next === ask) continue;
    home.audit({
      event: 'request',
      outcome: next.status,
      peer: source.peer.name,
      tenant: ask.tenant,
      user: ask.user,
      site: ask.site,
    });
  }
}

/** A login that answers the request for another of the site's hosts does not fulfil this one. */
function withoutOthersLogins(home: SyncHome, ask: FiledRequest, open: FiledRequest[]): FiledRequest {
  const rivals = open.filter(
    (other) => other.user === ask.user && other.site === ask.site && !isSameHost(other.url, ask.url),
  );
  const theirs = home.sessions
    .entry(ask)
    .logins.filter(
      ({ id, url }) => !ask.staleLogins.includes(id) && rivals.some((other) => isSameHost(other.url, url)),
    );
  return theirs.length > 0 ? { ...ask, staleLogins: [...ask.staleLogins, ...theirs.map(({ id }) => id)] } : ask;
}

function afterAnswer(
  home: SyncHome,
  { peer, tenant }: SourceLink,
  ask: FiledRequest,
  answer: RequestAnswer | undefined,
): FiledRequest {
  if (home.sessions.usable(home.sessions.entry(ask)).some(({ id }) => !ask.staleLogins.includes(id)))
    return { ...ask, status: 'captured', reason: undefined };
  if (!answer || answer.status === ask.status) return ask;
  if (answer.status === 'approved')
    return { ...ask, status: 'approved', expiresAt: Math.max(ask.expiresAt, home.clock() + APPROVED_EXTENSION_MS) };
  if (answer.status === 'captured') {
    return {
      ...ask,
      status: 'unavailable',
      reason: 'The person signed in, and this machine did not keep the session. Check its blocklist.yaml and clock.',
    };
  }
  // One source's rules do not speak for another. A person's word does.
  const refusedBy = [...ask.refusedBy, peer.link];
  const others = sourceLinks(home).some((other) => other.tenant === tenant && !refusedBy.includes(other.peer.link));
  return answer.byRule && others
    ? { ...ask, refusedBy }
    : { ...ask, status: answer.status, reason: `${peer.name}: ${printable(answer.reason ?? '')}` };
}
