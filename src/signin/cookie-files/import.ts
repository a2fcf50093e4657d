import { codeOf, FerryError } from '../../base/errors.js';
import { count, printable } from '../../base/text.js';
import { livesInStorage } from '../../store/redact/tokens.js';
import { type Cookie, cookieId, isExpired } from '../../store/session/items/cookie.js';
import { looksLikeLogin } from '../../store/session/items/login-carriers.js';
import { mergeTokenHeaders } from '../../store/session/items/token-headers.js';
import {
  bareHost,
  hostInSite,
  parseSite,
  parseUrl,
  registrableDomain,
  rootOfSite,
  siteOf,
} from '../../store/session/reach/site.js';
import { type Capture, stateOfSite, stateSetBySite } from '../../store/session/state.js';
import type { SessionSummary } from '../../store/session/summary.js';
import { requireConsent } from '../../store/vault/consent.js';
import type { SessionHome } from '../../store/vault/home-parts.js';
import { summarise } from '../../store/vault/sessions/summary.js';
import { withoutOneTimeParts } from '../../web/signs/addresses.js';
import { badImport, type CookieFile, isSafeToName } from './cookie-file.js';
import { readCookieFile } from './recognise.js';

export const MAX_IMPORT_BYTES = 32 * 1024 * 1024;
const MAX_LISTED = 50;
const MAX_WARNINGS = 50;

const listOf = (names: string[]) =>
  names.slice(0, MAX_LISTED).join(', ') + (names.length > MAX_LISTED ? ` and ${names.length - MAX_LISTED} more` : '');

const requestsTo = ({ requests }: CookieFile, site: string) => requests.filter(({ url }) => siteOf(url) === site);

/** The sites in a file. An address whose port the file does not tell stands as `host:PORT`. */
function sitesIn({ cookies, storage, requests }: CookieFile): string[] {
  const withPorts = [
    ...new Set([...storage.map(({ origin }) => siteOf(new URL(origin))), ...requests.map(({ url }) => siteOf(url))]),
  ];
  const ofCookie = ({ domain, partitionKey, sourcePort = 0 }: Cookie) => {
    const host = URL.parse(partitionKey?.topLevelSite ?? '')?.hostname ?? bareHost(domain);
    return (
      registrableDomain(host) ??
      withPorts.find((site) => hostInSite(host, site)) ??
      `${host}:${sourcePort > 0 ? sourcePort : 'PORT'}`
    );
  };
  return [...new Set([...cookies.map(ofCookie), ...withPorts])].sort();
}

/** Cookies for one host replace the login to that host, as signing in there would. */
function captureOf(file: CookieFile, site: string, named: string | undefined): Capture {
  const requests = requestsTo(file, site);
  const state = requests.length > 0 ? stateSetBySite(file, site) : stateOfSite(file, site);
  const hosts = new Set(
    state.cookies.flatMap(({ domain }) => (!domain.startsWith('.') && hostInSite(domain, site) ? domain : [])),
  );
  const url = named?.includes('://') ? parseUrl(named) : new URL(requests[0]?.url.origin ?? rootOfSite(site));
  if (requests.length === 0 && hosts.size === 1) url.hostname = [...hosts].join();
  const { userAgent, acceptLanguage } = requests.findLast((visit) => visit.userAgent) ?? requests[0] ?? {};
  const { authorization, httpAuth } = requests.findLast((visit) => visit.authorization ?? visit.httpAuth) ?? {};
  return {
    ...state,
    loginUrl: `${url.origin}/`,
    landingUrl: withoutOneTimeParts(url),
    overHttps: /^https:/i.test(named ?? (authorization ?? httpAuth)?.origin ?? '') || undefined,
    userAgent,
    acceptLanguage,
    authorization,
    httpAuth,
    tokenHeaders: mergeTokenHeaders(...requests.map(({ tokenHeaders }) => tokenHeaders)),
    usesStorage: livesInStorage(state),
  };
}

/** Developer tools show a long value with its middle or its end left out. The rest of a login is of no use without it. */
function requireWhole({ cookies, authorization }: Capture): void {
  const cut = cookies.filter(({ name, value }) => `${name}${value}`.includes('…'));
  const names = cut.map((cookie) => (isSafeToName(cookie) ? `the cookie "${cookie.name}"` : 'a cookie'));
  if (authorization?.value.includes('…')) names.push('the Authorization header');
  if (names.length > 0)
    throw badImport(
      `The value of ${listOf(names)} was shortened with "…" where it was shown, so nothing was stored. Choose "Copy as cURL" on the request, which gives every value whole.`,
    );
}

/** Each of Firefox's containers may be signed in as another person. */
function requireOneContainer({ containers }: CookieFile, site: string, { cookies }: Capture): void {
  const names = [...new Set(cookies.flatMap((cookie) => containers.get(cookie) ?? []))].sort();
  if (names.length > 1)
    throw new FerryError(
      'choose_container',
      `The cookies of ${site} come from ${names.length} containers or stores, which may be different accounts, so nothing was stored. Name one with --container: ${printable(listOf(names))}`,
    );
}

/** Signs that what was stored is not the login that the person meant. */
function doubtsOn(file: CookieFile, site: string, { cookies, storage, authorization, httpAuth }: Capture): string[] {
  const framed = file.cookies.filter(
    (cookie) => cookie.partitionKey && hostInSite(bareHost(cookie.domain), site) && !cookies.includes(cookie),
  );
  const dotted = cookies.filter((cookie) => /^[\w.%-]{8,}\.\.\.[\w.%-]*$/.test(cookie.value) && isSafeToName(cookie));
  const hasLogin = cookies.some(looksLikeLogin) || storage.length > 0 || (authorization ?? httpAuth) !== undefined;
  return [
    framed.length > 0 &&
      `${count(framed.length, 'partitioned cookie')} left out. Each belongs to the session of the site whose pages frame ${site}.`,
    ...dotted.map(({ name }) => `The value of "${name}" has three dots in it. If it was shortened, it will not work.`),
    !hasLogin && `None of the cookies of ${site} looks like a login. Check that you copied them while signed in.`,
  ].filter((doubt) => doubt !== false);
}

