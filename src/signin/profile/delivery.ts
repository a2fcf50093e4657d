import { Alarm } from '../../base/async.js';
import { sha256 } from '../../base/crypto/derive.js';
import { messageOf } from '../../base/errors.js';
import { expandPath } from '../../base/files.js';
import type { Log } from '../../base/log.js';
import { browserOfPath } from '../../base/os/browser-profiles.js';
import { MINUTE, SECOND } from '../../base/time.js';
import { type Cookie, cookieId } from '../../store/session/items/cookie.js';
import { fingerprint } from '../../store/session/items/revisions.js';
import { readConsent, requireConsent } from '../../store/vault/consent.js';
import type { SessionHome } from '../../store/vault/home-parts.js';
import type { ChromeAccess, CookieToSet } from './chrome-access.js';
import { attachToChrome, type RunningChrome } from './running.js';
import { SafeStorage } from './safe-storage.js';
import { checkNotInUse, profileDestination } from './write-chrome.js';

const RETRY_MS = SECOND;

/** A cookie that was put into Chrome, without its value. */
interface Delivered {
  site: string;
  cookie: Cookie;
  digest: string;
}

const digestOf = ({ cookie }: CookieToSet) => sha256(fingerprint(cookie)).toString('hex');

const deliverable = (home: SessionHome) =>
  readConsent(home).granted ? home.sessions.list(home.scope).map(({ session }) => session) : [];

/**
 * Brings Chrome in line with the vault. A cookie is written only when it changed in the vault, so Chrome's own
 * rotations stand; with `restore`, also when Chrome lacks it. Returns when the next session ends.
 */
export async function deliver(
  home: SessionHome,
  destination: ChromeAccess,
  restore: boolean,
  log: Log,
): Promise<number> {
  const table = home.vault.table<Delivered[]>('delivered');
  const sessions = deliverable(home);
  const wanted = sessions.flatMap(({ site, cookies, expiresAt }) =>
    cookies.map((cookie) => ({ site, cookie, sessionEnd: expiresAt })),
  );
  const before = new Map((table.get([]) ?? []).map((one) => [cookieId(one.cookie), one]));
  const held = restore && wanted.length > 0 ? await destination.held() : undefined;
  const toSet = wanted.filter(
    (one) => before.get(cookieId(one.cookie))?.digest !== digestOf(one) || held?.has(cookieId(one.cookie)) === false,
  );
  const wantedIds = new Set(wanted.map(({ cookie }) => cookieId(cookie)));
  const removed = [...before].flatMap(([id, one]) => (wantedIds.has(id) ? [] : one));
  if (toSet.length + removed.length > 0) {
    const note = (one: CookieToSet, digest = '') => ({
      site: one.site,
      cookie: { ...one.cookie, value: '' },
      digest,
    });
    // Noted first, so that a crash cannot leave in Chrome a cookie that nothing would remove.
    table.put([], [...before.values(), ...toSet.map((one) => note(one))]);
    const refused = await destination.change(
      toSet,
      removed.map(({ cookie }) => cookie),
    );
    table.put(
      [],
      wanted.map((one) => note(one, digestOf(one))),
    );
    for (const { name, domain } of refused) log('warn', 'cookie_refused', { via: destination.name, name, domain });
    for (const [outcome, list] of [
      ['delivered', toSet],
      ['removed', removed],
    ] as const) {
      for (const site of new Set(list.map((one) => one.site))) {
        const count = list.filter((one) => one.site === site).length;
        home.audit({ event: 'chrome', outcome, site, count, reason: destination.name });
        log('info', `chrome_${outcome}`, { via: destination.name, site, count });
      }
    }
  }
  requireConsent(home);
  return sessions.reduce((first, { expiresAt }) => Math.min(first, expiresAt), Infinity);
}

/** Keeps the sink's Chrome signed in, on its own time: nothing that fails here touches a sync. */
export class ChromeDelivery {
  private readonly alarm = new Alarm();
  private chrome?: RunningChrome;
  private keys?: SafeStorage;
  private settings = '';
  /** The way by which Chrome was last found whole. */
  private restored?: ChromeAccess['name'];
  private wantsCdp = false;
  private dueAt = 0;
  private stopped = false;

  constructor(
    private readonly home: SessionHome,
    private readonly log: Log,
  ) {}

  changed(): void {
    this.dueAt = 0;
    this.alarm.ring();
  }

  stop(): void {
    this.stopped = true;
    this.chrome?.close();
    this.alarm.ring();
  }

  /** Ends after `stop`. */
  async run(): Promise<void> {
    for (let trouble: string | undefined; !this.stopped; ) {
      const now = await this.step().then(() => undefined, messageOf);
      if (now && now !== trouble && !this.stopped) this.log('warn', 'chrome_delivery', { error: now });
      trouble = now;
      const waitsForChrome = now !== undefined || (this.wantsCdp && !this.chrome);
      await this.alarm.sleep(
        waitsForChrome ? RETRY_MS : Math.min(MINUTE, Math.max(0, this.dueAt - this.home.clock()) + 1),
      );
    }
  }

  private async step(): Promise<void> {
    const { home } = this;
    const { cdp, chrome } = home.files.sink.read();
    if (JSON.stringify([cdp, chrome]) !== this.settings) this.reset(JSON.stringify([cdp, chrome]));
    this.wantsCdp = cdp.enabled;
    const wanted = () => deliverable(home).flatMap(({ cookies }) => cookies);
    if (cdp.enabled) this.chrome ??= await attachToChrome(cdp, () => this.reset(this.settings), wanted);
    const path = chrome.db_path && expandPath(chrome.db_path, home.directory);
    if (!this.chrome && path) {
      checkNotInUse(path);
      this.keys ??= new SafeStorage(chrome.browser ?? browserOfPath(path), home.env);
    }
    const destination =
      this.chrome ?? (path && this.keys ? profileDestination(path, this.keys, home.clock) : undefined);
    const restore = destination?.name !== this.restored;
    if (destination && !restore && home.clock() < this.dueAt) return;
    this.dueAt = Infinity;
    if (!destination) return;
    this.restored = undefined;
    const nextEnd = await deliver(home, destination, restore, this.log);
    this.restored = destination.name;
    this.dueAt = Math.min(this.dueAt, nextEnd);
  }

  private reset(settings: string): void {
    this.chrome?.close();
    if (settings !== this.settings) this.keys = undefined;
    this.chrome = this.restored = undefined;
    this.settings = settings;
    this.alarm.ring();
  }
}
