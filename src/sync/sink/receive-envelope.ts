// The path of an envelope at the sink: it is opened, checked against a replay and the policy, stored, and answered with a receipt.

import { isDeepStrictEqual } from 'node:util';
import { startExchange } from '../../base/crypto/exchange.js';
import { FerryError } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { SECOND } from '../../base/time.js';
import { loginsFrom } from '../../store/session/entry.js';
import { itemCount } from '../../store/session/login.js';
import { acceptFromSource, copyForSource } from '../../store/session/replica.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { openRequestsFor, takeAnswers } from '../login-requests/on-sink.js';
import { type Inbound, inbound, type SourceLink, sourceLinks } from '../pairing/links.js';
import { changePeer, type LinkKeys, type Peer } from '../pairing/peers.js';
import { nextBatch } from '../wire/batch.js';
import {
  decode,
  linkOf,
  MIN_FRAME_BYTES,
  nextKeys,
  openRequest,
  Refusal,
  type SyncPath,
  sealReply,
} from '../wire/frame.js';
import { MAX_WAIT_SECONDS } from '../wire/limits.js';
import {
  type Dropped,
  type Envelope,
  envelopeSchema,
  type Receipt,
  type SessionCopy,
  withoutBadItems,
} from '../wire/messages.js';
import { takeSecrets } from '../wire/shared-secrets.js';
import { usesFor } from '../wire/use-reports.js';
import { dismissSource, eraseSource } from './erase-source.js';
import { idsOf, returnCopy } from './news.js';

/** A request that a paired source has sealed. */
export interface SealedRequest extends SourceLink {
  keys: LinkKeys;
  plaintext: Buffer;
  /** It came over SSH, to a process that checks no kept login. The sink's service does that, if it runs. */
  overSsh?: { hasService: boolean };
  reply(status: number, message: object): { status: number; body: Buffer };
}

/** Opens a request under its source's keys. The first use of rotated keys retires the old ones. */
export function authenticate(home: SyncHome, route: SyncPath, request: Buffer): SealedRequest {
  if (request.length < MIN_FRAME_BYTES) throw new Refusal(400, 'bad_shape');
  const source = sourceLinks(home).find(({ peer }) => peer.link === linkOf(request));
  for (const keys of [source?.peer.keys, source?.peer.nextKeys]) {
    const plaintext = keys && openRequest(keys, route, request);
    if (!source || !plaintext) continue;
    if (keys === source.peer.nextKeys) {
      changePeer(home, source.peer, { keys, nextKeys: undefined, nextKeysBy: undefined, keysSince: home.clock() });
      home.audit({ event: 'peer_rotate', outcome: 'ok', peer: source.peer.name });
    }
    return {
      ...source,
      keys,
      plaintext,
      reply: (status, message) => ({ status, body: sealReply(keys, request, status, message) }),
    };
  }
  throw new Refusal(401, 'bad_key');
}

/** The sealed answer to an envelope, whether it is a receipt or a refusal. */
export function answerEnvelope(
  home: SyncHome,
  caller: SealedRequest,
  log?: Log,
): { status: number; body: Buffer; outcome: Receipt | Error } {
  try {
    const receipt = receive(home, caller, log);
    return { ...caller.reply(200, receipt), outcome: receipt };
  } catch (error) {
    if (error instanceof FerryError)
      return { ...caller.reply(503, { error: home.redactor.text(error.message) }), outcome: error };
    if (!(error instanceof Refusal)) throw error;
    const message =
      error.status === 409
        ? { lastSequence: lastSequence(home, caller.peer) }
        : {
            error: `the envelope is not one that it can read (${error.reason}). Upgrade cookieferry on both machines.`,
          };
    return { ...caller.reply(error.status, message), outcome: error };
  }
}

