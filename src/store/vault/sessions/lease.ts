// The one way to use a session: take the turn, send, store the rotation, and record the evidence.
import { codeOf, orUndefined } from '../../../base/errors.js';
import { MINUTE } from '../../../base/time.js';
import { sessionTokens } from '../../redact/tokens.js';
import type { Lease, NoSession } from '../../session/access.js';
import { fitted, type SessionKey } from '../../session/entry.js';
import {
  afterFailedTrial,
  type Items,
  itemsOf,
  onTrial,
  type UseOutcome,
  type UseSnapshots,
  untried,
  withEvidence,
  withWall,
} from '../../session/evidence.js';
import { isIncidental } from '../../session/items/login-carriers.js';
import type { Former } from '../../session/items/revisions.js';
import { needsChecks } from '../../session/kept-lifetime.js';
import { carriersOf, type Login, withCheck } from '../../session/login.js';
import { loginFor, loginsAt } from '../../session/reach/application.js';
import { type Bounds, barrierAt, isHttpsOnly, loginsOverSchemeOf } from '../../session/reach/bounds.js';
import { siteOf } from '../../session/reach/site.js';
import { rotate, rotatesTokens } from '../../session/rotation.js';
import type { Rotation, Session } from '../../session/state.js';
import { listenForChanges } from '../database/change-signal.js';
import { waitForLock } from '../database/lock.js';
import { namesOf, type SessionRules, type Sessions } from './sessions.js';
import { type Change, saveOrHold, withUnsaved } from './unsaved.js';
import { countUse } from './use-counts.js';

/** How long a request waits for its turn on a site that has never replaced a token. */
const PATIENCE_MS = 1500;
/** After this many requests in a row with no token replaced, this process stops taking turns. */
const QUIET_REQUESTS = 5;
/** Changes to the vault that come within this time are looked at together. */
const WATCH_MS = 20;
const MAX_REMEMBERED = 1000;
/** Real use is noted as a check at most this many times in each interval between checks, since each note is synced. */
const NOTES_PER_INTERVAL = 4;

interface LeaseHome extends SessionRules {
  readonly directory: string;
  readonly sessions: Sessions;
  keyOf(site: string): SessionKey;
}

/** By lease id. */
const quietRequests = new Map<string, number>();

const unsavedName = (home: LeaseHome, key: SessionKey) => JSON.stringify([home.directory, ...namesOf(key)]);

/** The session that the URL picks for the home's tenant and user. */
export function leaseSession(home: LeaseHome, url: URL): Lease | NoSession {
  if (!home.settings.vault.enabled) return { missing: 'disabled' };
  const key = home.keyOf(siteOf(url));
  const stored = home.sessions.entry(key);
  const { ended, logins: all } = { ...stored, logins: withUnsaved(unsavedName(home, key), stored.logins) };
  const usable = home.sessions.usable({ ...stored, logins: all });
  // A site that deleted the token may have had an outage, so the token gets another try.
  const mayRevive = (login: Login) => carriersOf(key.site, login).some(({ walled }) => walled);
  const logins = home.policy
    .filter(key.site, all)
    .kept.filter((login) => usable.some(({ id }) => id === login.id) || mayRevive(login));
  if (logins.length > 0)
    return new VaultLease(home, key, url, loginsAt(key.site, loginsOverSchemeOf(logins, url), url));
  if (!home.policy.allows(key.site, url.hostname)) return { missing: 'policy' };
  if (all.length > 0) return { missing: 'signed_out', loginUrl: loginFor(all, url)?.url };
  return ended ? { missing: ended.why, endedAt: ended.at, loginUrl: ended.loginUrl } : { missing: 'never' };
}

