// The path of an envelope at the source: it is numbered and filled, sealed and sent, and its receipt is stored.
// `sink/receive-envelope.ts` has what happens in between.
import { type KeyExchange, startExchange } from '../../base/crypto/exchange.js';
import { FerryError } from '../../base/errors.js';
import { DAY } from '../../base/time.js';
import type { Entry, SessionKey } from '../../store/session/entry.js';
import { itemCount } from '../../store/session/login.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { answersFor, takeRequests } from '../login-requests/on-source.js';
import { type Outbound, outbound, type SinkLink } from '../pairing/links.js';
import { changePeer, grantKey } from '../pairing/peers.js';
import { nextBatch } from '../wire/batch.js';
import { type CallOptions, callSink, SequenceBehind } from '../wire/channel.js';
import { nextKeys } from '../wire/frame.js';
import {
  type Dropped,
  type Envelope,
  type Receipt,
  receiptSchema,
  type SessionCopy,
  withoutBadItems,
} from '../wire/messages.js';
import { secretsFor } from '../wire/shared-secrets.js';
import { takeUses } from '../wire/use-reports.js';
import { hasBacklog, rulesFor } from './backlog.js';
import { isToCheck, nameChecker, settleChecks } from './checker.js';
import { outdatedIn, type Regrants, withWithdrawals } from './regrant.js';
import { copyForSink, setHolder, takeFromSink } from './sharing.js';

const KEY_LIFETIME = DAY;

export interface SyncOptions extends CallOptions {
  rekey?: boolean;
  farewell?: boolean;
  watching?: boolean;
}

export interface SyncReport {
  peer: string;
  ok: boolean;
  /** Sessions and logouts sent. */
  sent: number;
  stored: number;
  removed: number;
  /** Sessions that the sink's rotations changed here. */
  received: number;
  dropped: Dropped[];
  /** What could not be sent or taken, and was left out alone. */
  warnings?: string[];
  rekeyed: boolean;
  reason?: string;
  error?: string;
}

/** One envelope and its receipt. */
export async function sendEnvelope(
  home: SyncHome,
  sink: SinkLink,
  options: SyncOptions,
  report: SyncReport,
  regrants: Regrants,
): Promise<{ more: boolean; rekey?: boolean; regrants?: Regrants }> {
  const { peer } = sink;
  const keysAreOld = !report.rekeyed && Math.abs(home.clock() - peer.keysSince) >= KEY_LIFETIME;
  const rekey = options.rekey || keysAreOld ? startExchange() : undefined;
  const warn = (warning: string, key: Partial<SessionKey> = {}) => {
    report.warnings = [...new Set([...(report.warnings ?? []), warning])];
    home.audit({ event: 'sync', outcome: 'dropped', peer: peer.name, user: key.user, site: key.site, reason: warning });
  };
  const { envelope, reached, released } = prepare(home, sink, options, warn, rekey);
  let receipt: Receipt;
  try {
    const sessions = withWithdrawals(envelope.sessions, regrants);
    const answer = await callSink(home, sink, '/sync', { ...envelope, sessions }, receiptSchema, options);
    receipt = withoutBadItems(answer);
    for (const copy of (receipt.unreadable ?? []).flatMap((at) => sessions[at] ?? []))
      warn(`${peer.name} could not read the session for ${copy.site}. Upgrade cookieferry on both machines.`, copy);
    if ([...answer.sessions, ...(answer.requests ?? [])].includes(undefined))
      warn(`${peer.name} sent a session or a login request that is not valid, and it was left out.`);
  } catch (error) {
    if (!(error instanceof SequenceBehind)) throw error;
    // This vault was restored from a backup. The sink's sealed word says where the numbers go on.
    outbound.change(home, peer, { sequence: Math.max(error.lastSequence, envelope.sequence) });
    return { more: true, rekey: options.rekey };
  }
  report.sent += envelope.sessions.length;
  report.stored += receipt.stored;
  report.removed += Math.max(0, receipt.removed - regrants.size);
  report.dropped.push(...receipt.dropped);
  if (options.farewell) return { more: false };
  report.received += settle(home, sink, envelope, reached, receipt);
  settleChecks(home, sink, released, receipt);
  if (rekey) {
    finishRekey(home, sink, rekey, receipt);
    report.rekeyed = true;
  }
  const outdated = regrants.size > 0 ? undefined : outdatedIn(home, sink, receipt);
  // After a rekey, one more exchange shows the sink that it may drop the old keys.
  const again = receipt.wantsRekey === true && !report.rekeyed;
  return {
    more: hasBacklog(home, sink) || receipt.more || receipt.wantsFull || rekey !== undefined || again,
    rekey: again,
    regrants: outdated,
  };
}

