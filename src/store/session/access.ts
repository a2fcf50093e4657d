import type { UseOutcome } from './evidence.js';
import type { Bounds } from './reach/bounds.js';
import type { Rotation, Session } from './state.js';

/** The narrow view of the vault that a user of sessions gets: read the URL's session, and store what the site changed. */
export interface SessionAccess {
  /** The session of the URL's site, or why there is none. */
  lease(url: URL): Lease | NoSession;
}

export interface NoSession {
  missing: 'never' | 'expired' | 'signed_out' | 'policy' | 'disabled';
  /** When it expired or was signed out. */
  endedAt?: number;
  loginUrl?: string;
}

/** The part of a lease that sends and stores. It reads and writes only the logins that it began with, never a later one. */
export interface LeasedSession extends Bounds {
  /** Equal for two leases exactly when they hold the same tenant's, user's and site's same logins. */
  readonly id: string;
  readonly site: string;
  /** The state as last read. Undefined after a logout or a new login. */
  readonly session: Session | undefined;
  /**
   * Runs one request in turn with the session's other users, in any process, so that a single-use token is sent
   * once. `session` is read afresh first. `request` should call `store` before it returns. A `page` reads its
   * tokens long before it sends them, so with a token in storage it always waits, whatever the site has done so far.
   */
  inTurn<T>(request: () => Promise<T>, signal?: AbortSignal, user?: 'page'): Promise<T>;
  /** Durably stores what the site changed, and updates `session`. */
  store(rotation: Rotation): void;
}

export interface Lease extends LeasedSession {
  /** The site has replaced one of its tokens, or it has one in storage, which only a page can replace. */
  readonly mayBeSingleUse: boolean;
  /** Reads `session` afresh, in the middle of a turn. */
  reread(): void;
  /** Calls back when the vault's session has come to differ from `session`. Returns the function that stops it. */
  watch(changed: () => void): () => void;
  /** Ends one use with what its answer showed. `useSession` calls it. `counts` is false for what is no use to report. */
  record(showing: UseOutcome, options?: { counts?: boolean }): void;
  /** After a wall: puts the last value that worked back in use, for one try. False when there is none that was not just sent. */
  fallBack(): boolean;
  readonly canFallBack: boolean;
  /** What the caller should hear of storing the site's changes. */
  readonly warnings: Set<string>;
}
