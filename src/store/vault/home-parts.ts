// The parts of a `Home` that features ask for. A feature names the smallest one that serves it, so its type says what it can touch.

import type { Clock } from '../../base/time.js';
import type { Audit } from '../audit/record.js';
import type { ConfigFiles } from '../config/files.js';
import type { Environment, Flags, Settings } from '../config/settings.js';
import type { Redactor } from '../redact/redactor.js';
import type { SeenTokens } from '../redact/seen-tokens.js';
import type { SessionAccess } from '../session/access.js';
import type { Scope, SessionKey } from '../session/entry.js';
import type { Policy } from '../session/reach/policy.js';
import type { Session } from '../session/state.js';
import type { Secrets } from './secrets/secrets.js';
import type { Sessions } from './sessions/sessions.js';
import type { Vault } from './vault.js';

type OtherUser = Pick<Flags, 'tenant' | 'user'>;

/** Keeps records of its own in the vault. */
export interface VaultHome {
  readonly vault: Vault;
  readonly clock: Clock;
  readonly settings: Settings;
}

/** Acts for one tenant and user, and records what it did. */
export interface UserHome extends VaultHome {
  readonly scope: Scope;
  readonly audit: Audit;
  readonly policy: Policy;
  keyOf(site: string): SessionKey;
  command(...words: string[]): string;
}

/** Reads and stores sessions. */
export interface SessionHome extends UserHome, SessionAccess {
  readonly directory: string;
  readonly env: Environment;
  readonly files: ConfigFiles;
  readonly sessions: Sessions;
  readonly seen: SeenTokens;
  requireSession(site: string, url?: URL): Session;
  as(user: OtherUser): SessionHome;
}

/** Reads and stores the operator's secrets, and no session. */
export interface SecretsHome extends PairingHome {
  readonly env: Environment;
  readonly secrets: Secrets;
}

/** Knows this machine's peers, and no session. */
export interface PairingHome extends UserHome {
  readonly directory: string;
  readonly files: ConfigFiles;
}

/** Passes sessions, secrets and login requests between this machine and its peers. */
export interface SyncHome extends SessionHome, SecretsHome {
  readonly redactor: Redactor;
  reopenIfDisplaced(): void;
  as(user: OtherUser): SyncHome;
}

/** Writes the command by which a service manager or an MCP client starts cookieferry. It reads nothing in the vault. */
export interface LaunchHome {
  readonly directory: string;
  readonly env: Environment;
  readonly files: ConfigFiles;
  readonly settings: Settings;
  readonly scopeFlags: string[];
  command(...words: string[]): string;
  canOpenWith(env: Environment): boolean;
}
