// What a person is told of the sign-on providers that a command has touched.
import { duration } from '../../../base/text.js';
import { isoTime } from '../../../base/time.js';
import type { Entry } from '../../session/entry.js';
import { lifetimeOf, ownLifetime, servesLinks } from '../../session/kept-lifetime.js';
import { emptyLogin, endOf, type Login } from '../../session/login.js';
import { endHere, linksOf } from '../../session/providers.js';
import type { SessionHome } from '../home-parts.js';

export interface ProviderNews {
  site: string;
  /** The sites that link it, the longest-lived first. */
  linkedBy: string[];
  /** When it ends. Absent when it has ended. */
  until?: string;
  /** The end of the lifetime that it has in its own right. */
  ownUntil?: string;
  /** When its cookies run out, if that is before its present grant does. */
  cookiesUntil?: string;
}

/** The logins of a provider that its sites use. */
export function servingLogins(home: SessionHome, entry: Entry): Login[] {
  const usable = home.sessions.usable(entry);
  return usable.some(servesLinks) ? usable.filter(servesLinks) : usable;
}

/** The sites that link an entry's site, the longest-lived first. */
export function linkingSites({ linkedBy = [] }: Entry, now: number): string[] {
  const live = linkedBy.filter(({ until }) => until > now).sort((a, b) => b.until - a.until);
  return [...new Set(live.flatMap(({ site }) => site ?? []))];
}

export function newsOf(home: SessionHome, site: string): ProviderNews {
  const [entry, now, rules] = [home.sessions.entry(home.keyOf(site)), home.clock(), home.settings.vault];
  const logins = servingLogins(home, entry);
  const latest = (timeOf: (login: Login) => number) => Math.max(0, ...logins.map(timeOf));
  const ifAhead = (time: number) => (time > now ? isoTime(time) : undefined);
  const [end, grantEnd] = [
    latest((one) => endOf(site, one, rules)),
    latest((one) => endOf(site, emptyLogin(one), rules)),
  ];
  return {
    site,
    linkedBy: linkingSites(entry, now),
    until: ifAhead(latest((login) => Math.min(lifetimeOf(login).until, endHere(entry, login, now)))),
    ownUntil: ifAhead(latest((login) => ownLifetime(login)?.until ?? 0)),
    cookiesUntil: end < grantEnd ? isoTime(end) : undefined,
  };
}

/**
 * Call it before a change to a site, and call its result afterwards. That gives the providers that the site linked or
 * links now, and the site itself if others link it.
 */
export function watchProviders(home: SessionHome, site: string): () => ProviderNews[] {
  const entryOf = (name: string) => home.sessions.entry(home.keyOf(name));
  const touched = () =>
    [site, ...linksOf(entryOf(site)).keys()].filter((name) => {
      const entry = entryOf(name);
      return entry.logins.length > 0 && (name !== site || linkingSites(entry, home.clock()).length > 0);
    });
  const before = touched();
  return () => [...new Set([...before, ...touched()])].map((name) => newsOf(home, name));
}

export function describeProvider({ site, linkedBy, until, ownUntil, cookiesUntil }: ProviderNews, now: number): string {
  const left = (time: string) => duration(Date.parse(time) - now);
  const sites = linkedBy.join(', ');
  if (!until) {
    return sites
      ? `Without the sign-on provider ${site}, nothing renews the login to ${sites}.`
      : `The sign-on provider ${site} has ended too, as no site links it any more.`;
  }
  const why =
    until === ownUntil
      ? `which is its own lifetime${sites && `. It is linked to ${sites}`}`
      : `as long as ${linkedBy[0] ?? 'a site that links it'}${linkedBy.length > 1 ? `. It is also linked to ${linkedBy.slice(1).join(', ')}` : ''}`;
  const sooner = cookiesUntil ? ` Its cookies run out in ${left(cookiesUntil)}, unless it renews them.` : '';
  return `The sign-on provider ${site} stays for ${left(until)}, ${why}.${sooner}`;
}
