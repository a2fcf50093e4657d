import { sha256 } from '../../base/crypto/derive.js';
import { codeOf, FerryError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { SECOND } from '../../base/time.js';
import { endLogins } from '../../store/session/entry.js';
import { type Cookie, cookieId, isExpired } from '../../store/session/items/cookie.js';
import { loginCarriers, looksLikeLogin } from '../../store/session/items/login-carriers.js';
import type { Login } from '../../store/session/login.js';
import { rootOfSite } from '../../store/session/reach/site.js';
import { checkLoginAllowed } from '../../store/vault/consent.js';
import type { SessionHome } from '../../store/vault/home-parts.js';
import { type Container, type Follow, follows } from '../../store/vault/sessions/follows.js';
import { namesOf } from '../../store/vault/sessions/sessions.js';
import { shares, termsOfShare } from '../../store/vault/sessions/shares.js';
import type { Profile } from './browsers.js';
import { readFirefox, stampOfFirefox } from './firefox/read.js';
import { readProfile, stampOfProfile } from './read-chrome.js';
import { lostByQuitting, type Reading } from './reading.js';
import { SafeStorage } from './safe-storage.js';

const POLL_MS = 2 * SECOND;
/** A followed login is renewed when this share of its lifetime is left. */
const RENEW_AT = 0.1;

/** In place of a login's id: the browser has signed out, and what cookies are left are no login. */
const SIGNED_OUT = '';

export const FOLLOW_WARNING =
  'A site that rotates its tokens may sign your everyday browser out when a sink uses this session. A separate login avoids that: cookieferry login URL';

const hashOf = ({ value }: Cookie) => sha256(value).toString('hex');

type Source = Pick<Follow, 'path' | 'container'>;

const isSameSource = (a: Source, b: Source) => a.path === b.path && a.container?.id === b.container?.id;

/** Keeps followed sites current. It never writes to a profile. */
export class Follower {
  private readonly keys = new Map<string, SafeStorage>();
  private readonly lastRead = new Map<string, { stamp: string; reading: Reading }>();

  constructor(private readonly home: SessionHome) {}

  /** Starts following, unless the site is shared or its cookies cannot be read. Returns what was read. */
  async follow(site: string, { browser, profile, path }: Profile, container?: Container): Promise<Reading> {
    const { home } = this;
    try {
      const follow = { ...home.keyOf(site), browser, profile, path, container, seen: {} };
      const reading = await this.read(follow);
      home.vault.transaction(() => {
        refuseIfShared(home, follow);
        const earlier = follows(home).get(namesOf(follow));
        follows(home).put(namesOf(follow), follow, { announce: true });
        apply(home, follow, reading);
        // Another profile or container may be another person, whose login must not pass for this one's.
        const left = home.sessions.entry(follow).logins.find(({ id }) => id === earlier?.loginId);
        if (earlier && left && !isSameSource(earlier, follow)) end(home, follow, left);
      });
      home.audit({ event: 'follow', outcome: 'started', site, count: reading.cookies.length });
      return reading;
    } catch (error) {
      home.audit({ event: 'follow', outcome: codeOf(error) ?? 'error', site });
      throw error;
    }
  }

  /** Reads each followed site. One that fails keeps its session, and its error is returned. */
  async refresh(): Promise<string[]> {
    const errors: string[] = [];
    for (const { tenant, user, site, ...rest } of follows(this.home).all()) {
      const home = this.home.as({ tenant, user });
      const reading = await this.read({ tenant, user, site, ...rest }).catch((error) =>
        error instanceof FerryError ? error : Promise.reject(error),
      );
      home.vault.transaction(() => {
        const follow = follows(home).get([tenant, user, site]);
        if (!follow || !isSameSource(follow, rest)) return;
        if (!(reading instanceof Error)) apply(home, follow, reading);
        else if (follow.error !== reading.message)
          follows(home).put(namesOf(follow), { ...follow, error: reading.message });
      });
      if (reading instanceof Error) errors.push(reading.message);
    }
    return errors;
  }

  /** Refreshes every few seconds while a site is followed. Call `changed` when the vault may have changed. */
  watch(log: Log): { changed(): void; stop(): void } {
    let timer: NodeJS.Timeout | undefined;
    let reported: string[] = [];
    let stopped = false;
    const look = async () => {
      const errors = await this.refresh().catch((error) => [messageOf(error)]);
      for (const error of errors.filter((one) => !reported.includes(one))) log('warn', 'follow', { error });
      reported = errors;
      timer = undefined;
      if (!stopped) schedule(POLL_MS);
    };
    const schedule = (delay: number) => {
      if (!timer && follows(this.home).all().length > 0) timer = setTimeout(() => look().catch(() => {}), delay);
    };
    return {
      changed: () => schedule(0),
      stop() {
        stopped = true;
        clearTimeout(timer);
      },
    };
  }

  private async read(follow: Follow): Promise<Reading> {
    const { tenant, user, site, browser, path, container } = follow;
    checkLoginAllowed(this.home.as({ tenant, user }), new URL(rootOfSite(site)), site);
    const id = JSON.stringify([path, site, container?.id]);
    const stamp = browser === 'firefox' ? stampOfFirefox(path) : stampOfProfile(path);
    const last = this.lastRead.get(id);
    const reading = last?.stamp === stamp ? last.reading : await this.readAfresh(follow);
    this.lastRead.set(id, { stamp, reading });
    return { ...reading, cookies: reading.cookies.filter((cookie) => !isExpired(cookie, this.home.clock())) };
  }

  private async readAfresh({ site, browser, path, container }: Follow): Promise<Reading> {
    if (browser === 'firefox') return readFirefox(path, site, container?.id);
    const keys = this.keys.get(browser) ?? new SafeStorage(browser, this.home.env);
    this.keys.set(browser, keys);
    return { cookies: await readProfile(path, site, keys) };
  }
}

/** Each would replace the login that the other made. */
function refuseIfShared(home: SessionHome, follow: Follow): void {
  const { tenant, user, site } = follow;
  const ofSite = shares(home).all((one) => one.tenant === tenant && one.user === user && one.site === site);
  if (ofSite.some((share) => termsOfShare(share, home.sessions.entry(follow), home.clock()).length > 0))
    throw new FerryError(
      'already_shared',
      `${site} is shared by the browser extension, which keeps it current already. To follow it instead, first press Stop sharing in the extension, or run: ${home.command('logout', site)}`,
    );
}

export function unfollow(home: SessionHome, site: string): void {
  if (!follows(home).delete(namesOf(home.keyOf(site))))
    throw new FerryError('not_followed', `${site} is not followed. See what is: cookieferry status`);
  home.audit({ event: 'follow', outcome: 'stopped', site });
}

/** Takes over only what changed in the browser since it was last read, so that a sink's rotation is not undone. */
function apply(home: SessionHome, follow: Follow, reading: Reading): void {
  const { logins } = home.sessions.entry(follow);
  const login = logins.find(({ id }) => id === follow.loginId);
  const lost = login && reading.session ? lostByQuitting(follow, reading, heldCookies(home, follow) ?? []) : [];
  const cookies = [...reading.cookies, ...lost];
  const carriers = loginCarriers(follow.site, cookies).filter(looksLikeLogin);
  const seen: Follow['seen'] = Object.fromEntries(
    cookies.map((cookie) => {
      const id = cookieId(cookie);
      const run = reading.session?.ids.includes(id) ? reading.session.run : undefined;
      const now = { value: hashOf(cookie), expiresAt: cookie.expiresAt, carries: carriers.includes(cookie), run };
      return [id, (lost.includes(cookie) && follow.seen[id]) || now];
    }),
  );
  const carried = (all: Follow['seen']) =>
    JSON.stringify(
      Object.entries(all)
        .flatMap(([id, { value, carries }]) => (carries ? id + value : []))
        .sort(),
    );
  const loginChanged = carried(seen) !== carried(follow.seen);
  let { loginId } = follow;
  if (cookies.length === 0 || (carriers.length === 0 && (loginChanged || loginId === SIGNED_OUT))) {
    if (login) end(home, follow, login);
    loginId = SIGNED_OUT;
  } else if (loginChanged || logins.length === 0) {
    loginId = begin(home, follow, cookies);
  } else if (login) {
    storeBrowserChanges(home, follow, reading.cookies, seen);
    const nearlyOver = login.deadline - home.clock() < RENEW_AT * (login.deadline - login.capturedAt);
    // A login that the browser no longer has could never be signed out there, so it runs out.
    const isOnlyHere = carriers.length > 0 && carriers.every((cookie) => lost.includes(cookie));
    if (nearlyOver && !isOnlyHere) loginId = begin(home, follow, heldCookies(home, follow) ?? cookies);
  }
  const next = { ...follow, seen, loginId, error: undefined };
  if (JSON.stringify(next) !== JSON.stringify(follow)) follows(home).put(namesOf(follow), next);
}

const heldCookies = (home: SessionHome, follow: Follow) => home.sessions.get(follow)?.cookies;

function begin(home: SessionHome, { tenant, user, site }: Follow, cookies: Cookie[]): string | undefined {
  const key = { tenant, user, site };
  home.sessions.save(key, { cookies, storage: [], loginUrl: rootOfSite(site) });
  home.audit({ event: 'follow', outcome: 'signed_in', site, count: cookies.length });
  return home.sessions.entry(key).logins.at(-1)?.id;
}

function end(home: SessionHome, follow: Follow, { id }: Login): void {
  home.sessions.update(follow, (entry) =>
    endLogins(
      entry,
      entry.logins.filter((login) => login.id === id),
      home.clock(),
    ),
  );
  home.audit({ event: 'follow', outcome: 'signed_out', site: follow.site });
}

function storeBrowserChanges(home: SessionHome, { site, seen }: Follow, cookies: Cookie[], next: Follow['seen']): void {
  const lease = home.lease(new URL(rootOfSite(site)));
  if ('missing' in lease) return;
  const held = new Map(lease.session?.cookies.map((cookie) => [cookieId(cookie), cookie]));
  const changed = cookies.filter((cookie) => {
    const before = seen[cookieId(cookie)];
    return (
      before?.value !== hashOf(cookie) ||
      (before.expiresAt !== cookie.expiresAt && held.get(cookieId(cookie))?.value === cookie.value)
    );
  });
  const gone = [...held].flatMap(([id, cookie]) => (seen[id] && !next[id] ? { ...cookie, expiresAt: 0 } : []));
  lease.store({ cookies: [...changed, ...gone] });
}
