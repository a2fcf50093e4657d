import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { type HostPort, plainAddress } from '../../base/address.js';
import { codeOf, FerryError, messageOf } from '../../base/errors.js';
import { sendJson } from '../../base/http.js';
import type { Log } from '../../base/log.js';
import { SECOND } from '../../base/time.js';
import { refusalBudget } from '../../store/audit/throttle.js';
import { verbatim } from '../../store/redact/redactor.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { type Daemon, runAsDaemon } from '../daemon.js';
import { inbound, sourceLinks } from '../pairing/links.js';
import { decode, Refusal, type SyncPath } from '../wire/frame.js';
import { EXCHANGE_TIMEOUT_MS, HEADERS_TIMEOUT_MS } from '../wire/limits.js';
import { waitSchema } from '../wire/messages.js';
import { ConnectionLimiter } from './connection-limiter.js';
import { Listener } from './listening.js';
import { hasNews } from './news.js';
import { answerEnvelope, authenticate, type SealedRequest } from './receive-envelope.js';

/** Time for a refused sender to read the answer before its upload is cut off. */
const LINGER_MS = SECOND;

/** Serves `/sync`, `/wait` and `/healthz`. `changed` is called whenever the vault or a YAML file may have changed. */
export async function startSink(
  home: SyncHome,
  log: Log,
  at?: HostPort,
  changed?: () => void,
): Promise<Daemon & { address: HostPort }> {
  const sink = new SinkServer(home, log);
  const listener = new Listener(home, sink.server, log);
  const leave = await runAsDaemon(home, 'sink', log, () => {
    listener.follow();
    sink.wakeSources();
    changed?.();
  });
  try {
    return { address: await listener.start(at), stop: () => listener.stop().finally(leave) };
  } catch (error) {
    leave();
    throw error;
  }
}

class SinkServer {
  readonly server = createServer(
    {
      headersTimeout: HEADERS_TIMEOUT_MS,
      requestTimeout: EXCHANGE_TIMEOUT_MS,
      connectionsCheckingInterval: HEADERS_TIMEOUT_MS / 2,
      keepAliveTimeout: EXCHANGE_TIMEOUT_MS,
    },
    (request, response) => this.serve(request, response).catch((error) => this.turnAway(error, request, response)),
  );
  private readonly limiter = new ConnectionLimiter(this.server);
  /** By link: the source whose `/wait` is being held. */
  private readonly waiting = new Map<string, { caller: SealedRequest; wake(): void }>();
  private readonly mayRecord = refusalBudget(() => this.home.clock());

  constructor(
    private readonly home: SyncHome,
    private readonly log: Log,
  ) {}

  wakeSources(): void {
    for (const { caller, wake } of this.waiting.values()) if (hasNews(this.home, caller)) wake();
  }

  private async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { home } = this;
    const path = request.url?.split('?')[0];
    home.reopenIfDisplaced();
    if (path === '/healthz') {
      home.files.policy();
      sourceLinks(home);
      return sendJson(response, 200, verbatim({ status: 'ok' }));
    }
    if (path !== '/sync' && path !== '/wait') return sendJson(response, 404, verbatim({ error: 'not_found' }));
    if (request.method !== 'POST')
      return sendJson(response, 405, verbatim({ error: 'method_not_allowed' }), { allow: 'POST' });
    const unreadable = (error: unknown) => this.record(request, error);
    const body = await this.limiter.readBody(request, (link) =>
      sourceLinks(home, unreadable).some(({ peer }) => peer.link === link),
    );
    const caller = authenticate(home, path satisfies SyncPath, body);
    return path === '/sync' ? this.sync(caller, request, response) : this.wait(caller, response);
  }

  private sync(caller: SealedRequest, request: IncomingMessage, response: ServerResponse): void {
    const { status, body, outcome } = answerEnvelope(this.home, caller, this.log);
    send(response, { status, body });
    if (outcome instanceof Error) {
      this.record(request, outcome, caller);
      return;
    }
    this.limiter.trust(request.socket);
    const { stored, removed, dropped, sessions } = outcome;
    const counts = { stored, removed, dropped: dropped.length, returned: sessions.length };
    if (Object.values(counts).some(Boolean)) this.log('info', 'sync', { peer: caller.peer.name, ...counts });
  }

  /** Holds the request until there is news for the source. It changes nothing, so a replay of it gains nothing. */
  private wait(caller: SealedRequest, response: ServerResponse): void {
    const { home, waiting } = this;
    const { peer } = caller;
    const { acknowledged, seconds } = decode(caller.plaintext, waitSchema);
    const answer = () => send(response, caller.reply(200, { time: home.clock() }));
    if (seconds === 0 || acknowledged !== inbound.get(home, peer).sequence || hasNews(home, caller)) {
      answer();
      return;
    }
    waiting.get(peer.link)?.wake();
    const leave = (): boolean => {
      clearTimeout(timer);
      return waiting.get(peer.link)?.wake === wake && waiting.delete(peer.link);
    };
    const wake = () => {
      if (leave()) answer();
    };
    const timer = setTimeout(wake, seconds * SECOND);
    waiting.set(peer.link, { caller, wake });
    response.once('close', () => {
      try {
        if (leave()) inbound.change(home, peer, { watchingUntil: undefined });
      } catch (error) {
        this.log('error', 'halted', { error: messageOf(error) });
      }
    });
  }

  private turnAway(error: unknown, request: IncomingMessage, response: ServerResponse): void {
    if (request.socket.destroyed) return;
    this.record(request, error);
    if (error instanceof Refusal) sendJson(response, error.status, verbatim({ error: error.reason }));
    else
      sendJson(
        response,
        error instanceof FerryError ? 503 : 500,
        verbatim({
          status: 'error',
          error: codeOf(error) ?? 'internal',
        }),
      );
    if (request.complete) return;
    request.resume();
    setTimeout(() => request.complete || request.socket.destroy(), LINGER_MS).unref();
  }

  private record(request: IncomingMessage, error: unknown, caller?: SealedRequest): void {
    if (!this.mayRecord()) return;
    const peer = caller?.peer.name ?? plainAddress(request.socket.remoteAddress);
    const reason = error instanceof Refusal ? error.reason : (codeOf(error) ?? 'internal');
    if (error instanceof Refusal) this.log('warn', 'refused', { peer, reason, status: error.status });
    else this.log('error', 'halted', { peer, error: messageOf(error) });
    this.home.audit({ event: 'sync', outcome: 'refused', peer, reason });
  }
}

function send(response: ServerResponse, { status, body }: { status: number; body: Buffer }): void {
  response.writeHead(status, { 'content-type': 'application/octet-stream', 'content-length': body.length }).end(body);
}
