// Checks kept logins at intervals, which also stops them from idling out.

import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { MINUTE, SECOND } from '../../base/time.js';
import type { SessionKey } from '../../store/session/entry.js';
import { cookiesEnd, LEAST_PUBLIC_MS, needsChecks } from '../../store/session/kept-lifetime.js';
import { hasEnded, type Login } from '../../store/session/login.js';
import type { Home } from '../../store/vault/home.js';
import { namesOf } from '../../store/vault/sessions/sessions.js';
import { loginsToCheck } from '../../sync/source/checker.js';
import { catchUp } from '../../sync/source/push.js';
import { classify } from '../../web/net/address.js';
import type { Guard } from '../../web/net/guard.js';
import { reaching } from '../read/reader.js';
import type { Scraper } from '../read/scraper.js';
import { askForLogin, tellOfEnd } from './login-ended.js';

/** A wall may be an outage, or a token that another machine has just replaced. The next check, this much later, decides. */
const SECOND_OPINION_MS = 2 * MINUTE;
const MAX_BACK_OFF = 8;
/** How much of its cookies' time passes before a login is checked. It is over half, since many sites renew no sooner. */
const OF_COOKIE_TIME = 0.6;
const LEAST_GAP_MS = 10 * SECOND;
const AT_ONCE = 4;

interface Plan {
  /** The time of the last check or use that it was made from. */
  basis: number | undefined;
  dueAt: number;
  /** When the site was last asked, by this machine's clock. */
  askedAt: number;
  failures: number;
  sawWall?: boolean;
  isPublic?: boolean;
  /** Its landing page is known to be kept from strangers, so that one request is a whole check. */
  isGated?: boolean;
}

export interface KeeperOptions {
  scraper(): Promise<Scraper>;
  /** The logins that this daemon answers for: those made here, or those received. */
  role: 'source' | 'sink';
  /** Brings in a token that another machine has replaced meanwhile, since a site may end a session that sends the old one. */
  beforeCheck?(key: SessionKey): Promise<void>;
  random?(): number;
}

/** When to ask a site so that it can renew cookies that run out at `end`. Never, if it may not be asked again so soon. */
function inTimeFor(end: number | undefined, { askedAt, isPublic }: Plan): number {
  if (end === undefined) return Infinity;
  const due = askedAt + Math.max(OF_COOKIE_TIME * (end - askedAt), isPublic ? LEAST_PUBLIC_MS : LEAST_GAP_MS);
  return due < end ? due : Infinity;
}

export class Keeper {
  private readonly plans = new Map<string, Plan>();
  /** The sessions that have a kept login, and how far the vault's feed has been read for them. */
  private readonly kept = new Map<string, SessionKey>();
  private read = 0;
  private readonly running = new Map<string, Promise<void>>();
  private timer?: NodeJS.Timeout;
  private isStopped = false;

  constructor(
    private readonly home: Home,
    private readonly log: Log,
    private readonly options: KeeperOptions,
  ) {}

  /** Call it whenever the vault may have changed, and once a minute. */
  readonly changed = (): void => {
    if (this.isStopped) return;
    clearTimeout(this.timer);
    const next = this.startWhatIsDue(() => this.lookAgain());
    if (next < Infinity)
      this.timer = setTimeout(
        () => this.lookAgain(),
        Math.min(Math.max(next - this.home.clock(), SECOND / 50), MINUTE),
      );
  };

  /** Makes the checks that are due now, and waits for them. */
  async runOnce(): Promise<void> {
    this.startWhatIsDue(() => {});
    await Promise.all(this.running.values());
  }

  /** A check that has left is waited for, since its answer may hold the next token. */
  async stop(): Promise<void> {
    this.isStopped = true;
    clearTimeout(this.timer);
    await Promise.all(this.running.values());
  }

  private lookAgain(): void {
    try {
      this.changed();
    } catch (error) {
      this.log('error', 'check', { error: messageOf(error) });
    }
  }

  /** Returns when the next check is due. */
  private startWhatIsDue(finished: () => void): number {
    const { home, plans, running } = this;
    let next = Infinity;
    const live = new Set<string>();
    for (const key of this.keptSessions()) {
      const entry = home.sessions.entry(key);
      const isOurs = ({ source }: Login) => (source === undefined) === (this.options.role === 'source');
      if (!entry.logins.some(needsChecks)) this.kept.delete(JSON.stringify(namesOf(key)));
      const owner = home.as({ tenant: key.tenant, user: key.user });
      for (const login of entry.logins.filter((one) => needsChecks(one) && isOurs(one) && hasEnded(key.site, one)))
        tellOfEnd(owner, entry, login, this.log);
      for (const { login, minutes } of loginsToCheck(home, entry)) {
        if (!isOurs(login) || hasEnded(key.site, login)) continue;
        live.add(login.id);
        const interval =
          (home.settings.vault.statedCheckMinutes ?? minutes ?? home.settings.vault.checkMinutes) * MINUTE;
        const plan = this.planFor(login, interval);
        if (running.has(login.id)) continue;
        const dueAt = Math.min(plan.dueAt, inTimeFor(cookiesEnd(key.site, login, home.settings.vault), plan));
        if (dueAt > home.clock()) next = Math.min(next, dueAt);
        else if (running.size < AT_ONCE) {
          const work = this.check(owner.forCall(), key, login, plan, interval);
          running.set(
            login.id,
            work.finally(() => running.delete(login.id) && finished()),
          );
        }
      }
    }
    for (const id of plans.keys()) if (!live.has(id)) plans.delete(id);
    return next;
  }

