// What the extension and its native host say to each other. The host checks each request in `host/requests.ts`.
import type { Cookie } from '../../store/session/items/cookie.js';
import type { OriginStorage } from '../../web/chrome/in-page/read-storage.js';

/** It rises when one side could no longer understand the other. */
export const PROTOCOL = 1;
/** Of one message to the host. */
export const MAX_REQUEST_BYTES = 8 * 1024 * 1024;

/** A tab's address, and its cookie store: the browser's usual one, a container, or one run of private windows. */
export interface Place {
  url: string;
  store: string;
}

export interface ShareRequest extends Place {
  cookies: Cookie[];
  storage: OriginStorage[];
  userAgent: string;
  languages: string[];
  /** As for `--keep`. */
  keep?: string;
  /** The login request that it answers, as the offer named it. */
  request?: string;
  /** The person has read the risks, and shares all the same. */
  despiteRisks?: boolean;
}

/** All the cookies that the browser has for a shared site now. */
export interface Snapshot {
  share: string;
  cookies: Cookie[];
  /**
   * - `start`: the first since the browser started, so what is missing ended with its last run.
   * - `settled`: the browser has stayed open since a cookie went, so what is missing was deleted.
   * - `passing`: a missing cookie means nothing yet, since the browser may be closing.
   */
  moment: 'start' | 'settled' | 'passing';
}

/** What sharing a tab would do. */
export interface Offer {
  site: string;
  /** The host permission that it takes, and the domain to ask for cookies. */
  pattern: string;
  domain: string;
  machines: string[];
  /** The usual lifetime, in words, and what is left of an earlier choice to keep the site. */
  usualLifetime: string;
  keep?: string;
  request?: string;
  notes: string[];
  /** Why it cannot be shared. */
  refusal?: string;
  /** The terms that the person must first agree to. */
  terms?: string;
  loginCommand: string;
}

export interface SharedSite {
  id: string;
  site: string;
  pattern: string;
  domain: string;
  /** The origin of the page that was shared. */
  origin: string;
  /** Set when it was shared from this browser profile. */
  store?: string;
  /** Changes when the vault has a new cookie for the browser. */
  version: string;
  facts: { text: string; standing: 'good' | 'open' | 'bad' }[];
}

export interface WaitingRequest {
  id: string;
  site: string;
  url: string;
  text: string;
}

/** The host sends it whenever it changes. */
export interface Overview {
  shares: SharedSite[];
  requests: WaitingRequest[];
}

/** Each request by its type, with its answer. */
export interface Calls {
  hello: [{ protocol: number; profile: string }, Overview];
  offer: [Place, Offer];
  agree: [{ url: string; request?: string }, object];
  /** With `risks`, nothing was stored. */
  share: [ShareRequest, { id?: string; risks?: string[] }];
  /** The answer has the cookies to set, and `more` when they did not all fit. */
  level: [Snapshot, { cookies: Cookie[]; more: boolean }];
  stop: [{ share: string }, { text: string }];
  deny: [{ request: string }, object];
  /** Opens a login window, which makes a session of its own. */
  login: [{ url: string; keep?: string; request?: string }, { text: string }];
}

export type HostMessage = { overview: Overview } | { id?: number; result?: unknown; error?: string };