class VaultLease implements Lease {
  readonly id: string;
  readonly site: string;
  session: Session | undefined;
  readonly bars: Bounds['bars'];
  readonly warnings = new Set<string>();
  private logins: Login[] = [];
  private held = '';
  private readonly loginIds: string[];
  /** The use that is under way, from its first request until `record`. */
  private use?: Omit<UseSnapshots, 'after'>;
  /** The last use, if it ended at a wall. */
  private walled?: UseSnapshots;
  private trial?: { before: Items; values: Map<string, Former> };

  constructor(
    private readonly home: LeaseHome,
    private readonly key: SessionKey,
    private readonly url: URL,
    logins: Login[],
  ) {
    this.site = key.site;
    this.loginIds = logins.map((login) => login.id);
    const httpsOnly = logins.some((login) => isHttpsOnly(login, url));
    this.id = JSON.stringify([...namesOf(key), ...this.loginIds, httpsOnly]);
    this.bars = (target) => barrierAt(target, key.site, httpsOnly, home.policy);
    this.hold(logins);
  }

  get mayBeSingleUse(): boolean {
    const storage = this.session?.storage.filter(({ key }) => !isIncidental(key)) ?? [];
    if (rotatesTokens(this.site, this.logins) || this.session?.usesStorage) return true;
    return sessionTokens({ cookies: [], storage, credentialPaths: this.session?.credentialPaths }).length > 0;
  }

  get canFallBack(): boolean {
    return this.use !== undefined && untried({ ...this.use, after: itemsOf(this.logins) }, this.home.clock()).size > 0;
  }

  reread(): void {
    this.refresh();
    this.begun();
  }

  watch(changed: () => void): () => void {
    let timer: NodeJS.Timeout | undefined;
    const look = () => {
      timer = undefined;
      // What cannot be read counts as a change, so that the caller meets the failure itself.
      if (orUndefined(() => JSON.stringify(this.kept(this.stored()))) !== this.held) changed();
    };
    const stop = listenForChanges(this.home.directory, () => {
      timer ??= setTimeout(look, WATCH_MS);
    });
    return () => {
      stop();
      clearTimeout(timer);
    };
  }

  async inTurn<T>(request: () => Promise<T>, signal?: AbortSignal, user?: 'page'): Promise<T> {
    this.refresh();
    const alwaysWaits = user === 'page' && this.mayBeSingleUse;
    const rotates = () => alwaysWaits || rotatesTokens(this.site, this.logins);
    const begin = () => {
      this.begun();
      return request();
    };
    if (!rotates() && (quietRequests.get(this.id) ?? 0) >= QUIET_REQUESTS) return begin();
    const name = `session-${this.home.sessions.table.alias(namesOf(this.key))}`;
    const release = await waitForLock(this.home.directory, name, (waited) => {
      signal?.throwIfAborted();
      if (!rotates() && waited >= PATIENCE_MS) this.refresh();
      return rotates() || waited < PATIENCE_MS;
    });
    try {
      this.refresh();
      const result = await begin();
      if (quietRequests.size >= MAX_REMEMBERED) quietRequests.clear();
      quietRequests.set(this.id, (quietRequests.get(this.id) ?? 0) + 1);
      return result;
    } finally {
      release?.();
    }
  }

  store(rotation: Rotation): void {
    const { session: sent, url, home } = this;
    home.seen.addState({ cookies: rotation.cookies ?? [], storage: rotation.storage ?? [] });
    if (!sent || Object.values(rotation).every((items) => !items?.length)) return;
    const [{ changed }, now] = [this.begun(), home.clock()];
    this.change((logins) => {
      const [before, rotated] = [itemsOf(logins), rotate(logins, rotation, { site: sent.site, url, sent }, now)];
      for (const [name, item] of itemsOf(rotated)) if (item.value !== before.get(name)?.value) changed.add(name);
      return rotated;
    });
  }