  private keptSessions(): SessionKey[] {
    const { home, kept } = this;
    // A vault that was restored has an earlier feed.
    if (home.vault.lastChange() < this.read) this.read = 0;
    home.sessions.table.follow(this.read, ({ tenant, user, site, logins }, change) => {
      if (logins.some(needsChecks)) kept.set(JSON.stringify([tenant, user, site]), { tenant, user, site });
      this.read = change;
      return true;
    });
    return [...kept.values()];
  }

  /** Between four fifths of the interval and all of it, so that no site sees a steady beat and none waits longer than it was told. */
  private delay(interval: number, { isPublic }: Pick<Plan, 'isPublic'>): number {
    const jitter = 0.2 * (this.options.random ?? Math.random)();
    return Math.max(interval * (1 - jitter), isPublic ? LEAST_PUBLIC_MS * (1 + jitter) : 0);
  }

  /** Another machine's clock is not trusted: a newer check counts from when it is seen here. */
  private planFor({ id, lastCheck, signedInAt }: Login, interval: number): Plan {
    const now = this.home.clock();
    const askedAt = Math.min(lastCheck?.at ?? signedInAt ?? now, now);
    const plan = this.plans.get(id) ?? {
      basis: lastCheck?.at,
      askedAt,
      dueAt: askedAt + this.delay(interval, {}),
      failures: 0,
    };
    this.plans.set(id, plan);
    if (plan.basis !== lastCheck?.at && lastCheck?.status === 'ok' && !this.running.has(id))
      Object.assign(plan, {
        basis: lastCheck.at,
        askedAt: now,
        dueAt: now + this.delay(interval, plan),
        failures: 0,
        sawWall: false,
      });
    plan.dueAt = Math.min(plan.dueAt, now + MAX_BACK_OFF * Math.max(interval, LEAST_PUBLIC_MS));
    return plan;
  }

  private async check(home: Home, key: SessionKey, login: Login, plan: Plan, interval: number): Promise<void> {
    const { site, user } = key;
    try {
      const scraper = await this.options.scraper();
      const { checkLogin } = await import('../read/check-login.js');
      if (await this.isTooSoon(scraper.clientFor(reaching(home, new URL(login.landingUrl))).guard, login, plan)) return;
      await this.options.beforeCheck?.(key);
      plan.askedAt = home.clock();
      const { status, message, isGated } = await checkLogin(scraper, home, login, {
        isRoutine: true,
        isGated: plan.isGated,
      });
      const hasFailed = status === 'error' || status === 'blocked';
      const isFinal = status !== 'login_required' || plan.sawWall === true;
      Object.assign(plan, {
        isGated: plan.isGated || isGated,
        sawWall: status === 'login_required' || (hasFailed && plan.sawWall),
        failures: hasFailed ? plan.failures + 1 : 0,
      });
      const wait = isFinal
        ? interval * Math.min(2 ** Math.max(plan.failures - 1, 0), MAX_BACK_OFF)
        : Math.min(interval, SECOND_OPINION_MS);
      plan.dueAt = home.clock() + this.delay(wait, plan);
      if (status !== 'ok')
        this.log('warn', 'check', { site, user, status, message: message && home.redactor.text(message) });
      if (!isFinal) return;
      plan.basis = home.sessions.noteCheck(key, login.id, status);
      if (status === 'login_required') askForLogin(home, key.site, login);
    } catch (error) {
      plan.askedAt = home.clock();
      plan.dueAt = home.clock() + this.delay(interval, plan);
      this.log('error', 'check', { site, user, error: home.redactor.text(messageOf(error)) });
    }
  }

  /** Learns whether the site is on a public address. If so, the first check too keeps its distance from the last. */
  private async isTooSoon(
    guard: Guard,
    { landingUrl, lastCheck, signedInAt = 0 }: Login,
    plan: Plan,
  ): Promise<boolean> {
    if (plan.isPublic !== undefined) return false;
    const { home } = this;
    const addresses = await guard.vet(new URL(landingUrl)).catch(() => undefined);
    plan.isPublic =
      addresses && (addresses.length === 0 || addresses.some((address) => classify(address) === 'public'));
    plan.dueAt = plan.isPublic ? Math.min(lastCheck?.at ?? signedInAt, home.clock()) + LEAST_PUBLIC_MS : 0;
    return plan.dueAt > home.clock();
  }
}

/** A keeper for a daemon. The scraper is loaded only when there is something to check. */
export function startKeeper(home: Home, log: Log, role: KeeperOptions['role']): Pick<Keeper, 'changed' | 'stop'> {
  let loaded: Promise<Scraper> | undefined;
  const scraper = () => {
    loaded ??= import('../read/scraper.js').then(({ Scraper }) => new Scraper());
    return loaded;
  };
  const keeper = new Keeper(home, log, {
    scraper,
    role,
    beforeCheck: role === 'source' ? (key) => catchUp(home, key) : undefined,
  });
  return { changed: keeper.changed, stop: () => keeper.stop().then(async () => (await loaded)?.close()) };
}
