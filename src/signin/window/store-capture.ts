import { messageOf } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { livesInStorage } from '../../store/redact/tokens.js';
import { isIncidental } from '../../store/session/items/login-carriers.js';
import { MAX_SESSION_BYTES, MAX_STORAGE_ITEMS } from '../../store/session/limits.js';
import { describeReplaced } from '../../store/session/reach/application.js';
import { bareHost, hostInSite, registrableDomain, rootOfSite, siteOf } from '../../store/session/reach/site.js';
import { type Capture, type SiteState, type StorageItem, stateSetBySite } from '../../store/session/state.js';
import type { SessionSummary } from '../../store/session/summary.js';
import type { SessionHome } from '../../store/vault/home-parts.js';
import { summarise } from '../../store/vault/sessions/summary.js';
import type { BrowserContents } from './window.js';

/** Leaves room for cookies, and for the logins to the site's other hosts. */
const STORAGE_BUDGET = MAX_SESSION_BYTES / 2;

export interface Captured {
  contents: BrowserContents;
  terms: Omit<Capture, keyof SiteState>;
  /** What ended the wait: the detector, Enter, or a signal or the closing of the window. */
  how: 'detected' | 'asked' | 'interrupted';
  /** There is evidence that someone is signed in. */
  isSure: boolean;
  /** The address that asked for HTTP authentication, if one did. */
  challenger?: string;
}

export interface LoginResult extends SessionSummary {
  /** The sessions kept for `also`. */
  also: SessionSummary[];
  /** Sites that set state which was not kept. */
  otherSites: string[];
  /** The applications whose earlier logins this one replaced. */
  replaced: string[];
  /** False when nothing showed that anyone was signed in. */
  confirmed: boolean;
  warnings: string[];
}

/** What a person should hear of a login besides that it was stored. */
export function notesOn({ replaced, warnings }: LoginResult): string[] {
  return [...(replaced.length > 0 ? [describeReplaced(replaced)] : []), ...warnings];
}

/** Stores the named sites' share of all that the browser held. The rest is only listed. */
export function storeCapture(
  home: SessionHome,
  site: string,
  { contents, terms, isSure }: Captured,
  also: string[],
): LoginResult {
  const warnings: string[] = [];
  const { credentialPaths, tokenHeaders } = contents;
  home.seen.addState(contents);
  const save = (name: string, own: Partial<Capture>, isProvider?: true) => {
    const { cookies, storage } = stateSetBySite(contents, name);
    const fitting = withinBudget(storage);
    warnings.push(...travelWarnings(contents, name));
    if (fitting.length < storage.length)
      warnings.push(`${name} stores more than a session can hold, so its largest items were left out.`);
    const session = home.sessions.save(
      home.keyOf(name),
      {
        ...terms,
        ...own,
        cookies,
        storage: fitting,
        credentialPaths,
        tokenHeaders,
      },
      isProvider,
    );
    warnings.push(...home.policy.gapsAt(session));
    replaced.push(...session.replaced);
    return summarise(home.scope, session);
  };
  const replaced: string[] = [];
  const linked = [...new Set(also)].filter((name) => name !== site);
  const main = save(site, { linked: linked.length > 0 ? linked : undefined });
  const others = linked.flatMap((name) => {
    try {
      const landingUrl =
        contents.read.find(({ origin }) => siteOf(new URL(origin)) === name)?.origin ??
        rootOfSite(name, new URL(terms.loginUrl).protocol);
      const summary = save(
        name,
        {
          landingUrl: new URL(landingUrl).href,
          trace: terms.trace && { ...terms.trace, signOuts: [], changed: [] },
          usesStorage: livesInStorage(stateSetBySite(contents, name)),
        },
        true,
      );
      home.audit({ event: 'login', outcome: 'ok', site: name, count: summary.cookieCount });
      return summary;
    } catch (error) {
      warnings.push(messageOf(error));
      home.sessions.serveLinks(home.keyOf(name));
      return [];
    }
  });
  return {
    ...main,
    also: others,
    replaced,
    confirmed: isSure,
    otherSites: sitesWithState(contents).filter((name) => name !== site && !also.includes(name)),
    warnings,
  };
}

/** Tokens are small and caches are large, so the smallest items are kept. */
function withinBudget(storage: StorageItem[]): StorageItem[] {
  let bytes = 0;
  const bySize = storage.toSorted((a, b) => a.value.length - b.value.length).slice(0, MAX_STORAGE_ITEMS);
  return bySize.filter((item) => {
    bytes += Buffer.byteLength(JSON.stringify(item));
    return bytes <= STORAGE_BUDGET;
  });
}

function sitesWithState({ cookies, storage, read }: BrowserContents): string[] {
  const visited = read.map(({ origin }) => siteOf(new URL(origin)));
  const ofCookies = cookies
    .filter(({ name, partitionKey }) => !partitionKey && !isIncidental(name))
    .flatMap(({ domain }) => registrableDomain(bareHost(domain)) ?? visited.filter((name) => hostInSite(domain, name)));
  return [...new Set([...ofCookies, ...storage.map(({ origin }) => siteOf(new URL(origin)))])].sort();
}

function travelWarnings({ read, deviceBound }: BrowserContents, site: string): string[] {
  const problems = read.filter(({ origin }) => siteOf(new URL(origin)) === site).flatMap((one) => one.problems);
  const ofDatabases = problems.map(({ database, cause }) =>
    cause === 'unexportable_key'
      ? `${site} keeps a key that cannot be exported. If its requests are signed with it, this login will not travel beyond the window: use the site's API tokens instead.`
      : `Part of the database "${printable(database)}" of ${site} was left out, as it is ${cause === 'too_large' ? 'too large' : 'not readable'}.`,
  );
  const bound = `${site} uses device-bound sessions. Where it enforces them, this login will not travel beyond the window: use the site's API tokens instead.`;
  return [...new Set([...(deviceBound.includes(site) ? [bound] : []), ...ofDatabases])];
}
