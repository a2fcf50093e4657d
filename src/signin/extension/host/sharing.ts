// Begins and ends the sharing of a site. It goes by the same consent, policy, store and audit as a login.
import { randomHex } from '../../../base/crypto/derive.js';
import { codeOf, FerryError, messageOf, orUndefined } from '../../../base/errors.js';
import { duration } from '../../../base/text.js';
import { DAY, HOUR } from '../../../base/time.js';
import { livesInStorage } from '../../../store/redact/tokens.js';
import { endLogins, nextGeneration } from '../../../store/session/entry.js';
import { describeReplaced } from '../../../store/session/reach/application.js';
import { hostOfSite, parseUrl, siteOf } from '../../../store/session/reach/site.js';
import { hostLimits, isWithinHosts } from '../../../store/session/reach/site-limit.js';
import { isHeaderValue, originInSite } from '../../../store/session/state.js';
import { CONSENT_NOTICE, checkLoginAllowed, checkSiteAllowed, readConsent } from '../../../store/vault/consent.js';
import type { Home } from '../../../store/vault/home.js';
import { follows } from '../../../store/vault/sessions/follows.js';
import { keepSession, parseKeep } from '../../../store/vault/sessions/kept-logins.js';
import { namesOf } from '../../../store/vault/sessions/sessions.js';
import { type Share, shares, termsOfShare } from '../../../store/vault/sessions/shares.js';
import { isEntitled, type SinkLink, sinkLink } from '../../../sync/pairing/links.js';
import { withoutOneTimeParts } from '../../../web/signs/addresses.js';
import { storeCapture } from '../../window/store-capture.js';
import type { Calls, Offer, Place, ShareRequest } from '../protocol.js';
import { firstHistory } from './compare.js';
import { risksOf } from './risks.js';
import { cookiesOfSite } from './store-cookies.js';
import { answerWaiting, isSameKey, whoWaits } from './waiting.js';

/** A grant for one host alone would leave out the cookies of its domain. */
export function reachOf(site: string): Pick<Offer, 'pattern' | 'domain'> {
  const domain = hostOfSite(site);
  return { domain, pattern: domain === site ? `*://*.${site}/*` : `*://${domain}/*` };
}

/** The shares whose logins have not ended. The others are deleted, so that no later cookie can bring one back. */
export function liveShares(home: Home): Share[] {
  return shares(home)
    .all()
    .filter(
      (share) =>
        termsOfShare(share, home.sessions.entry(share), home.clock()).length > 0 || !shares(home).delete([share.id]),
    );
}

/** The sinks that get a login to this address. */
export function sinksFor(home: Home, url: URL): SinkLink[] {
  const site = siteOf(url);
  return home.files.source
    .read()
    .sinks.flatMap(({ name }) => orUndefined(() => sinkLink(home, name)) ?? [])
    .filter((sink) => isEntitled(sink, home.keyOf(site)) && isWithinHosts(url, hostLimits(sink.sites, site)));
}

export function offerFor(own: Home, profile: string, place: Place): Offer {
  const url = parseUrl(place.url);
  const site = siteOf(url);
  const waiting = whoWaits(own).filter((one) => one.site === site);
  const answered = waiting.find((one) => isSameKey(one, own.keyOf(site))) ?? waiting[0];
  const home = answered ? own.as({ tenant: answered.tenant, user: answered.user }) : own;
  const session = home.sessions.get(home.keyOf(site), url);
  const earlier = liveShares(home).find((share) => isSameKey(share, home.keyOf(site)));
  const isFromHere = earlier?.profile === profile && earlier.store === place.store;
  const left = session?.keptUntil && session.keptUntil - home.clock();
  const notes = [
    answered && `This answers a request: ${answered.text}`,
    !answered && home.scope.user !== 'default' && `It is stored for the user "${home.scope.user}".`,
    earlier && !isFromHere && 'It is shared from another browser, container or private window now. That ends.',
    !earlier && session && 'It replaces the stored login to this application.',
    site === hostOfSite(site) &&
      !isFromHere &&
      `The cookies of all subdomains of ${site} are shared, those of other applications there too.`,
    site !== hostOfSite(site) &&
      `A browser keeps one set of cookies for all ports of ${hostOfSite(site)}, so other applications there have theirs shared too.`,
  ];
  let refusal: string | undefined;
  try {
    checkSiteAllowed(home, url, site);
  } catch (error) {
    refusal = messageOf(error);
  }
  return {
    site,
    ...reachOf(site),
    machines: sinksFor(home, url).map(({ name }) => name),
    usualLifetime: duration(home.settings.vault.maxTtlHours * HOUR),
    keep:
      answered?.keep ??
      (left ? (left > 2 * DAY ? `${Math.round(left / DAY)}d` : `${Math.ceil(left / HOUR)}h`) : undefined),
    request: answered?.id,
    notes: notes.filter((note) => typeof note === 'string'),
    refusal,
    terms: readConsent(home).granted ? undefined : CONSENT_NOTICE.replace(/(?<!\n)\n(?!\n)/g, ' '),
    loginCommand: home.command('login', withoutOneTimeParts(url)),
  };
}