  record(outcome: UseOutcome, { counts = true } = {}): void {
    const { home, trial, use } = this;
    if (!use) return;
    const snapshots = { ...use, after: itemsOf(this.logins) };
    Object.assign(this, {
      use: undefined,
      trial: undefined,
      walled: outcome === 'wall' && !trial ? snapshots : undefined,
    });
    const concluded: Change = (logins) => {
      if (outcome && outcome !== 'wall') return this.withUseAsCheck(withEvidence(logins, outcome, snapshots), outcome);
      if (trial) return afterFailedTrial(logins, trial.before, trial.values, snapshots);
      return outcome ? withWall(logins, snapshots) : logins;
    };
    if (JSON.stringify(concluded(this.logins)) !== this.held) this.change(concluded, 'bookkeeping');
    try {
      if (counts && this.session?.isReceived) home.vault.withoutFsync(() => countUse(home, this.key));
    } catch (error) {
      if (codeOf(error) !== 'disk_full') throw error;
    }
  }

  fallBack(): boolean {
    const values = this.walled && untried(this.walled, this.home.clock());
    this.walled = undefined;
    if (!values?.size) return false;
    this.trial = { before: itemsOf(this.logins), values };
    this.change((logins) => onTrial(logins, values));
    for (const name of values.keys()) this.begun().changed.add(name);
    return true;
  }

  private begun(): Omit<UseSnapshots, 'after'> {
    this.use ??= { before: itemsOf(this.logins), changed: new Set() };
    return this.use;
  }

  private withUseAsCheck(logins: Login[], outcome: UseOutcome): Login[] {
    const [lead, now] = [loginFor(logins, this.url), this.home.clock()];
    const { at = 0, status } = lead?.lastCheck ?? {};
    const isFresh =
      status === 'ok' && Math.abs(now - at) < (this.home.settings.vault.checkMinutes * MINUTE) / NOTES_PER_INTERVAL;
    if (!lead || outcome !== 'signed_in' || isFresh || !(needsChecks(lead) || (status && status !== 'ok')))
      return logins;
    return logins.map((login) => (login === lead ? withCheck(this.site, login, 'ok', now) : login));
  }

  private change(changed: Change, kind: 'values' | 'bookkeeping' = 'values'): void {
    const { home, key } = this;
    const ofAll: Change = (logins) => {
      const ours = home.policy.filter(key.site, changed(this.ours(logins))).kept;
      return logins.map((old) => ours.find(({ id }) => id === old.id) ?? old);
    };
    const update = (all: Change) =>
      home.sessions.update(key, (entry) => {
        const next = { ...entry, logins: all(entry.logins) };
        const fitting = fitted(next);
        if (fitting !== next)
          this.warnings.add(
            `${key.site} stores more than a session can hold, so its largest items were left out. Its tokens were kept.`,
          );
        return fitting;
      });
    // It must have been committed when this returns. A write that also carries held values waits for the disk.
    const write = (all: Change, isAlone: boolean) =>
      this.hold((isAlone && kind === 'bookkeeping' ? home.vault.withoutFsync(() => update(all)) : update(all)).logins);
    if (saveOrHold(unsavedName(home, key), ofAll, write)) return;
    this.warnings.add(
      `The vault cannot be written, so what ${key.site} changed is held in memory. Free some disk space, and keep this process running until then.`,
    );
    this.refresh();
  }

  private refresh(): void {
    this.hold(this.stored());
  }

  private stored(): Login[] {
    return withUnsaved(unsavedName(this.home, this.key), this.home.sessions.entry(this.key).logins);
  }

  private kept(logins: Login[]): Login[] {
    return this.home.policy.filter(this.key.site, this.ours(logins)).kept;
  }

  private ours(logins: Login[]): Login[] {
    return logins.filter((login) => this.loginIds.includes(login.id));
  }

  private hold(logins: Login[]): void {
    const kept = this.kept(logins);
    const held = JSON.stringify(kept);
    if (held === this.held) return;
    Object.assign(this, { held, logins: kept, session: this.home.sessions.view(this.key.site, kept, this.url) });
  }
}
