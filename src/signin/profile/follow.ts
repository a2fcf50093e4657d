import { sha256 } from '../../base/crypto/derive.js';
import { codeOf, FerryError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { SECOND } from '../../base/time.js';
import { endLogins } from '../../store/session/entry.js';
import { loginCarriers, looksLikeLogin } from '../../store/session/items/carriers.js';
import { type Cookie, cookieId, isExpired } from '../../store/session/items/cookie.js';
import type { Login } from '../../store/session/login.js';
import { rootOfSite } from '../../store/session/reach/site.js';
import { checkLoginAllowed } from '../../store/vault/consent.js';
import type { SessionHome } from '../../store/vault/home-parts.js';
import { type Follow, follows } from '../../store/vault/sessions/follows.js';
import { namesOf } from '../../store/vault/sessions/sessions.js';
import type { Profile } from './browsers.js';
import { readProfile, stampOfProfile } from './read.js';
import { SafeStorage } from './safe-storage.js';

const POLL_MS = 2 * SECOND;
/** A followed login is renewed when this share of its lifetime is left. */
const RENEW_AT = 0.1;

/** In place of a login's id: the browser has signed out, and what cookies are left are no login. */
const SIGNED_OUT = '';

export const FOLLOW_WARNING =
  'A site that rotates its tokens may sign your everyday browser out when a sink uses this session. A separate login avoids that: cookieferry login URL';

const hashOf = ({ value }: Cookie) => sha256(value).toString('hex');

/** Keeps followed sites current. It never writes to a profile. */
export class Follower {
  private readonly keys = new Map<string, SafeStorage>();
  private readonly lastRead = new Map<string, { stamp: string; cookies: Cookie[] }>();

  constructor(private readonly home: SessionHome) {}

  /** Starts following, unless the site's cookies cannot be read. Returns how many there are. */
  async follow(site: string, { browser, profile, path }: Profile): Promise<number> {
    const { home } = this;
    try {
      const follow = { ...home.keyOf(site), browser, profile, path, seen: {} };
      const cookies = await this.read(follow);
      home.vault.transaction(() => {
        follows(home).put(namesOf(follow), follow, { announce: true });
        apply(home, follow, cookies);
      });
      home.audit({ event: 'follow', outcome: 'started', site, count: cookies.length });
      return cookies.length;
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
      const cookies = await this.read({ tenant, user, site, ...rest }).catch((error) =>
        error instanceof FerryError ? error : Promise.reject(error),
      );
      home.vault.transaction(() => {
        const follow = follows(home).get([tenant, user, site]);
        if (!follow) return;
        if (!(cookies instanceof Error)) apply(home, follow, cookies);
        else if (follow.error !== cookies.message)
          follows(home).put(namesOf(follow), { ...follow, error: cookies.message });
      });
      if (cookies instanceof Error) errors.push(cookies.message);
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

  private async read({ tenant, user, site, browser, path }: Follow): Promise<Cookie[]> {
    checkLoginAllowed(this.home.as({ tenant, user }), new URL(rootOfSite(site)), site);
    const [id, stamp] = [JSON.stringify([path, site]), stampOfProfile(path)];
    const keys = this.keys.get(browser) ?? new SafeStorage(browser, this.home.env);
    this.keys.set(browser, keys);
    if (this.lastRead.get(id)?.stamp !== stamp)
      this.lastRead.set(id, { stamp, cookies: await readProfile(path, site, keys) });
    return (this.lastRead.get(id)?.cookies ?? []).filter((cookie) => !isExpired(cookie, this.home.clock()));
  }
}

export function unfollow(home: SessionHome, site: string): void {
  if (!follows(home).delete(namesOf(home.keyOf(site))))
    throw new FerryError('not_followed', `${site} is not followed. See what is: cookieferry status`);
  home.audit({ event: 'follow', outcome: 'stopped', site });
}

/** Takes over only what changed in the browser since it was last read, so that a sink's rotation is not undone. */
function apply(home: SessionHome, follow: Follow, cookies: Cookie[]): void {
  const carriers = loginCarriers(follow.site, cookies).filter(looksLikeLogin);
  const seen = Object.fromEntries(
    cookies.map((cookie) => [
      cookieId(cookie),
      { value: hashOf(cookie), expiresAt: cookie.expiresAt, carries: carriers.includes(cookie) },
    ]),
  );
  const carried = (all: Follow['seen']) =>
    JSON.stringify(
      Object.entries(all)
        .flatMap(([id, { value, carries }]) => (carries ? id + value : []))
        .sort(),
    );
  const { logins } = home.sessions.entry(follow);
  const login = logins.find(({ id }) => id === follow.loginId);
  const loginChanged = carried(seen) !== carried(follow.seen);
  let { loginId } = follow;
  if (cookies.length === 0 || (carriers.length === 0 && (loginChanged || loginId === SIGNED_OUT))) {
    if (login) end(home, follow, login);
    loginId = SIGNED_OUT;
  } else if (loginChanged || logins.length === 0) {
    loginId = begin(home, follow, cookies);
  } else if (login) {
    storeBrowserChanges(home, follow, cookies);
    const nearlyOver = login.deadline - home.clock() < RENEW_AT * (login.deadline - login.capturedAt);
    if (nearlyOver) loginId = begin(home, follow, home.sessions.get(follow)?.cookies ?? cookies);
  }
  const next = { ...follow, seen, loginId, error: undefined };
  if (JSON.stringify(next) !== JSON.stringify(follow)) follows(home).put(namesOf(follow), next);
}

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

function storeBrowserChanges(home: SessionHome, { site, seen }: Follow, cookies: Cookie[]): void {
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
  const present = new Set(cookies.map(cookieId));
  const gone = [...held].flatMap(([id, cookie]) => (seen[id] && !present.has(id) ? { ...cookie, expiresAt: 0 } : []));
  lease.store({ cookies: [...changed, ...gone] });
}
