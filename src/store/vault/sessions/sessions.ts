import { randomHex } from '../../../base/crypto/derive.js';
import { FerryError } from '../../../base/errors.js';
import { type Clock, DAY, HOUR, MINUTE } from '../../../base/time.js';
import type { VaultSettings } from '../../config/settings.js';
import type { SeenTokens } from '../../redact/seen-tokens.js';
import {
  type Entry,
  emptyEntry,
  nextGeneration,
  pruned,
  replacedBy,
  type Scope,
  type SessionKey,
  sessionOf,
  signIn,
  signOut,
  usableLogins,
  withLogins,
} from '../../session/entry.js';
import { cookieProblem, isExpired } from '../../session/items/cookie.js';
import { withCookies } from '../../session/items/jar.js';
import type { Item } from '../../session/items/revisions.js';
import { mergeTokenHeaders } from '../../session/items/token-headers.js';
import { isSameGrant, renewalDue } from '../../session/kept-lifetime.js';
import { type Check, endOf, itemCount, type Login, withCheck, withCredentialPaths } from '../../session/login.js';
import { endHere, settled, withServingLogin } from '../../session/providers.js';
import { applicationNames, loginsAt } from '../../session/reach/application.js';
import type { Policy } from '../../session/reach/policy.js';
import { requireSendable } from '../../session/reach/site.js';
import { type Capture, originInSite, type Session, stateOfSite } from '../../session/state.js';
import type { Table, Vault } from '../vault.js';
import { LinkChanges } from './link-changes.js';

/** A marker outlives every login that it ended, and for a while tells a person when that was. */
const MARKER_LIFETIME = 30 * DAY;

export interface SessionRules {
  readonly vault: Vault;
  readonly clock: Clock;
  readonly policy: Policy;
  readonly seen: SeenTokens;
  readonly settings: { vault: VaultSettings };
}

export function namesOf({ tenant, user, site }: SessionKey): string[] {
  return [tenant, user, site];
}

/** The sessions in a vault, with lifetime and site policy enforced on every read. */
export class Sessions {
  private linkChanges?: LinkChanges;

  constructor(private readonly home: SessionRules) {}

  get table(): Table<Entry> {
    return this.home.vault.table<Entry>('session');
  }

  /** The entry as it stands now. Reading one with an expired login purges that login. */
  entry(key: SessionKey): Entry {
    const stored = this.table.get(namesOf(key)) ?? emptyEntry(key);
    return this.current(stored) === stored ? stored : this.update(key, (entry) => entry, false);
  }

  /** A stored entry without its expired logins, and with the lifetime that its links give a provider. */
  current(entry: Entry): Entry {
    const now = this.home.clock();
    return settled(pruned(entry, this.home.settings.vault, now), now);
  }

  /** Changes an entry atomically. `announce` puts the change in the feed that peers follow. */
  update(key: SessionKey, change: (entry: Entry) => Entry, announce = true): Entry {
    return this.together((linkChanges) => {
      linkChanges.apply(key);
      const stored = this.table.get(namesOf(key)) ?? emptyEntry(key);
      const live = this.current(stored);
      const changed = change(live);
      const entry = this.current(changed);
      const isLost = ({ id, source }: Login) => source !== undefined && !entry.logins.some((login) => login.id === id);
      const expiredHere = [...stored.logins.filter((login) => !live.logins.includes(login)), ...changed.logins];
      if (expiredHere.some(isLost)) this.expiries.put([], Math.max(this.home.clock(), this.expiries.get([]) ?? 0));
      if (JSON.stringify(entry) === JSON.stringify(stored)) return stored;
      const isRenewed = entry.logins.some(
        (login) => !login.source && stored.logins.some((old) => old.id === login.id && !isSameGrant(old, login)),
      );
      this.put(entry, announce || isRenewed || entry.generation !== stored.generation);
      if (stored.logins.some(({ id }) => !entry.logins.some((login) => login.id === id))) this.home.vault.scrub();
      // A received login whose grant ran out has not ended: its source may renew it.
      const isAway = ({ id, source }: Login) => source !== undefined && !live.logins.some((login) => login.id === id);
      linkChanges.note({ ...stored, logins: stored.logins.filter((login) => !isAway(login)) }, entry);
      return entry;
    });
  }

