import type { Audit } from '../audit/record.js';
import { appendRecord } from '../audit/trail.js';
import { FerryError } from '../base/errors.js';
import { shellCommand } from '../base/text.js';
import type { Clock } from '../base/time.js';
import { ConfigFiles } from '../config/files.js';
import {
  type Config,
  type Environment,
  type Flags,
  homeDirectory,
  resolveSettings,
  type Settings,
} from '../config/settings.js';
import type { Redactor } from '../guard/redact.js';
import type { Lease, NoSession } from '../session/access.js';
import type { Scope, SessionKey } from '../session/entry.js';
import type { Policy } from '../session/policy.js';
import { hostOfSite, rootOfSite } from '../session/site.js';
import type { Session } from '../session/state.js';
import type { Keychain } from './keychain.js';
import { leaseSession } from './lease.js';
import { Secrets } from './secrets.js';
import { refusedByPolicy, Sessions } from './sessions.js';
import { Vault } from './vault.js';

export interface HomeOptions extends Flags {
  /** Names the front end in the audit trail. */
  actor?: string;
  env?: Environment;
  clock?: Clock;
  keychain?: Keychain;
}

/** One machine's state as one tenant and user see it. Files are read when first needed, and again when they change. */
export class Home {
  readonly directory: string;
  readonly env: Environment;
  readonly clock: Clock;
  readonly sessions = new Sessions(this);
  readonly secrets = new Secrets(this);
  private resolved?: { config: Config; settings: Settings };

  constructor(
    private readonly options: HomeOptions = {},
    private readonly shared: { files?: ConfigFiles; vault?: Vault } = {},
  ) {
    this.env = options.env ?? process.env;
    this.clock = options.clock ?? Date.now;
    this.directory = homeDirectory(options, this.env);
  }

  get files(): ConfigFiles {
    this.shared.files ??= new ConfigFiles(this.directory);
    return this.shared.files;
  }

  get settings(): Settings {
    const config = this.files.config.read();
    if (this.resolved?.config !== config) {
      this.resolved = { config, settings: resolveSettings(this.directory, this.options, this.env, config) };
    }
    return this.resolved.settings;
  }

  get policy(): Policy {
    return this.files.policy();
  }

  get scope(): Scope {
    const { tenant, user } = this.settings;
    return { tenant, user };
  }

  get scopeFlags(): string[] {
    return Object.entries(this.scope).flatMap(([name, value]) => (value === 'default' ? [] : [`--${name}`, value]));
  }

  get vault(): Vault {
    if (this.shared.vault) return this.shared.vault;
    if (!this.settings.vault.enabled) {
      throw new FerryError(
        'vault_disabled',
        'The vault is turned off, so there are no sessions. Unset COOKIE_VAULT_ENABLED, or set vault.enabled in config.yaml.',
      );
    }
    this.shared.vault = new Vault(this.directory, this.settings.vault, this.options.keychain);
    this.sessions.purge();
    return this.shared.vault;
  }

  readonly audit: Audit = (event) => {
    const time = new Date(this.clock()).toISOString();
    const record = { time, actor: this.options.actor ?? 'cli', ...this.auditedScope(), ...event };
    appendRecord(
      this.directory,
      this.redactor.json(record, ['time', 'actor', 'event', 'outcome', 'tenant', 'user', 'placeholder']),
    );
  };

  /** The one filter for the operator's secrets. Stored ones are covered from the moment that the vault could give one out. */
  get redactor(): Redactor {
    try {
      return this.secrets.redactor(this.shared.vault !== undefined);
    } catch {
      return this.secrets.redactor(false);
    }
  }

  /** For text from outside, which may hold a stored secret whether this process has used it or not. */
  redact(text: string): string {
    return this.secrets.redactor(this.settings.vault.enabled).text(text);
  }

  keyOf(site: string): SessionKey {
    return { ...this.scope, site };
  }

  lease(url: URL): Lease | NoSession {
    return leaseSession(this, url);
  }

  /** The site's live session. Its absence is an error that says how to get one. */
  requireSession(site: string): Session {
    const session = this.sessions.get(this.keyOf(site));
    if (session) return session;
    if (!this.policy.allows(site, hostOfSite(site))) throw refusedByPolicy(site);
    throw new FerryError(
      'login_required',
      `There is no live session for ${site}. Sign in: ${this.command('login', rootOfSite(site))}`,
    );
  }

  /** A command line to paste, which acts for the same tenant and user. */
  command(...words: string[]): string {
    return shellCommand('cookieferry', ...words, ...this.scopeFlags);
  }

  /** The same files and vault, for another tenant, user, tier or actor. */
  as(identity: Pick<HomeOptions, 'tenant' | 'user' | 'tier' | 'actor'>): Home {
    return new Home({ ...this.options, ...identity }, this.shared);
  }

  /** Lets a long-running process follow a vault that was wiped or restored under it. Call between transactions. */
  reopenIfDisplaced(): void {
    if (this.shared.vault?.displaced) this.close();
  }

  /** A refusal caused by unreadable settings must still be recorded. */
  private auditedScope(): Partial<Scope> {
    try {
      return this.scope;
    } catch {
      return {};
    }
  }

  close(): void {
    this.shared.vault?.close();
    this.shared.vault = undefined;
  }
}