/** Numbers the next envelope and notes who will hold its sessions, before anything leaves. */
function prepare(
  home: SyncHome,
  sink: SinkLink,
  { farewell, watching }: SyncOptions,
  warn: (warning: string, key: SessionKey) => void,
  rekey?: KeyExchange,
) {
  const { peer } = sink;
  return home.vault.transaction(() => {
    const state = outbound.get(home, peer);
    const rules = rulesFor(home, sink);
    const delivered = state.rules === rules ? state.delivered : 0;
    const key = grantKey(home, peer);
    const unsendable = (entry: Entry) => (problem: string) =>
      warn(`A login to ${entry.site} cannot be sent, because ${problem}. Sign out of it, and sign in again.`, entry);
    const batch = nextBatch(home, delivered, (entry) =>
      farewell ? undefined : copyForSink(home, sink, entry, key, unsendable(entry)),
    );
    for (const [at, entry] of batch.entries.entries()) {
      if (!isToCheck(home, sink, entry)) continue;
      nameChecker(home, sink, entry);
      Object.assign(batch.sessions[at] as SessionCopy, { checkMinutes: home.settings.vault.checkMinutes });
    }
    const released = batch.entries.filter(
      ({ checker }, at) => checker === peer.link && !batch.sessions[at]?.checkMinutes,
    );
    for (const entry of batch.entries) if (!entry.holders.includes(peer.link)) setHolder(home, entry, peer.link, true);
    const { secrets, digest } = secretsFor(home, sink);
    const sendsSecrets = !farewell && (delivered === 0 || state.secrets !== digest);
    const envelope: Envelope = {
      secrets: sendsSecrets ? secrets : undefined,
      source: peer.link,
      sequence: state.sequence + 1,
      acknowledged: state.acknowledged,
      full: delivered === 0,
      sessions: batch.sessions,
      // An answer must not arrive before the session that it speaks of.
      answers: batch.more ? [] : answersFor(home, peer.link),
      rekey: rekey?.publicKey.toString('hex'),
      farewell,
      watching,
    };
    outbound.change(home, peer, {
      sequence: envelope.sequence,
      delivered,
      rules,
      secrets: sendsSecrets ? undefined : digest,
    });
    return { envelope, reached: { delivered: batch.through, secrets: digest }, released };
  });
}

/** Stores a receipt: the sink's rotations commit together with the note that they were received. Returns their number. */
function settle(
  home: SyncHome,
  sink: SinkLink,
  envelope: Envelope,
  reached: Partial<Outbound>,
  receipt: Receipt,
): number {
  const { peer, tenant } = sink;
  const rotated = home.vault.transaction(() => {
    const key = grantKey(home, peer);
    const changed = receipt.sessions.filter((copy) => takeFromSink(home, sink, copy, key));
    for (const { user, site, whole } of receipt.dropped)
      if (whole) setHolder(home, { tenant, user, site }, peer.link, false);
    takeRequests(home, sink, envelope.answers ?? [], receipt.requests ?? []);
    takeUses(home, sink, receipt.uses ?? []);
    outbound.change(home, peer, {
      acknowledged: envelope.sequence,
      ...reached,
      ...(receipt.wantsFull && { delivered: 0 }),
      lastSyncAt: home.clock(),
      lastError: undefined,
    });
    return changed;
  });
  const record = { event: 'sync', peer: peer.name, tenant };
  for (const { user, site, logins } of envelope.sessions) {
    home.audit({
      ...record,
      user,
      site,
      outcome: logins.length > 0 ? 'sent' : 'logout_sent',
      count: itemCount(logins),
    });
  }
  for (const { user, site, count, reason } of receipt.dropped)
    home.audit({ ...record, user, site, outcome: 'dropped', count, reason });
  for (const { user, site, logins } of rotated)
    home.audit({ ...record, user, site, outcome: 'rotation_received', count: itemCount(logins) });
  return rotated.length;
}

function finishRekey(home: SyncHome, { peer }: SinkLink, ours: KeyExchange, { rekey }: Receipt): void {
  const secret = rekey && ours.agree(Buffer.from(rekey, 'hex'));
  if (!secret)
    throw new FerryError(
      'rekey_failed',
      `${peer.name} did not agree to new keys, so the old ones stay. Upgrade cookieferry there.`,
    );
  changePeer(home, peer, {
    keys: nextKeys(peer.keys, secret, ours.publicKey.toString('hex'), rekey),
    keysSince: home.clock(),
  });
  home.audit({ event: 'peer_rotate', outcome: 'ok', peer: peer.name });
}