function noticesOn({ cookies, authorization, httpAuth }: Capture): string[] {
  // wget writes a cookie twice when the site has replaced it, the second time with its port.
  const plain = cookies.filter(({ sourcePort }) => sourcePort === undefined);
  const last = new Map(plain.map((cookie) => [cookieId(cookie), cookie.value]));
  const twice = plain.filter((cookie) => last.get(cookieId(cookie)) !== cookie.value && isSafeToName(cookie));
  const { origin } = authorization ?? httpAuth ?? {};
  return [
    ...(origin
      ? [
          `The Authorization header was kept. It travels like a session, and is sent only to ${origin}. Nothing can renew it, so import a new one when the site refuses it.`,
        ]
      : []),
    ...new Set(
      twice.map(
        ({ name }) =>
          `The cookie "${name}" stands twice with different values, and the last was taken. If the file mixes two containers, export one alone.`,
      ),
    ),
  ];
}

function inContainer(file: CookieFile, container: string | undefined): CookieFile {
  if (container === undefined) return file;
  const names = [...new Set(file.containers.values())].sort();
  if (names.includes(container))
    return { ...file, cookies: file.cookies.filter((cookie) => file.containers.get(cookie) === container) };
  throw badImport(
    names.length > 0
      ? `The file has no such container. It has: ${printable(listOf(names))}`
      : 'The file names no containers. Leave --container out.',
  );
}

/** Each site to take, with the words in which it was named. */
function choose(file: CookieFile, named: string[]): Map<string, string | undefined> {
  const holds = (site: string) => {
    const { cookies, storage, authorization, httpAuth } = captureOf(file, site, undefined);
    return cookies.length + storage.length > 0 || (authorization ?? httpAuth) !== undefined;
  };
  const hasHeader = file.requests.some(({ authorization, httpAuth }) => authorization ?? httpAuth);
  if (file.cookies.length + file.storage.length === 0 && !hasHeader)
    throw badImport(
      file.adviceIfEmpty ??
        'The file has no usable cookie, so nothing was stored. Sign in to the site, and export it again.',
    );
  const sites = sitesIn(file);
  const chosen = new Map(named.map((name) => [parseSite(name), name] as const));
  for (const site of chosen.keys()) {
    if (holds(site) && (file.requests.length === 0 || sites.includes(site))) continue;
    throw badImport(
      `The file has nothing for ${site}, so nothing was stored. It has: ${listOf(sites)}. Name one of those with --site.`,
    );
  }
  if (chosen.size > 0) return chosen;
  if (sites.length === 1 && !sites.join().endsWith(':PORT')) return new Map([[sites.join(), undefined]]);
  const cause = sites.length > 1 ? `The file has ${sites.length} sites` : 'The file does not tell the port of its site';
  throw new FerryError('choose_site', `${cause}: ${listOf(sites)}. Name each one to take with --site.`);
}

/** Stores the named sites of a cookie file, all or none. A file of one site needs no name. */
export function importSessions(
  home: SessionHome,
  bytes: Uint8Array,
  named: string[],
  warn: (message: string) => void,
  container?: string,
): (SessionSummary & { replaced: string[] })[] {
  try {
    requireConsent(home);
    const read = inContainer(readCookieFile(bytes, named.length === 1 ? named[0] : undefined), container);
    for (const state of [read, ...read.requests.map((visit) => ({ ...visit, cookies: [], storage: [] }))])
      home.seen.addState(state);
    const live = read.cookies.filter((cookie) => !isExpired(cookie, home.clock()));
    const file = {
      ...read,
      cookies: live,
      adviceIfEmpty:
        read.cookies.length + read.problems.length > 0 && read.requests.length > 0 ? undefined : read.adviceIfEmpty,
    };
    for (const problem of file.problems.slice(0, MAX_WARNINGS)) warn(problem);
    if (file.problems.length > MAX_WARNINGS)
      warn(`${file.problems.length - MAX_WARNINGS} more were left out, and are not listed.`);
    if (live.length < read.cookies.length)
      warn(`${count(read.cookies.length - live.length, 'expired cookie')} left out.`);
    const captures = [...choose(file, named)].map(([site, name]) => ({ site, capture: captureOf(file, site, name) }));
    for (const { site, capture } of captures) {
      requireWhole(capture);
      requireOneContainer(file, site, capture);
    }
    const sessions = home.vault.transaction(() =>
      captures.map(({ site, capture }) => home.sessions.save(home.keyOf(site), capture)),
    );
    for (const { site, cookies } of sessions)
      home.audit({ event: 'import', outcome: 'ok', site, count: cookies.length });
    const notices = [
      ...captures.flatMap(({ site, capture }) => [...noticesOn(capture), ...doubtsOn(file, site, capture)]),
      ...sessions.flatMap((session) => home.policy.gapsAt(session)),
    ];
    for (const notice of notices.slice(0, MAX_WARNINGS)) warn(notice);
    return sessions.map((session) => ({ ...summarise(home.scope, session), replaced: session.replaced }));
  } catch (error) {
    home.audit({ event: 'import', outcome: codeOf(error) ?? 'error' });
    throw error;
  }
}
