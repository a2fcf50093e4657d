// A source's side of login requests: what its sinks have asked for, and what the person has said.

import { isIP } from 'node:net';
import { withoutBrackets } from '../../base/address.js';
import { randomHex } from '../../base/crypto/derive.js';
import { FerryError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { DAY, isoTime } from '../../base/time.js';
import { loginsFrom, type SessionKey } from '../../store/session/entry.js';
import { hasEnded } from '../../store/session/login.js';
import { loginFor } from '../../store/session/reach/application.js';
import { siteOf } from '../../store/session/reach/site.js';
import { hostLimits, isWithinHosts } from '../../store/session/reach/site-limit.js';
import { checkLoginAllowed } from '../../store/vault/consent.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { classify } from '../../web/net/address.js';
import type { SinkLink } from '../pairing/links.js';
import { isEntitled } from '../pairing/links.js';
import type { AskedLogin, RequestAnswer } from './messages.js';
import { MAX_OPEN_REQUESTS, REQUEST_WINDOW_MS, REQUESTS_PER_WINDOW } from './messages.js';
import { isOpen, isSameHost } from './on-sink.js';

/** Refusals are kept so that they can be sent. Past this many, a sink that floods is not even answered. */
const MAX_KEPT = 5 * REQUESTS_PER_WINDOW;

export interface LoginRequest extends SessionKey, Pick<RequestAnswer, 'reason' | 'byRule'> {
  /** Made here, so that a sink cannot choose what the person types. */
  id: string;
  sink: string;
  /** Empty for a request of this machine's own checks. */
  link: string;
  /** The sink's id for it. */
  askId: string;
  url: string;
  createdAt: number;
  expiresAt: number;
  status: RequestAnswer['status'] | 'pending';
  /** The status that the sink is known to have. */
  delivered: LoginRequest['status'];
  notified?: boolean;
}

const table = (home: SyncHome) => home.vault.table<LoginRequest>('request');

export function changeRequest(home: SyncHome, { id }: Pick<LoginRequest, 'id'>, change: Partial<LoginRequest>): void {
  home.vault.transaction(() => {
    const held = table(home).get([id]);
    if (!held) return;
    const { sink: peer, tenant, user, site, status } = held;
    table(home).put([id], { ...held, ...change }, { announce: true, due: held.expiresAt + REQUEST_WINDOW_MS });
    if (change.status && change.status !== status)
      home.audit({ event: 'request', outcome: change.status, peer, tenant, user, site });
  });
}

/** The requests of paired sinks that wait for the person, or for their window. */
export function openRequests(home: SyncHome): LoginRequest[] {
  const isFulfilled = (request: LoginRequest) =>
    request.link === '' &&
    request.status === 'pending' &&
    !home.sessions.entry(request).logins.some((login) => hasEnded(request.site, login));
  return table(home)
    .all((request) => isOpen(request) && request.expiresAt > home.clock())
    .filter((request) => !isFulfilled(request));
}

/** Asks this machine's own person for a login, as a sink would. */
export function fileOwnRequest(home: SyncHome, url: URL, site: string): void {
  const now = home.clock();
  const times = { createdAt: now, expiresAt: now + DAY };
  const request: LoginRequest = {
    ...home.keyOf(site),
    ...times,
    id: randomHex(4),
    sink: 'this machine',
    link: '',
    askId: '',
    url: url.href,
    status: 'pending',
    delivered: 'pending',
  };
  for (const old of table(home).due(now)) table(home).delete([old.id]);
  table(home).put([request.id], request, { announce: true, due: request.expiresAt + REQUEST_WINDOW_MS });
  home.audit({ event: 'request', outcome: 'filed', site, url: url.href });
}

export function requirePending(home: SyncHome, id: string): LoginRequest {
  const request = openRequests(home).find((one) => one.id === id.toLowerCase());
  if (request) return request;
  throw new FerryError(
    'no_such_request',
    `No request "${printable(id)}" is waiting: it may have expired or been answered. See: cookieferry requests list`,
  );
}

export function denyRequest(home: SyncHome, id: string): void {
  changeRequest(home, requirePending(home, id), {
    status: 'denied',
    reason: 'The person denied the request. Do not ask again unless they tell you to.',
  });
}

export function forgetRequests(home: SyncHome, link: string): void {
  for (const { id } of table(home).all((request) => request.link === link)) table(home).delete([id]);
}

/** What a person is shown. The URL is whole, since its query says what is approved, and in punycode, so that no letter can pass for another. */
export function describeRequest({ id, sink, tenant, user, site, url, status, createdAt, expiresAt }: LoginRequest) {
  const address = new URL(url);
  const domain = siteOf(address) === site ? undefined : site;
  return {
    id,
    sink,
    tenant,
    user,
    site,
    url,
    domain,
    status,
    createdAt: isoTime(createdAt),
    expiresAt: isoTime(expiresAt),
  };
}

export function requestSentence(request: LoginRequest): string {
  const { sink, user, site, url, domain } = describeRequest(request);
  const elsewhere = domain ? ` That page is on another site; what is kept is the session for ${domain}.` : '';
  return `${sink} asks you to sign in to ${site} for the user "${user}", at ${url}${elsewhere}`;
}

/** Throws unless consent, site policy and the sink's limits all allow the request. */
export function checkRequestAllowed(
  home: SyncHome,
  sink: SinkLink,
  { tenant, user, site, url }: SessionKey & { url: string },
): void {
  const address = new URL(url);
  // A page on another site, such as a single sign-on provider's, does not tell which host the login is for.
  const namesHost = siteOf(address) !== site || isWithinHosts(address, hostLimits(sink.sites, site));
  if (!isEntitled(sink, { tenant, user, site }) || !namesHost)
    throw new FerryError(
      'denied',
      'source.yaml does not let this sink have that site or user. The person can widen its limits.',
    );
  const host = withoutBrackets(address.hostname);
  if (isIP(host) && classify(host) === 'forbidden')
    throw new FerryError('denied', 'A link-local address is never opened. Use another URL.');
  checkLoginAllowed(home.as({ tenant, user }), address, site);
}

/** The login URL of an earlier session that this person made and this sink held. */
export function knownLoginUrl(home: SyncHome, request: LoginRequest): string | undefined {
  const entry = home.sessions.entry(request);
  if (request.link !== '' && !entry.holders.includes(request.link)) return undefined;
  const ownEnded = Object.keys(entry.sources).length === 0 ? entry.ended?.loginUrl : undefined;
  return loginFor(loginsFrom(entry, undefined), new URL(request.url))?.url ?? ownEnded;
}

export function answersFor(home: SyncHome, link: string): RequestAnswer[] {
  return table(home)
    .all((request) => request.link === link && request.status !== request.delivered)
    .flatMap(({ askId, status, reason, byRule }) =>
      status === 'pending'
        ? []
        : { id: askId, status, reason: reason && home.redactor.text(reason).slice(0, 1000), byRule },
    );
}

/** Brings the stored requests in line with a receipt, which lists every request that is open on the sink. */
export function takeRequests(home: SyncHome, sink: SinkLink, answered: RequestAnswer[], asked: AskedLogin[]): void {
  for (const old of table(home).due(home.clock())) table(home).delete([old.id]);
  const held = table(home).all(({ link }) => link === sink.peer.link);
  for (const request of held) {
    const delivered = answered.find(({ id }) => id === request.askId)?.status;
    const withdrawn = request.status === 'pending' && !asked.some(({ id }) => id === request.askId);
    if (withdrawn) changeRequest(home, request, { status: 'aborted', delivered: 'aborted' });
    else if (delivered) changeRequest(home, request, { delivered });
  }
  for (const ask of asked) if (!held.some(({ askId }) => askId === ask.id)) admit(home, sink, ask);
}

function admit(home: SyncHome, sink: SinkLink, { id: askId, user, site, url, remainingMs }: AskedLogin): void {
  const { tenant, peer } = sink;
  const now = home.clock();
  const others = table(home).all(({ link }) => link === peer.link);
  const recent = others.filter(({ createdAt }) => now - createdAt < REQUEST_WINDOW_MS);
  const open = others.filter((other) => isOpen(other) && other.expiresAt > now);
  if (recent.length >= MAX_KEPT) return;
  const times = { createdAt: now, expiresAt: now + Math.min(remainingMs, DAY) };
  let request: LoginRequest = {
    id: randomHex(4),
    sink: peer.name,
    link: peer.link,
    askId,
    tenant,
    user,
    site,
    url: new URL(url).href,
    ...times,
    status: 'pending',
    delivered: 'pending',
  };
  try {
    const repeated = open.some(
      (other) => other.status === 'pending' && other.user === user && other.site === site && isSameHost(other.url, url),
    );
    if (repeated || recent.length >= REQUESTS_PER_WINDOW || open.length >= MAX_OPEN_REQUESTS) {
      throw new FerryError('denied', 'This sink has asked for too many logins. Ask again in ten minutes.');
    }
    checkRequestAllowed(home, sink, request);
  } catch (error) {
    if (!(error instanceof FerryError)) throw error;
    request = {
      ...request,
      status: error.code === 'no_consent' ? 'no_consent' : 'denied',
      reason: error.message,
      byRule: true,
      expiresAt: now,
    };
  }
  table(home).put([request.id], request, { announce: true, due: request.expiresAt + REQUEST_WINDOW_MS });
  home.audit({ event: 'request', outcome: request.status, peer: peer.name, tenant, user, site, url });
}