  /** One transaction for many calls of `update`. The providers that they affect are brought up to date at its end. */
  together<T>(work: (linkChanges: LinkChanges) => T): T {
    if (this.linkChanges) return work(this.linkChanges);
    const changes = new LinkChanges((key, change) => this.update(key, (old) => change(old, this.home.clock()), false));
    return this.home.vault.transaction(() => {
      this.linkChanges = changes;
      try {
        const result = work(changes);
        changes.applyAll();
        return result;
      } finally {
        this.linkChanges = undefined;
      }
    });
  }

  /** Makes sure that a linked site which the person is signed in to has a login that follows its links. */
  serveLinks(key: SessionKey): void {
    this.update(key, (entry) => withServingLogin(entry, this.home.clock()), false);
  }

  /** Puts an entry in the feed again, unchanged. */
  announce(key: SessionKey): void {
    this.home.vault.transaction(() => this.put(this.entry(key), true));
  }

  private put(entry: Entry, announce: boolean): void {
    const { vault: rules } = this.home.settings;
    const now = this.home.clock();
    const dues = entry.logins.flatMap((login) => [
      endOf(entry.site, login, rules),
      renewalDue(login, rules),
      endHere(entry, login, now),
    ]);
    const markerEnds = Math.max(
      now + MARKER_LIFETIME,
      ...(entry.lapsed ?? []).map(({ keptUntil = 0 }) => keptUntil),
      ...(entry.linkedBy ?? []).map(({ until }) => until),
    );
    this.table.put(namesOf(entry), entry, { announce, due: Math.round(Math.min(markerEnds, ...dues)) });
  }

  /** The latest time at which a received login was found to have expired. */
  private get expiries(): Table<number> {
    return this.home.vault.table<number>('expiry');
  }

  /** Whether a received login was deleted under a clock that has since been put back. With `forget`, it says so only once. */
  lostToWrongClock(forget = false): boolean {
    const isLost = (this.expiries.get([]) ?? 0) > this.home.clock() + MINUTE;
    if (isLost && forget) this.expiries.put([], 0);
    return isLost;
  }

  /** Records how a check of one login went, and returns the time that it is recorded under. */
  noteCheck(key: SessionKey, id: string, status: Check['status']): number | undefined {
    const noted = (login: Login) => (login.id === id ? withCheck(key.site, login, status, this.home.clock()) : login);
    const { logins } = this.update(key, (entry) => ({ ...entry, logins: entry.logins.map(noted) }));
    return logins.find((login) => login.id === id)?.lastCheck?.at;
  }

  /** The logins of an entry that may be used. */
  usable(entry: Entry): Login[] {
    return usableLogins(entry.site, this.home.policy.filter(entry.site, entry.logins).kept);
  }

  /** Every session that a call gets comes from here, so this is where its redactor learns the tokens. */
  view(site: string, logins: Login[], url?: URL): Session | undefined {
    for (const login of logins) this.home.seen.addState(withFormerValues(login));
    return sessionOf(site, logins, this.home.settings.vault, this.home.clock(), url);
  }

  /** With an address, the session as it is used there: without the logins to other applications of that host. */
  get(key: SessionKey, url?: URL): Session | undefined {
    const logins = this.usable(this.entry(key));
    return this.view(key.site, url ? loginsAt(key.site, logins, url) : logins, url);
  }

  /** The live sessions of a tenant, or of one of its users, by site. */
  list({ tenant, user }: { tenant: string; user?: string }): { entry: Entry; session: Session }[] {
    this.purge();
    return this.table
      .all((entry) => entry.tenant === tenant && (user ?? entry.user) === entry.user)
      .flatMap((entry) => {
        const session = this.view(entry.site, this.usable(this.current(entry)));
        return session ? { entry, session } : [];
      })
      .sort((a, b) => a.entry.site.localeCompare(b.entry.site) || a.entry.user.localeCompare(b.entry.user));
  }

  /**
   * Stores a new login, and names the applications whose logins it replaced.
   * @param isProvider It is stored only for the sake of a site that links it, which must have been saved first.
   */
  save(key: SessionKey, capture: Capture, isProvider?: true): Session & { replaced: string[] } {
    const login = { ...this.loginOf(key, capture), isProvider };
    let replaced: string[] = [];
    const { logins } = this.update(key, (entry) => {
      replaced = applicationNames(usableLogins(key.site, replacedBy(entry, login)));
      return withServingLogin(signIn(entry, login, this.home.clock()), this.home.clock());
    });
    return { ...(this.view(key.site, [logins.find(({ id }) => id === login.id) ?? login]) as Session), replaced };
  }

