// Brings a vault from before providers listed their links under the rule of `session/providers.ts`. It runs once.
import { FerryError } from '../../../base/errors.js';
import { HOUR } from '../../../base/time.js';
import type { Entry, Link, SessionKey } from '../../session/entry.js';
import { lifetimeOf } from '../../session/kept-lifetime.js';
import type { Login, LoginTerms } from '../../session/login.js';
import { linksOf, withServingLogin } from '../../session/providers.js';
import { siteOf } from '../../session/reach/site.js';
import type { SessionHome } from '../home-parts.js';
import { namesOf } from './sessions.js';

const STEP = ['provider-links'];

export function upgradeLinks(home: SessionHome): void {
  const done = home.vault.table<true>('upgrade');
  if (done.get(STEP)) return;
  try {
    home.vault.withoutFsync(() => {
      if (done.get(STEP)) return;
      listLinks(home);
      done.put(STEP, true);
    });
  } catch (error) {
    // A full disk or one damaged record must not close the other sessions. The next opening tries again.
    if (!(error instanceof FerryError)) throw error;
  }
}

function listLinks({ sessions, clock, settings }: SessionHome): void {
  const providers = new Map<string, { key: SessionKey; links: Link[] }>();
  const note = (key: SessionKey, links: Link[]) => {
    const name = JSON.stringify(namesOf(key));
    providers.set(name, { key, links: [...(providers.get(name)?.links ?? []), ...links] });
  };
  const termsIn = ({ logins, lapsed = [] }: Entry) => [...logins, ...lapsed];
  const usualMs = settings.vault.maxTtlHours * HOUR;
  for (const entry of sessions.table.all((one) => termsIn(one).some((terms) => terms.linked || terms.isProvider))) {
    if (termsIn(entry).some(({ isProvider }) => isProvider)) note(entry, []);
    const live = withRoles(sessions.current(entry), false, usualMs);
    for (const [site, links] of linksOf(live)) note({ tenant: entry.tenant, user: entry.user, site }, links);
  }
  for (const { key, links } of providers.values()) {
    const isLinked = links.some(({ source }) => source === undefined);
    const upgraded = (entry: Entry) =>
      withServingLogin({ ...withRoles(entry, isLinked, usualMs), linkedBy: links }, clock());
    sessions.update(key, upgraded, false);
  }
}

/** Tells from each login made here whether `--also` stored it, and what lifetime it has in its own right. */
function withRoles(entry: Entry, isLinked: boolean, usualMs: number): Entry {
  const withRole = <T extends LoginTerms & Pick<Login, 'source'>>(login: T): T => {
    const { url, trace, linked, keptUntil, isProvider, signedInAt = login.capturedAt } = login;
    if (login.source !== undefined || login.own) return login;
    // Such a login began at another site, and learnt nothing of this one's pages.
    const isByAlso =
      siteOf(new URL(url)) !== entry.site && !linked && !trace?.changed.length && !trace?.signOuts.length;
    if (isProvider) return isByAlso ? login : { ...login, own: { until: Math.round(signedInAt + usualMs) } };
    if (!isByAlso || !isLinked) return login;
    return keptUntil === undefined ? { ...login, isProvider: true } : { ...login, own: lifetimeOf(login) };
  };
  return { ...entry, logins: entry.logins.map(withRole), lapsed: entry.lapsed?.map(withRole) };
}
