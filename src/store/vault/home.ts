import { FerryError, framesOf } from '../../base/errors.js';
import { print } from '../../base/output.js';
import { shellCommand } from '../../base/text.js';
import type { Clock } from '../../base/time.js';
import type { Audit } from '../audit/record.js';
import { appendRecord } from '../audit/trail.js';
import { ConfigFiles } from '../config/files.js';
import { proxySecrets } from '../config/proxies.js';
import {
  type Config,
  type Environment,
  type Flags,
  homeDirectory,
  homeFlags,
  resolveSettings,
  type Settings,
} from '../config/settings.js';
import { Redactor } from '../redact/redactor.js';
import { SeenTokens } from '../redact/seen-tokens.js';
import type { Lease, NoSession } from '../session/access.js';
import type { Scope, SessionKey } from '../session/entry.js';
import type { Policy } from '../session/reach/policy.js';
import { hostOfSite, rootOfSite, siteOf, withoutQuery } from '../session/reach/site.js';
import type { Session } from '../session/state.js';
import { exclusively } from './database/lock.js';
import { type Keychain, osKeychain } from './keys/keychain.js';
import { isFirstTime, notify } from './notify.js';
import { SecretMatchers } from './secrets/secret-matchers.js';
import { Secrets } from './secrets/secrets.js';
import { leaseSession } from './sessions/lease.js';
import { upgradeLinks } from './sessions/link-upgrade.js';
import { refusedByPolicy, Sessions } from './sessions/sessions.js';
import { Notes } from './sessions/site-notes.js';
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
  readonly notes = new Notes(this);
  readonly seen: SeenTokens;
  /** The filter for all that this call says. */
  readonly redactor: Redactor;
  private resolved?: { config: Config; settings: Settings };

  constructor(
    private readonly options: HomeOptions = {},
    private readonly shared: { files?: ConfigFiles; vault?: Vault; matchers?: SecretMatchers } = {},
    seen?: SeenTokens,
  ) {
    this.env = options.env ?? process.env;
    this.clock = options.clock ?? Date.now;
    this.directory = homeDirectory(options, this.env);
    this.seen = seen ?? new SeenTokens();
    shared.matchers ??= new SecretMatchers(this.env);
    const { matchers } = shared;
    // Stored secrets are covered from the moment that the vault could give one out.
    this.redactor = new Redactor(
      () => matchers.of(this.scopeIfKnown().tenant, shared.vault && this.secrets),
      this.seen,
    );
  }

  get files(): ConfigFiles {
    this.shared.files ??= new ConfigFiles(this.directory, (work) => exclusively(this.directory, 'yaml', work));
    return this.shared.files;
  }

  get settings(): Settings {
    const config = this.files.config.read();
    if (this.resolved?.config !== config) {
      this.resolved = { config, settings: resolveSettings(this.directory, this.options, this.env, config) };
    }
    this.seen.add(proxySecrets(this.resolved.settings.network.proxies));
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
    this.shared.vault = new Vault(this.directory, this.settings.vault, this.options.keychain ?? osKeychain(this.env));
    upgradeLinks(this);
    this.sessions.purge();
    return this.shared.vault;
  }

  readonly audit: Audit = (event) => {
    const time = new Date(this.clock()).toISOString();
    const record = { time, actor: this.options.actor ?? 'cli', ...this.scopeIfKnown(), ...event };
    appendRecord(this.directory, this.redactor.json(record));
  };

  /** With `COOKIEFERRY_DEBUG` set, shows on stderr where an unexpected error arose. */
  showWhereThrown(error: unknown): void {
    if (this.env.COOKIEFERRY_DEBUG && !(error instanceof FerryError))
      print('stderr', this.redactor.text(framesOf(error)));
  }

  /** Call it for each address whose content is shown: a page can hold its site's stored tokens even when they were not sent. */
  expectTokensOf(url: URL): void {
    if (this.settings.vault.enabled) this.sessions.get(this.keyOf(siteOf(url)));
  }

  /** Tells the owner once for each login that a site has refused, or that had run out when it was needed. A kept login has its checks for that. */
  noteWall(url: URL, found: Lease | NoSession): void {
    const isNews = 'missing' in found ? found.missing === 'expired' : found.session?.keptUntil === undefined;
    if (!isNews || this.settings.notifyCommand.length === 0) return;
    const [site, { tenant, user }] = [siteOf(url), this.scope];
    if (!isFirstTime(this, 'wall', tenant, user, site, 'missing' in found ? String(found.endedAt) : found.id)) return;
    const message = `${site} asks the user "${user}" for a login. Sign in: ${this.command('login', withoutQuery(url))}`;
    notify(this, { event: 'login_required', site, user, message });
  }

  keyOf(site: string): SessionKey {
    return { ...this.scope, site };
  }

  lease(url: URL): Lease | NoSession {
    return leaseSession(this, url);
  }

  /** The site's live session. Its absence is an error that says how to get one. */
  requireSession(site: string, url?: URL): Session {
    const session = this.sessions.get(this.keyOf(site), url);
    if (session) return session;
    if (!this.policy.allows(site, hostOfSite(site))) throw refusedByPolicy(site);
    throw new FerryError(
      'login_required',
      `There is no live session for ${site}. Sign in: ${this.command('login', rootOfSite(site))}`,
    );
  }

  /** A command line to paste, which acts for the same home, tenant and user. */
  command(...words: string[]): string {
    const flags = [...this.scopeFlags, ...homeFlags(this.directory, this.env)];
    return this.seen.own.add(shellCommand('cookieferry', ...words, ...flags));
  }

  /** The same files and vault, for another tenant, user, tier, actor, environment or limit on sites. */
  as(identity: Pick<HomeOptions, 'tenant' | 'user' | 'tier' | 'actor' | 'env' | 'keyStore' | 'sites'>): Home {
    return new Home({ ...this.options, ...identity }, this.shared, this.seen);
  }

  /** Whether a process with only this environment would get the vault's key. */
  canOpenWith(env: Environment): boolean {
    const other = new Home({ ...this.options, home: this.directory, env });
    try {
      return other.vault.keySource !== undefined;
    } catch {
      return false;
    } finally {
      other.close();
    }
  }

  /** The same home for one call of a server, with a redactor that has seen no token yet. */
  forCall(): Home {
    return Object.assign(new Home(this.options, this.shared), { resolved: this.resolved });
  }

  /** Lets a long-running process follow a vault that was wiped or restored under it. Call between transactions. */
  reopenIfDisplaced(): void {
    if (this.shared.vault?.displaced) this.close();
  }

  /** A refusal caused by unreadable settings must still be recorded and told. */
  private scopeIfKnown(): Partial<Scope> {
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
