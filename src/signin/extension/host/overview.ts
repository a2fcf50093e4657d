// What the popup and the badge show. Each line says only what is known.
import { sha256 } from '../../../base/crypto/derive.js';
import { duration, shellCommand } from '../../../base/text.js';
import { isProven } from '../../../store/session/items/revisions.js';
import type { Check, Login } from '../../../store/session/login.js';
import { rootOfSite } from '../../../store/session/reach/site.js';
import type { Home } from '../../../store/vault/home.js';
import type { Share } from '../../../store/vault/sessions/shares.js';
import { summarise } from '../../../store/vault/sessions/summary.js';
import { outbound, type SinkLink } from '../../../sync/pairing/links.js';
import { backlogOf } from '../../../sync/source/backlog.js';
import type { Overview, SharedSite } from '../protocol.js';
import { liveShares, reachOf, sinksFor } from './sharing.js';
import { cookiesOfLogins, loginsOfShare } from './store-cookies.js';
import { whoWaits } from './waiting.js';

type Fact = SharedSite['facts'][number];

export interface Underway {
  /** The ids of the shares that are being checked. */
  checks: Set<string>;
  /** By share: the rule that a sink needs in order to read a private address. */
  privateRules: Map<string, string>;
}

const CHECKED: Record<Check['status'], Fact> = {
  ok: { standing: 'good', text: 'A real read showed you signed in.' },
  login_required: { standing: 'bad', text: 'A real read met a login page. Sign in, and share it again.' },
  unknown: { standing: 'open', text: 'A real read did not show who is signed in.' },
  blocked: { standing: 'open', text: 'It could not be checked, because the page may not be read.' },
  error: { standing: 'open', text: 'It could not be checked, because the read failed.' },
};

function checkOf(share: Share, logins: Login[], { checks }: Underway): Fact {
  const status = logins.at(-1)?.lastCheck?.status;
  if (checks.has(share.id)) return { standing: 'open', text: 'Checking it with a real read…' };
  if (status) return CHECKED[status];
  const why = share.isRisky ? ', because a read could spend the token that this browser needs' : '';
  return { standing: 'open', text: `It has not been checked${why}.` };
}

function deliveryTo(home: Home, sink: SinkLink, share: Share): Fact {
  const { name, peer } = sink;
  if (backlogOf(home, sink).has(JSON.stringify([share.user, share.site]))) {
    const { lastError } = outbound.get(home, peer);
    return lastError
      ? { standing: 'bad', text: `${name} does not have the latest yet. ${lastError}` }
      : { standing: 'open', text: `Sending it to ${name}…` };
  }
  return home.sessions.entry(share).holders.includes(peer.link)
    ? { standing: 'good', text: `${name} has it.` }
    : { standing: 'bad', text: `${name} did not take it. Check the site policy and the clock there.` };
}

function factsOf(home: Home, share: Share, logins: Login[], underway: Underway): Fact[] {
  const login = logins.at(-1);
  const session = login && home.sessions.view(share.site, logins);
  if (!login || !session) return [{ standing: 'bad', text: 'It has run out on this machine. Share it again.' }];
  const { expiresAt, keptUntil, cookiesUntil } = summarise(home.scope, session);
  const until = (time: string) => duration(Date.parse(time) - home.clock());
  const ifRenewed = cookiesUntil ? `, if the site renews its cookies within ${until(cookiesUntil)}` : '';
  const left = until(keptUntil ?? expiresAt) + ifRenewed;
  const whose = share.user === 'default' ? '' : ` for the user "${share.user}"`;
  const sinks = sinksFor(home, new URL(login.landingUrl));
  const rule = underway.privateRules.get(share.id);
  const where =
    sinks.length > 0
      ? 'A sink reads a private address only once it is allowed there'
      : 'It is a private address. To read it';
  const allowing = rule && `${where}: ${shellCommand('cookieferry', 'allow-private', rule)}`;
  return [
    { standing: 'good', text: `Stored${whose}, for ${left}.` },
    checkOf(share, logins, underway),
    ...sinks.map((sink) => deliveryTo(home, sink, share)),
    ...[...share.warnings, ...(allowing ? [allowing] : [])].map((text) => ({ standing: 'open' as const, text })),
  ];
}

/** When the next shared login or request runs out. Nothing announces that. */
export function nextExpiry(home: Home): number {
  const sessions = liveShares(home).flatMap(
    (share) => home.sessions.view(share.site, loginsOfShare(home, share)) ?? [],
  );
  const times = [...sessions, ...whoWaits(home)].map(({ expiresAt }) => expiresAt);
  return Math.min(...times.filter((time) => time >= home.clock()));
}

export function overviewFor(own: Home, profile: string, underway: Underway): Overview {
  const told = (text: string) => own.redactor.text(text);
  const sites = liveShares(own).map((share): SharedSite => {
    const { id, site, tenant, user } = share;
    const home = own.as({ tenant, user });
    const logins = loginsOfShare(home, share);
    const cookies = cookiesOfLogins(logins, site).map((one) => [one.value, one.expiresAt, one.walled, isProven(one)]);
    const elsewhere: Fact[] =
      share.profile === profile ? [] : [{ standing: 'open', text: 'It is shared from another browser or profile.' }];
    return {
      id,
      site,
      ...reachOf(site),
      origin: new URL(logins.at(-1)?.landingUrl ?? rootOfSite(site)).origin,
      store: share.profile === profile ? share.store : undefined,
      version: sha256(JSON.stringify([id, cookies]))
        .toString('hex')
        .slice(0, 16),
      facts: [...factsOf(home, share, logins, underway), ...elsewhere].map((fact) => ({
        ...fact,
        text: told(fact.text),
      })),
    };
  });
  return {
    shares: sites.sort((a, b) => a.site.localeCompare(b.site)),
    requests: whoWaits(own).map(({ id, site, url, text }) => ({ id, site, url, text: told(text) })),
  };
}
