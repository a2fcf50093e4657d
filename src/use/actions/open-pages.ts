import { unlessAborted, within } from '../../base/async.js';
import { randomHex } from '../../base/crypto/derive.js';
import { codeOf, FerryError } from '../../base/errors.js';
import { print } from '../../base/output.js';
import { duration } from '../../base/text.js';
import { MINUTE, SECOND } from '../../base/time.js';
import type { Lease } from '../../store/session/access.js';
import { parseUrl, siteOf } from '../../store/session/reach/site.js';
import { sitesOf } from '../../store/session/state.js';
import type { Home } from '../../store/vault/home.js';
import type { BoundedSession } from '../../web/chrome/context.js';
import { BrowserPool, type PoolOptions } from '../../web/chrome/process/pool.js';
import { NO_ORIGINS, OriginRules } from '../../web/net/origins.js';
import { type Knowledge, NO_KNOWLEDGE, suspectWall } from '../../web/signs/judge.js';
import { HeldResults } from '../read/held-results.js';
import { noteSignOuts, refuseSignOut } from '../read/no-harm/unsafe-addresses.js';
import { knowledgeOf } from '../read/verdict/walls.js';
import { useSession } from '../read/with-session.js';
import { AgentPage } from './agent-page.js';
import { PageTurns } from './page-turns.js';

const IDLE_MS = 10 * MINUTE;
const STEP_TIMEOUT_MS = 40 * SECOND;
const LAST_WORDS_MS = 3 * SECOND;
const MAX_PAGES_PER_OWNER = 8;
/** After these, nothing is known of the page's state. */
const FATAL = ['page_closed', 'browser_closed', 'timeout', 'signed_out', 'origins_changed'];

/** Only listed origins ever load, and each context has processes of its own, so frames can share their page's. */
const FRAMES_IN_PROCESS = ['--disable-site-isolation-trials', '--disable-features=IsolateSandboxedIframes'];

/** Who a page belongs to. */
export interface Owner {
  home: Home;
  /** The id of the bearer token, over HTTP. */
  token?: string;
}

interface Held {
  agentPage: AgentPage;
  owner: string;
  idle: NodeJS.Timeout;
  /** Its steps run one at a time. */
  queue: Promise<unknown>;
  /** For a page with a session. */
  turns?: PageTurns;
  /** What is known of its site, as of the last step. */
  known: Knowledge;
  release(): void;
}

export const ownerId = ({ home, token }: Owner) => JSON.stringify([home.scope, token]);

/** Reads an address that an agent names, and throws unless it is allowed. */
export function allowedUrl(home: Home, text: string): URL {
  const rules = new OriginRules(home.settings);
  if (rules.allowed.length === 0) print('stderr', home.redactor.text(`Warning: ${NO_ORIGINS}`));
  const url =
    /^[a-z][a-z\d+.-]*:(?!\d+(\/|$))/i.test(text.trim()) && !/^\s*https?:/i.test(text) ? URL.parse(text) : null;
  rules.admit(url ?? parseUrl(text));
  return parseUrl(text);
}

/** Does some work on a page, and records what the page then shows of its session. Work that is `ourOwn` counts as no use. */
async function withEvidence<T>(held: Held, lease: Lease, work: () => Promise<T>, ourOwn = false): Promise<T> {
  const { agentPage } = held;
  const { notes } = agentPage.home;
  const known = knowledgeOf([lease], notes.get(lease.site));
  held.known = known;
  const attempt = async () => {
    const result = await work();
    const view = await within(SECOND, agentPage.look()).catch(() => undefined);
    const suspicion = view && suspectWall(view.url, view, known, true);
    agentPage.isAtWall = suspicion?.certain === true;
    if (view?.url.protocol.startsWith('http') && siteOf(view.url) === lease.site && !suspicion)
      noteSignOuts(notes, view, known);
    return { result, view: suspicion ? undefined : view, isWall: suspicion?.certain };
  };
  return (await useSession([lease], { known, isCheck: ourOwn }, attempt)).result;
}

/** The open pages of one server, by handle. */
export class OpenPages {
  /** What the one-call flows have read, so that reading on needs no second sign-in. */
  readonly results = new HeldResults();
  private readonly pool: BrowserPool;
  /** The owner of each page that is being opened. It counts towards the limit already. */
  private readonly opening: string[] = [];
  private readonly held = new Map<string, Held>();

  constructor(private readonly options: Omit<PoolOptions, 'args'> & { taskIdleMs?: number } = {}) {
    this.pool = new BrowserPool({ ...options, args: FRAMES_IN_PROCESS });
  }

  async open(owner: Owner, lease?: Lease, bounded?: BoundedSession): Promise<string> {
    const id = ownerId(owner);
    const handles = [...this.held].flatMap(([handle, held]) => (held.owner === id ? handle : []));
    if (handles.length + this.opening.filter((one) => one === id).length >= MAX_PAGES_PER_OWNER) {
      const which = handles.length > 0 ? `: ${owner.home.seen.own.add(handles.join(', '))}` : ' once it has opened';
      throw new FerryError(
        'too_many_pages',
        `${MAX_PAGES_PER_OWNER} pages are open already. Call close_page on one${which}.`,
      );
    }
    this.opening.push(id);
    return this.start(owner, lease, bounded).finally(() => this.opening.splice(this.opening.indexOf(id), 1));
  }