  /** The live logins that saving this capture would replace. */
  wouldReplace(key: SessionKey, capture: Capture): Login[] {
    return usableLogins(key.site, replacedBy(this.entry(key), this.loginOf(key, capture)));
  }

  /** Only what belongs to the site and passes the policy is kept. */
  private loginOf(key: SessionKey, capture: Capture): Login {
    const now = this.home.clock();
    const { cookies, storage } = stateOfSite(capture, key.site);
    const login: Login = {
      id: randomHex(12),
      url: capture.loginUrl,
      landingUrl: capture.landingUrl ?? new URL('/', capture.loginUrl).href,
      capturedAt: now,
      deadline: Math.round(now + this.home.settings.vault.maxTtlHours * HOUR),
      userAgent: capture.userAgent,
      acceptLanguage: capture.acceptLanguage,
      usesStorage: capture.usesStorage,
      overHttps: capture.overHttps,
      trace: capture.trace,
      linked: capture.linked,
      httpAuth: capture.httpAuth,
      authorization: capture.authorization,
      tokenHeaders: mergeTokenHeaders(capture.tokenHeaders?.filter((rule) => originInSite(rule, key.site))),
      cookies: withCookies([], cookies).filter((cookie) => !cookieProblem(cookie) && !isExpired(cookie, now)),
      storage,
    };
    requireSendable(key.site, login.url, login.landingUrl);
    if (itemCount([login]) === 0) {
      throw new FerryError(
        'empty_session',
        `There is no live cookie or storage for ${key.site}, so nothing was stored. Sign in: cookieferry login ${key.site}`,
      );
    }
    const [kept] = this.home.policy.filter(key.site, [withCredentialPaths(login, capture.credentialPaths)]).kept;
    if (!kept) throw refusedByPolicy(key.site);
    return kept;
  }

  /** Whether there was a session to end. With `leaveMarker`, a logout is recorded even if there was none. */
  signOut(key: SessionKey, leaveMarker = false): boolean {
    let found = false;
    this.update(key, (entry) => {
      found = entry.logins.length > 0;
      return found || entry.lapsed?.length || leaveMarker ? signOut(entry, this.home.clock()) : entry;
    });
    return found;
  }

  /** Ends a user's sessions. A marker stays only where a peer could otherwise keep or resend the session. */
  erase({ tenant, user }: Scope): number {
    return this.home.vault.transaction(() => {
      const entries = this.table.all((entry) => entry.tenant === tenant && entry.user === user);
      for (const entry of entries) {
        const shared = entry.holders.length > 0 || Object.keys(entry.sources).length > 0;
        if (shared)
          this.update(entry, (old) => ({ ...signOut(old, this.home.clock()), ended: undefined, linkedBy: undefined }));
        else this.table.delete(namesOf(entry));
      }
      this.home.vault.scrub();
      return entries.filter((entry) => this.current(entry).logins.length > 0).length;
    });
  }

  /** Deletes what the policy forbids, in every tenant. Returns how many sessions lost something. */
  enforcePolicy(): number {
    const { vault, policy, clock } = this.home;
    return vault.transaction(() => {
      const affected = this.table.all((entry) => policy.filter(entry.site, entry.logins).dropped > 0);
      for (const key of affected) {
        this.update(key, (entry) =>
          nextGeneration(withLogins(entry, policy.filter(entry.site, entry.logins).kept, clock()), clock()),
        );
        vault.scrub();
      }
      return affected.length;
    });
  }

  /** Deletes expired logins and old markers. */
  purge(): void {
    const now = this.home.clock();
    if (this.table.due(now).length === 0) return;
    this.home.vault.transaction(() => {
      for (const entry of this.table.due(now)) {
        if (entry.logins.length === 0) this.table.delete(namesOf(entry));
        else this.update(entry, (current) => current, false);
      }
    });
  }
}

/** A page may echo a token that was set aside, too. */
function withFormerValues(login: Login): Login {
  const all = <T extends Item>(items: T[]) =>
    items.flatMap((item) => [item, ...(item.former ?? []).map(({ value }) => ({ ...item, value }))]);
  return { ...login, cookies: all(login.cookies), storage: all(login.storage) };
}

export function refusedByPolicy(site: string): FerryError {
  return new FerryError(
    'site_policy',
    `blocklist.yaml does not allow ${site}. To allow it, run: cookieferry unblock ${site}`,
  );
}
