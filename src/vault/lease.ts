import type { Lease, NoSession } from '../session/access.js';
import { loginFor, loginsAt } from '../session/application.js';
import { type Bounds, barrierAt, isHttpsOnly, loginsOverSchemeOf } from '../session/bounds.js';
import { isOversized, type SessionKey } from '../session/entry.js';
import type { Login } from '../session/login.js';
import { changedItems, confirm, rotate, rotatesTokens } from '../session/rotation.js';
import { siteOf } from '../session/site.js';
import type { Rotation, Session } from '../session/state.js';
import type { Evidence } from '../session/tracked.js';
import { waitForLock } from './lock.js';
import { namesOf, type SessionRules, type Sessions } from './sessions.js';

/** How long a request waits for its turn on a site that has never replaced a token. */
const PATIENCE_MS = 1500;
/** After this many requests in a row with no token replaced, this process stops taking turns. */
const QUIET_REQUESTS = 5;
const MAX_REMEMBERED = 1000;

interface LeaseHome extends SessionRules {
  readonly directory: string;
  readonly sessions: Sessions;
  keyOf(site: string): SessionKey;
}

/** By lease id. */
const quietRequests = new Map<string, number>();

/** The session that the URL picks for the home's tenant and user. */
export function leaseSession(home: LeaseHome, url: URL): Lease | NoSession {
  if (!home.settings.vault.enabled) return { missing: 'disabled' };
  const key = home.keyOf(siteOf(url));
  const entry = home.sessions.entry(key);
  const logins = home.sessions.usable(entry);
  if (logins.length > 0)
    return new VaultLease(home, key, url, loginsAt(key.site, loginsOverSchemeOf(logins, url), url));
  if (!home.policy.allows(key.site, url.hostname)) return { missing: 'policy' };
  const { ended, logins: revoked } = entry;
  if (revoked.length > 0) return { missing: 'signed_out', loginUrl: loginFor(revoked, url)?.url };
  return ended ? { missing: ended.why, endedAt: ended.at, loginUrl: ended.loginUrl } : { missing: 'never' };
}

class VaultLease implements Lease {
  readonly id: string;
  readonly site: string;
  session: Session | undefined;
  readonly bars: Bounds['bars'];
  private held = '';
  private readonly loginIds: string[];
  private readonly unconfirmed = new Set<string>();
  private rotates = false;
  private used = false;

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

  async inTurn<T>(request: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    this.refresh();
    const quiet = quietRequests.get(this.id) ?? 0;
    if (!this.rotates && quiet >= QUIET_REQUESTS) return request();
    const name = `session-${this.home.sessions.table.alias(namesOf(this.key))}`;
    const release = await waitForLock(this.home.directory, name, (waited) => {
      signal?.throwIfAborted();
      if (!this.rotates && waited >= PATIENCE_MS) this.refresh();
      return this.rotates || waited < PATIENCE_MS;
    });
    try {
      this.refresh();
      const result = await request();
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
    this.change((logins) => {
      const rotated = rotate(logins, rotation, { site: sent.site, url, sent }, home.clock());
      for (const item of changedItems(logins, rotated)) this.unconfirmed.add(item);
      return rotated;
    });
  }

  confirm(evidence: Evidence = 'served'): void {
    if (this.unconfirmed.size > 0 || !this.used) {
      this.home.vault.unhurried(() => this.change((logins) => confirm(logins, this.unconfirmed, evidence)));
    }
    this.unconfirmed.clear();
  }

  private change(changed: (ours: Login[]) => Login[]): void {
    const { logins } = this.home.sessions.update(this.key, (entry) => {
      const ours = this.home.policy.filter(entry.site, changed(this.ours(entry.logins))).kept;
      const next = { ...entry, logins: entry.logins.map((old) => ours.find(({ id }) => id === old.id) ?? old) };
      return isOversized(next) ? entry : next;
    });
    this.hold(logins);
  }

  private refresh(): void {
    this.hold(this.home.sessions.entry(this.key).logins);
  }

  private ours(logins: Login[]): Login[] {
    return logins.filter((login) => this.loginIds.includes(login.id));
  }

  private hold(logins: Login[]): void {
    const { kept } = this.home.policy.filter(this.key.site, this.ours(logins));
    const held = JSON.stringify(kept);
    if (held === this.held) return;
    this.held = held;
    this.session = this.home.sessions.view(this.key.site, kept, this.url);
    this.used = kept.every((login) => login.used);
    this.rotates = rotatesTokens(this.key.site, kept);
  }
}