/** Applies one envelope. Nothing is stored unless every check passes, and the sequence commits with the data. */
function receive(home: SyncHome, caller: SealedRequest, log?: Log): Receipt {
  const { peer, tenant } = caller;
  const decoded = decode(caller.plaintext, envelopeSchema);
  const envelope: Envelope = withoutBadItems(decoded);
  const unreadable = decoded.sessions.flatMap((copy, at) => (copy ? [] : at));
  if (envelope.source !== peer.link) throw new Refusal(400, 'bad_shape');
  const { receipt, results } = home.vault.transaction(() => {
    if (envelope.sequence <= lastSequence(home, peer)) throw new Refusal(409, 'replay');
    const state = advance(home, inbound.get(home, peer), envelope);
    const results = home.sessions.together(() => envelope.sessions.map((copy) => store(home, caller, copy)));
    const settled = new Set(results.flatMap(({ copy, same }) => (same ? JSON.stringify([copy.user, copy.site]) : [])));
    const news = nextBatch(home, state.confirmed, (entry) =>
      settled.has(JSON.stringify([entry.user, entry.site])) || envelope.farewell
        ? undefined
        : returnCopy(caller, entry),
    );
    if (envelope.secrets) takeSecrets(home, caller, envelope.secrets);
    takeAnswers(home, caller, envelope.answers ?? []);
    const requests = openRequestsFor(home, caller);
    inbound.change(home, peer, {
      ...state,
      offered: news.through,
      offeredRequests: idsOf(requests),
      overSsh: caller.overSsh !== undefined,
    });
    const receipt: Receipt = {
      stored: results.filter(({ held }) => held > 0).length,
      removed: envelope.farewell ? eraseSource(home, peer) : results.filter(({ removed }) => removed).length,
      dropped: results.flatMap(({ dropped }) => dropped ?? []),
      sessions: news.sessions,
      requests,
      uses: usesFor(home, caller, state.usesSince),
      unreadable: unreadable.length > 0 ? unreadable : undefined,
      keeps: caller.overSsh?.hasService ?? true,
      more: news.more,
      wantsFull: state.wantsFull,
      wantsRekey: state.wantsRekey,
    };
    return { receipt, results };
  });
  for (const { copy, held, dropped, gaps } of results) {
    for (const warning of gaps) log?.('warn', 'site_policy', { warning });
    const record = { event: 'sync', peer: peer.name, tenant, user: copy.user, site: copy.site };
    if (!dropped?.whole)
      home.audit({ ...record, outcome: copy.logins.length > 0 ? 'received' : 'logout_received', count: held });
    if (dropped) home.audit({ ...record, outcome: 'dropped', count: dropped.count, reason: dropped.reason });
  }
  if (unreadable.length > 0)
    home.audit({ event: 'sync', outcome: 'dropped', peer: peer.name, count: unreadable.length, reason: 'unreadable' });
  if (envelope.farewell) dismissSource(home, peer, receipt.removed);
  else if (envelope.rekey) receipt.rekey = agreeToRekey(home, caller, envelope.rekey, envelope.sequence);
  return receipt;
}

function lastSequence(home: SyncHome, peer: Peer): number {
  return Math.max(inbound.get(home, peer).sequence, peer.nextKeysBy ?? 0);
}

/** Tells from the numbers whether either side has lost state. */
function advance(home: SyncHome, state: Inbound, { sequence, acknowledged, full, rekey, watching }: Envelope): Inbound {
  const rules = home.policy.signature;
  if (rules !== state.rules) home.sessions.enforcePolicy();
  const wasGlitch = home.sessions.lostToWrongClock(true);
  if (wasGlitch) for (const { peer } of sourceLinks(home)) inbound.change(home, peer, { wantsFull: true });
  const next: Inbound = {
    ...state,
    sequence,
    rules,
    // A receipt that this vault does not remember sending means that it was wiped or restored.
    wantsFull: !full && (state.wantsFull || wasGlitch || acknowledged > state.sequence || rules !== state.rules),
    wantsRekey: state.wantsRekey && !rekey,
    lastSyncAt: home.clock(),
    watchingUntil: watching ? home.clock() + 2 * MAX_WAIT_SECONDS * SECOND : state.watchingUntil,
  };
  if (acknowledged === state.sequence)
    return {
      ...next,
      confirmed: state.offered,
      confirmedBy: acknowledged,
      usesSince: Math.min(state.lastSyncAt ?? 0, home.clock()),
    };
  // A source that has forgotten a receipt was restored, and gets back all that it gave.
  return acknowledged < state.confirmedBy ? { ...next, confirmed: 0, confirmedBy: 0 } : next;
}

/** Stores one session in the tenant that this source is bound to, less what the sink's policy forbids. */
function store(home: SyncHome, { peer, tenant }: SourceLink, copy: SessionCopy) {
  const { user, site } = copy;
  const { kept, dropped: forbidden } = home.policy.filter(site, copy.logins);
  let had = false;
  let accepted = 0;
  const entry = home.sessions.update({ tenant, user, site }, (old) => {
    const next = acceptFromSource(old, peer.link, { ...copy, logins: kept }, home.clock());
    had = loginsFrom(old, peer.link).length > 0;
    accepted = itemCount(loginsFrom(next, peer.link));
    return next;
  });
  const ours = copyForSource(entry, peer.link);
  const held = itemCount(ours?.logins ?? []);
  const count = forbidden || accepted - held;
  const dropped: Dropped | undefined =
    count > 0 ? { user, site, count, reason: forbidden ? 'policy' : 'expired', whole: held === 0 } : undefined;
  const same = ours?.generation === copy.generation && isDeepStrictEqual(plain(ours.logins), plain(kept));
  const gaps = new Set(had ? [] : kept.flatMap((login) => home.policy.gapsAt({ ...login, site })));
  return { copy, held, dropped, gaps, same, removed: had && held === 0 };
}

/** Without the fields that are undefined. */
const plain = (value: unknown) => JSON.parse(JSON.stringify(value));

/** The new keys are kept beside the old until the source uses them, so a crash on either side leaves a working pair. */
function agreeToRekey(
  home: SyncHome,
  { peer, keys }: SealedRequest,
  sourcePublic: string,
  sequence: number,
): string | undefined {
  const exchange = startExchange();
  const secret = exchange.agree(Buffer.from(sourcePublic, 'hex'));
  if (!secret) return undefined;
  const sinkPublic = exchange.publicKey.toString('hex');
  changePeer(home, peer, { nextKeys: nextKeys(keys, secret, sourcePublic, sinkPublic), nextKeysBy: sequence });
  return sinkPublic;
}