  private async start(owner: Owner, lease?: Lease, bounded?: BoundedSession): Promise<string> {
    const { home } = owner;
    const { cdp, release } = await this.pool.borrow(home);
    const agentPage = await AgentPage.open(cdp, home, new OriginRules(home.settings), lease, bounded).catch((error) => {
      release();
      throw error;
    });
    const handle = randomHex(8);
    const idle = setTimeout(() => this.discard(handle), this.options.taskIdleMs ?? IDLE_MS).unref();
    const held: Held = {
      agentPage,
      owner: ownerId(owner),
      idle,
      queue: Promise.resolve(),
      known: NO_KNOWLEDGE,
      release,
    };
    this.held.set(handle, held);
    if (lease) {
      const turns = new PageTurns(agentPage.windows.context, lease, (hasReplaced) =>
        hasReplaced ? withEvidence(held, lease, async () => {}, true) : lease.record(undefined, { counts: false }),
      );
      held.turns = turns;
      agentPage.windows.admit = async (paused) => {
        const url = new URL(paused.request.url);
        if (lease.session && sitesOf(lease.session).includes(siteOf(url))) refuseSignOut(url, held.known);
        return turns.admit(paused);
      };
    }
    return handle;
  }

  /** Another caller's handle is answered exactly as an unknown one is. */
  find(owner: Owner, handle: string): AgentPage | undefined {
    const held = this.held.get(handle);
    return held?.owner === ownerId(owner) ? held.agentPage : undefined;
  }

  /** Runs one step on a page, in its turn and within the time limit. */
  async step<T>(
    owner: Owner,
    handle: string,
    work: (agentPage: AgentPage, signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const held = this.find(owner, handle) && this.held.get(handle);
    if (!held)
      throw new FerryError(
        'unknown_page',
        'No such page is open: it was closed, failed or sat idle. Open one with new_page.',
      );
    owner.home.seen.include(held.agentPage.home.seen);
    // What a step says, of success or of failure, may quote a token that the page has only just stored.
    const noted = async (agentPage: AgentPage, signal: AbortSignal) => {
      const outcome = await work(agentPage, signal).catch(async (error) => {
        await within(LAST_WORDS_MS, agentPage.noteTokens()).catch(() => {});
        throw error;
      });
      await agentPage.noteTokens();
      return outcome;
    };
    const result = held.queue.then(() => this.run(handle, held, noted));
    held.queue = result.catch(() => {});
    return result;
  }

  /** Stores what a session's site changed, and throws the context away. */
  async discard(handle: string): Promise<void> {
    const held = this.held.get(handle);
    if (!held) return;
    this.held.delete(handle);
    clearTimeout(held.idle);
    const { lease, windows } = held.agentPage;
    await held.turns?.close();
    const putAway = async (held: Lease) =>
      within(LAST_WORDS_MS, windows.context.putAway(windows.front, held, { vaultLeads: true, onlyStores: true }));
    await lease?.inTurn(() => putAway(lease), AbortSignal.timeout(LAST_WORDS_MS), 'page').catch(() => {});
    await windows.dispose();
    held.agentPage.transfers.dispose();
    held.release();
  }

  async close(): Promise<void> {
    await Promise.all([...this.held.keys()].map((handle) => this.discard(handle)));
    this.results.clear();
    await this.pool.close();
  }

  private async run<T>(
    handle: string,
    held: Held,
    work: (agentPage: AgentPage, signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const { agentPage, idle, turns } = held;
    const stop = new AbortController();
    const late = new FerryError(
      'timeout',
      `The page did not answer within ${duration(STEP_TIMEOUT_MS)}, and was closed. Open it again with new_page.`,
    );
    const timer = setTimeout(() => stop.abort(late), STEP_TIMEOUT_MS);
    const { lease, windows, home } = agentPage;
    const withSession = async (own: Lease, inTurns: PageTurns) => {
      if (own.session) await agentPage.load(own.session);
      return withEvidence(held, own, () => work(agentPage, stop.signal).finally(() => inTurns.save()));
    };
    try {
      if (windows.filter.rules.allowed.some((origin) => !home.settings.browser.allowedOrigins.includes(origin))) {
        throw new FerryError(
          'origins_changed',
          'The operator has narrowed the allowed origins, so the page was closed. Open it again with new_page.',
        );
      }
      idle.refresh();
      return await unlessAborted(
        stop.signal,
        lease && turns ? turns.step(() => withSession(lease, turns), stop.signal) : work(agentPage, stop.signal),
      );
    } catch (error) {
      if (FATAL.includes(codeOf(error) ?? '')) await this.discard(handle);
      throw error;
    } finally {
      clearTimeout(timer);
      if (this.held.has(handle)) idle.refresh();
    }
  }
}