/** The home of the user that a request names, or else the host's own. */
export function homeFor(own: Home, site: string, request: string | undefined): Home {
  if (request === undefined) return own;
  const waiting = whoWaits(own).find(({ id }) => id === request);
  if (waiting?.site === site) return own.as({ tenant: waiting.tenant, user: waiting.user });
  throw new FerryError(
    'no_such_request',
    'That request is no longer waiting, so nothing was stored. Press Share again.',
  );
}

/** The Accept-Language that a browser sends for these languages. */
function acceptLanguageOf(languages: string[]): string | undefined {
  const weighed = languages.slice(0, 10).map((language, at) => (at === 0 ? language : `${language};q=0.${10 - at}`));
  return weighed.join(',') || undefined;
}

export function beginShare(own: Home, profile: string, request: ShareRequest): Calls['share'][1] {
  const url = parseUrl(request.url);
  const site = siteOf(url);
  const home = homeFor(own, site, request.request);
  const record = { event: 'login', field: 'extension', site, url: url.href };
  const cookies = cookiesOfSite(request.cookies, site);
  const read = request.storage.filter((one) => originInSite(one, site));
  const storage = read.flatMap(({ origin, items }) => items.filter((item) => item.origin === origin));
  home.seen.addState({ cookies, storage });
  try {
    checkLoginAllowed(home, url, site);
    const keepMs = request.keep === undefined ? undefined : parseKeep(request.keep);
    const risks = risksOf(site, read);
    if (risks.length > 0 && !request.despiteRisks) return { risks };
    const key = home.keyOf(site);
    const landingUrl = withoutOneTimeParts(url);
    const usesStorage = livesInStorage({ cookies, storage });
    const terms = {
      loginUrl: landingUrl,
      landingUrl,
      userAgent: isHeaderValue(request.userAgent) ? request.userAgent : undefined,
      acceptLanguage: acceptLanguageOf(request.languages),
      overHttps: url.protocol === 'https:',
      usesStorage,
    };
    const share = home.vault.transaction(() => {
      const earlier = liveShares(home).find((one) => isSameKey(one, key));
      const goesOn = earlier?.profile === profile && earlier.store === request.store ? earlier : undefined;
      if (earlier && !goesOn) endShare(home, earlier, 'replaced');
      follows(home).delete(namesOf(key));
      const contents = { cookies, storage, read, deviceBound: [] };
      const stored = storeCapture(home, site, { contents, terms, how: 'asked', isSure: false }, []);
      if (keepMs !== undefined || stored.keptUntil) keepSession(home, site, keepMs, 'newest');
      const { logins } = home.sessions.entry(key);
      const loginIds = logins.flatMap(({ id }, at) =>
        at === logins.length - 1 || goesOn?.loginIds.includes(id) ? id : [],
      );
      const begun: Share = {
        ...key,
        id: goesOn?.id ?? randomHex(8),
        profile,
        store: request.store,
        loginIds,
        sharedAt: home.clock(),
        history: firstHistory(cookies),
        isRisky: risks.length > 0 || undefined,
        warnings: [
          ...(stored.replaced.length > 0 && !goesOn ? [describeReplaced(stored.replaced)] : []),
          ...(usesStorage
            ? ['Its web storage was copied once. Only cookies are kept in step, so share it again if it stops working.']
            : []),
          ...stored.warnings,
        ],
      };
      shares(home).put([begun.id], begun, { announce: true });
      answerWaiting(home, key);
      return begun;
    });
    home.audit({ ...record, outcome: 'ok', count: cookies.length });
    return { id: share.id };
  } catch (error) {
    home.audit({ ...record, outcome: codeOf(error) ?? 'error' });
    if (codeOf(error) !== 'empty_session') throw error;
    throw new FerryError(
      'empty_session',
      `This browser has no cookie or storage for ${site}. Sign in there, then share it.`,
    );
  }
}

/** Ends the share and its logins, here and on each sink at the next sync. The browser keeps its cookies. */
export function endShare(home: Home, share: Share, why: 'stopped' | 'replaced' | 'signed_out'): void {
  const isOurs = ({ id }: { id: string }) => share.loginIds.includes(id);
  home.vault.transaction(() => {
    shares(home).delete([share.id]);
    home.sessions.update(share, (entry) => {
      const rest = { ...entry, lapsed: entry.lapsed?.filter((terms) => !isOurs(terms)) };
      return nextGeneration(endLogins(rest, entry.logins.filter(isOurs), home.clock()), home.clock());
    });
  });
  const { tenant, user, site } = share;
  home.audit({ event: 'logout', field: 'extension', outcome: 'ok', reason: why, tenant, user, site });
}
