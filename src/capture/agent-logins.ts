import * as z from 'zod';
import { within } from '../base/async.js';
import { FerryError } from '../base/errors.js';
import { MINUTE, SECOND } from '../base/time.js';
import { Blocked } from '../guard/guard.js';
import { parseSite, parseUrl, siteOf, withoutQuery } from '../session/site.js';
import { pushChanges } from '../sync/push.js';
import type { Home } from '../vault/home.js';
import { namesOf } from '../vault/sessions.js';
import { login } from './login.js';

/** MCP clients give up on a call after 60 seconds. */
const WAIT_MS = 45 * SECOND;
/** How long an outcome waits for the agent that was told `pending` to ask again. */
const OUTCOME_LIFETIME_MS = 5 * MINUTE;
const MAX_WINDOWS = 3;

export const agentLoginResult = z.object({
  status: z.enum([
    'captured',
    'pending',
    'timeout',
    'aborted',
    'denied',
    'no_consent',
    'unavailable',
    'http_mode_unsupported',
  ]),
  domain: z.string(),
  cookieCount: z.int().optional(),
  capturedAt: z.string().optional(),
  expiresAt: z.string().optional(),
  reason: z.string().optional().describe('The cause and the next step'),
  trust: z.literal('user-asserted-content'),
});

export type AgentLoginResult = z.output<typeof agentLoginResult>;

export interface AgentLoginRequest {
  url: string;
  domain?: string;
  /** False when the agent may be far from this machine's screen. */
  mayOpenWindow: boolean;
}

type Outcome = Omit<AgentLoginResult, 'domain' | 'trust'>;

function outcomeOf(error: unknown): Outcome {
  if (!(error instanceof FerryError)) throw error;
  const { code, message: reason } = error;
  if (code === 'timeout' || code === 'aborted' || code === 'no_consent') return { status: code, reason };
  const refused = error instanceof Blocked || ['site_policy', 'unsupported_scheme', 'usage'].includes(code);
  return { status: refused ? 'denied' : 'unavailable', reason };
}

/** Logins that agents ask for. A person may take minutes, so a call that runs out of time leaves the login to be joined. */
export class AgentLogins {
  private readonly running = new Map<string, { outcome: Promise<Outcome>; over: boolean }>();

  constructor(private readonly waitMs = WAIT_MS) {}

  async request(home: Home, { url: address, domain, mayOpenWindow }: AgentLoginRequest): Promise<AgentLoginResult> {
    let site = '';
    try {
      const url = parseUrl(address);
      site = domain ? parseSite(domain) : siteOf(url);
      const outcome: Outcome = mayOpenWindow
        ? await this.inWindow(home, url, site)
        : {
            status: 'http_mode_unsupported',
            reason: `A server reached over HTTP opens no window. A person can run: ${home.command('login', withoutQuery(url))}`,
          };
      return { ...outcome, domain: site, trust: 'user-asserted-content' };
    } catch (error) {
      return { ...outcomeOf(error), domain: site, trust: 'user-asserted-content' };
    }
  }

  private async inWindow(home: Home, url: URL, site: string): Promise<Outcome> {
    const id = JSON.stringify(namesOf(home.keyOf(site)));
    const job = this.running.get(id) ?? this.start(id, home, url, site);
    const outcome = await within(this.waitMs, job.outcome);
    if (!outcome)
      return {
        status: 'pending',
        reason: 'The login window is open. Call site_login again with the same arguments to keep waiting.',
      };
    this.running.delete(id);
    const signedOutSince = outcome.status === 'captured' && !home.sessions.get(home.keyOf(site));
    return signedOutSince ? this.inWindow(home, url, site) : outcome;
  }

  private start(id: string, home: Home, url: URL, site: string) {
    if ([...this.running.values()].filter(({ over }) => !over).length >= MAX_WINDOWS) {
      throw new FerryError(
        'too_many_windows',
        `${MAX_WINDOWS} login windows are open already. Wait until the person has finished with one.`,
      );
    }
    const capture = async (): Promise<Outcome> => {
      const { cookieCount, capturedAt, expiresAt, warnings } = await login(home, { url, site, guarded: true });
      await pushChanges(home);
      return { status: 'captured', cookieCount, capturedAt, expiresAt, reason: warnings.join(' ') || undefined };
    };
    const job = { outcome: capture().catch(outcomeOf), over: false };
    const end = () => {
      job.over = true;
      setTimeout(() => this.running.get(id) === job && this.running.delete(id), OUTCOME_LIFETIME_MS).unref();
    };
    job.outcome.then(end, end);
    this.running.set(id, job);
    return job;
  }
}
