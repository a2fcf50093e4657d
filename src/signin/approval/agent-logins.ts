import type * as z from 'zod';
import { within } from '../../base/async.js';
import { codeOf, FerryError } from '../../base/errors.js';
import { withClientsScreen } from '../../base/os/client-desktop.js';
import { SECOND } from '../../base/time.js';
import { withoutSecrets } from '../../store/config/settings.js';
import { refusePlaceholder } from '../../store/redact/placeholders.js';
import type { SeenTokens } from '../../store/redact/seen-tokens.js';
import { parseSite, parseUrl, rootOfSite, siteOf, withoutQuery } from '../../store/session/reach/site.js';
import type { Home } from '../../store/vault/home.js';
import { namesOf } from '../../store/vault/sessions/sessions.js';
import { OUTCOME_LIFETIME_MS } from '../../sync/login-requests/on-sink.js';
import { sourcesOf } from '../../sync/pairing/links.js';
import { pushChanges } from '../../sync/source/push.js';
import { Blocked, Guard, requireWithinSites } from '../../web/net/guard.js';
import { login } from '../window/login.js';
import { notesOn } from '../window/store-capture.js';
import { describeDelivery } from './deliveries.js';
import { type agentLoginResult, captured, failed, type LoginOutcome } from './outcome.js';
import { isSourceConnected, loginRemotely } from './remote-login.js';

/** MCP clients give up on a call after 60 seconds. */
const WAIT_MS = 45 * SECOND;
/** With no source connected the agent should hear so soon, to tell its user. */
const WAIT_IF_ALONE_MS = 3 * SECOND;
const MAX_WINDOWS = 3;

export interface AgentLoginRequest {
  url: string;
  domain?: string;
  /** False when the agent may be far from this machine's screen. */
  mayOpenWindow: boolean;
  signal?: AbortSignal;
}

/** Unlike `as`, it keeps the addresses that this one call may reach. */
const withEnvironment = (home: Home, env: Home['env']): Home => Object.create(home, { env: { value: env } });

/** Logins that agents ask for. A person may take minutes, so a call that runs out of time leaves the login to be joined. */
export class AgentLogins {
  private readonly windows = new Map<string, { outcome: Promise<LoginOutcome>; over: boolean; seen: SeenTokens }>();

  constructor(private readonly waitMs = WAIT_MS) {}

  async request(home: Home, request: AgentLoginRequest): Promise<z.output<typeof agentLoginResult>> {
    let site = '';
    let outcome: LoginOutcome;
    try {
      refusePlaceholder(request.url, 'address');
      const url = parseUrl(request.url);
      site = request.domain ? parseSite(request.domain) : siteOf(url);
      const { sites } = home.settings.network;
      requireWithinSites(url, sites);
      if (site !== siteOf(url)) requireWithinSites(new URL(rootOfSite(site)), sites);
      if (sourcesOf(home).length > 0) outcome = await this.atSource(home, url, site, request.signal);
      else if (request.mayOpenWindow) outcome = await this.inWindow(home, url, site);
      else
        outcome = {
          status: 'http_mode_unsupported',
          reason: `A server reached over HTTP opens no window, and no source is paired. A person can run: ${home.command('login', withoutQuery(url))}`,
        };
    } catch (error) {
      outcome = failed(error);
      home.audit({ event: 'login', outcome: outcome.status, site, reason: codeOf(error) });
    }
    if (outcome.status === 'pending')
      outcome.reason += ' Call site_login again with the same arguments to keep waiting.';
    return { ...outcome, domain: site, trust: 'user-asserted-content' };
  }

  private async atSource(home: Home, url: URL, site: string, signal?: AbortSignal): Promise<LoginOutcome> {
    // A name that only the source can resolve is no reason to refuse.
    await new Guard(home.settings.network).vet(url).catch((error) => error instanceof Blocked && Promise.reject(error));
    const keepWaiting = (waited: number) =>
      !signal?.aborted && waited < this.waitMs && (waited < WAIT_IF_ALONE_MS || isSourceConnected(home));
    return loginRemotely(home, { url, site, keepWaiting });
  }

  private async inWindow(home: Home, url: URL, site: string): Promise<LoginOutcome> {
    const id = JSON.stringify(namesOf(home.keyOf(site)));
    const job = this.windows.get(id) ?? this.open(id, home, url, site);
    home.seen.include(job.seen);
    const outcome = await within(this.waitMs, job.outcome);
    if (!outcome) return { status: 'pending', reason: 'The login window is open.' };
    this.windows.delete(id);
    const signedOutSince = outcome.status === 'captured' && !home.sessions.get(home.keyOf(site));
    return signedOutSince ? this.inWindow(home, url, site) : outcome;
  }

  private open(id: string, home: Home, url: URL, site: string) {
    if ([...this.windows.values()].filter(({ over }) => !over).length >= MAX_WINDOWS) {
      throw new FerryError(
        'too_many_windows',
        `${MAX_WINDOWS} login windows are open already. Wait until the person has finished with one.`,
      );
    }
    const capture = async () => {
      const env = withClientsScreen(home.env, () => withoutSecrets(home.env));
      const result = await login(withEnvironment(home, env), { url, site, guarded: true });
      const queued = (await pushChanges(home)).filter(({ ok }) => !ok);
      return captured(result, [...notesOn(result), ...queued.map((one) => describeDelivery(home, one))]);
    };
    const job = { outcome: capture().catch(failed), over: false, seen: home.seen };
    const end = () => {
      job.over = true;
      setTimeout(() => this.windows.get(id) === job && this.windows.delete(id), OUTCOME_LIFETIME_MS).unref();
    };
    job.outcome.then(end, end);
    this.windows.set(id, job);
    return job;
  }
}
