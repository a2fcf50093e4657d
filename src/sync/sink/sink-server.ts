import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { type HostPort, plainAddress } from '../../base/address.js';
import { codeOf } from '../../base/errors.js';
import { sendJson } from '../../base/http.js';
import type { Log } from '../../base/log.js';
import { SECOND } from '../../base/time.js';
import { verbatim } from '../../store/redact/redactor.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { type Daemon, runAsDaemon } from '../daemon.js';
import { sourceLinks } from '../pairing/links.js';
import { Refusal, type SyncPath } from '../wire/frame.js';
import { EXCHANGE_TIMEOUT_MS, HEADERS_TIMEOUT_MS } from '../wire/limits.js';
import { Answerer, type Reply, statusOf } from './answerer.js';
import { ConnectionLimiter } from './connection-limiter.js';
import { Listener } from './listening.js';
import { authenticate } from './receive-envelope.js';

/** Time for a refused sender to read the answer before its upload is cut off. */
const LINGER_MS = SECOND;

/** Serves `/sync`, `/wait` and `/healthz`. `changed` is called whenever the vault or a YAML file may have changed. */
export async function startSink(
  home: SyncHome,
  log: Log,
  at?: HostPort,
  changed?: () => void,
): Promise<Daemon & { address?: HostPort }> {
  const answerer = new Answerer(home, log);
  const listener = new Listener(home, new SinkServer(home, answerer).server, log);
  const leave = await runAsDaemon(home, 'sink', log, () => {
    listener.follow();
    answerer.wakeSources();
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

  constructor(
    private readonly home: SyncHome,
    private readonly answerer: Answerer,
  ) {}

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
    const reply = (answer: Reply) => send(response, answer);
    if (path === '/wait') response.once('close', this.answerer.wait(caller, reply));
    else if (this.answerer.sync(caller, reply)) this.limiter.trust(request.socket);
  }

  private turnAway(error: unknown, request: IncomingMessage, response: ServerResponse): void {
    if (request.socket.destroyed) return;
    this.record(request, error);
    const body =
      error instanceof Refusal ? { error: error.reason } : { status: 'error', error: codeOf(error) ?? 'internal' };
    sendJson(response, statusOf(error), verbatim(body));
    if (request.complete) return;
    request.resume();
    setTimeout(() => request.complete || request.socket.destroy(), LINGER_MS).unref();
  }

  private record(request: IncomingMessage, error: unknown): void {
    this.answerer.record(plainAddress(request.socket.remoteAddress), error);
  }
}

function send(response: ServerResponse, { status, body }: Reply): void {
  response.writeHead(status, { 'content-type': 'application/octet-stream', 'content-length': body.length }).end(body);
}
