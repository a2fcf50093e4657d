import { createServer } from 'node:http';
import { networkInterfaces } from 'node:os';
import { formatHostPort, type HostPort, isWildcard, plainAddress } from '../../base/address.js';
import { FerryError, messageOf } from '../../base/errors.js';
import { closeServer, listen, readAll } from '../../base/http.js';
import { printable } from '../../base/text.js';
import { MINUTE, SECOND } from '../../base/time.js';
import type { PairingHome } from '../../store/vault/home-parts.js';
import { type Agreement, beginHandshake, type Introduction, MAX_PAIRING_BYTES, SID_BYTES } from './handshake.js';
import {
  type ConnectionEnds,
  checkReady,
  introduce,
  objection,
  type Pairing,
  type PairOptions,
  storePairing,
  withAnswerOnReplacing,
} from './terms.js';

const LIFETIME_MS = 10 * MINUTE;
const MAX_WRONG_TRIES = 5;
const MAX_OPEN_HANDSHAKES = 64;

/** The answer to one message, and the end of the pairing when it is one. */
interface Reply {
  status: number;
  body?: Uint8Array;
  end?: Pairing | Error;
}

/** The listening side of one pairing. It shows nothing that depends on the code until the dialer has proved it. */
export class PairingListener {
  private readonly handshakes = new Map<string, { agreement: Agreement; theirs?: Introduction }>();
  private wrongTries = 0;
  private ended = false;

  constructor(
    private readonly home: PairingHome,
    private options: PairOptions,
    private readonly code: string,
  ) {}

  async receive(path: string, bytes: Buffer, route: ConnectionEnds): Promise<Reply> {
    if (this.ended) return { status: 410 };
    const reply = this.step(path, bytes.subarray(0, SID_BYTES), bytes.subarray(SID_BYTES), route);
    // Only a dialer that has proved the code can make it wait. Every other message is settled before the next is read.
    const settled = reply instanceof Promise ? await reply : reply;
    this.ended ||= settled.end !== undefined;
    return settled;
  }

  private step(path: string, sid: Buffer, message: Buffer, route: ConnectionEnds): Reply | Promise<Reply> {
    const id = sid.toString('hex');
    if (path === '/pair/open') return this.open(sid, message);
    const handshake = this.handshakes.get(id);
    if (!handshake || path !== (handshake.theirs ? '/pair/decision' : '/pair/hello')) return { status: 400 };
    if (handshake.theirs) return this.decide(handshake.agreement, handshake.theirs, message, route);
    handshake.theirs = handshake.agreement.open('hello', message);
    if (handshake.theirs) return this.welcome(handshake.agreement, handshake.theirs, route);
    this.handshakes.delete(id);
    return this.wrongTry();
  }

  private open(sid: Buffer, opening: Buffer): Reply {
    const handshake = beginHandshake('listener', this.code, sid);
    const agreement = handshake.agree(opening);
    if (!agreement || this.handshakes.has(sid.toString('hex'))) return { status: 400 };
    const unproved = [...this.handshakes].find(([, { theirs }]) => !theirs);
    if (unproved && this.handshakes.size >= MAX_OPEN_HANDSHAKES) this.handshakes.delete(unproved[0]);
    this.handshakes.set(sid.toString('hex'), { agreement });
    return { status: 200, body: handshake.opening };
  }

  private wrongTry(): Reply {
    this.home.audit({ event: 'pair', outcome: 'wrong_code', count: ++this.wrongTries });
    if (this.wrongTries < MAX_WRONG_TRIES) return { status: 401 };
    const message = `Pairing ended after ${MAX_WRONG_TRIES} wrong codes. Run this command again for a new one.`;
    return { status: 410, end: new FerryError('wrong_code', message) };
  }

  private async welcome(agreement: Agreement, theirs: Introduction, route: ConnectionEnds): Promise<Reply> {
    this.options = await withAnswerOnReplacing(this.home, this.options, theirs);
    const refused = objection(this.home, this.options, theirs);
    if (refused) return this.refuse(refused, agreement.seal('welcome', { refused }));
    return { status: 200, body: agreement.seal('welcome', introduce(this.home, this.options, route)) };
  }

  private decide(agreement: Agreement, theirs: Introduction, message: Buffer, route: ConnectionEnds): Reply {
    const decision = agreement.open('decision', message);
    if (!decision) return { status: 400 };
    if ('refused' in decision) return this.refuse(decision.refused);
    try {
      const refused = objection(this.home, this.options, theirs);
      if (refused) throw new FerryError('refused', refused);
      const end = storePairing(this.home, this.options, agreement, theirs, route);
      return { status: 200, body: agreement.seal('stored', { accepted: true }), end };
    } catch (error) {
      return this.refuse(messageOf(error), agreement.seal('stored', { refused: messageOf(error) }));
    }
  }

  private refuse(reason: string, body?: Uint8Array): Reply {
    this.home.audit({ event: 'pair', outcome: 'refused' });
    return { status: 200, body, end: new FerryError('refused', printable(reason)) };
  }
}

/** Listens for the other machine. `urls` are the ways to reach this one, the likeliest first. */
export async function awaitPairing(
  home: PairingHome,
  options: PairOptions,
  address: HostPort,
  code: string,
  lifetimeMs = LIFETIME_MS,
): Promise<{ urls: string[]; paired: Promise<Pairing> }> {
  checkReady(home, options.role);
  const listener = new PairingListener(home, options, code);
  const server = createServer({ requestTimeout: 10 * SECOND, connectionsCheckingInterval: SECOND });
  server.maxConnections = MAX_OPEN_HANDSHAKES;
  const { host, port } = await listen(server, address, '--listen');
  let timer: NodeJS.Timeout;
  const paired = new Promise<Pairing>((resolve, reject) => {
    timer = setTimeout(
      () =>
        reject(
          new FerryError(
            'timeout',
            `No machine connected in time. Run this command again for a new code. If the other machine cannot reach this one, let it wait instead, by running there: cookieferry pair --as ${options.role === 'sink' ? 'source' : 'sink'}`,
          ),
        ),
      lifetimeMs,
    );
    server.on('request', async (request, response) => {
      const { localAddress, remoteAddress } = request.socket;
      const route = { localHost: plainAddress(localAddress), remoteHost: plainAddress(remoteAddress) };
      const bytes = await readAll(request, MAX_PAIRING_BYTES).catch(() => undefined);
      try {
        const { status, body, end }: Reply = bytes
          ? await listener.receive(request.url ?? '', bytes, route)
          : { status: 413 };
        const finish = () => end && (end instanceof Error ? reject(end) : resolve(end));
        // The dialer may have given up while the person was being asked.
        if (request.socket.destroyed) finish();
        response.once('close', finish);
        response.writeHead(status, { connection: 'close' }).end(body);
      } catch (error) {
        reject(error);
      }
    });
  }).finally(() => {
    clearTimeout(timer);
    return closeServer(server);
  });
  const hosts = isWildcard(host) ? ownAddresses() : [host];
  return { urls: hosts.map((reachable) => `http://${formatHostPort({ host: reachable, port })}`), paired };
}

/** Tailscale's range comes first, and the bridges of containers and virtual machines last. */
function ownAddresses(): string[] {
  const rank = (name: string, address: string) =>
    /^100\.(6[4-9]|[7-9]\d|1[01]\d|12[0-7])\./.test(address)
      ? 0
      : /^(docker|br-|bridge|veth|virbr|vmnet)/.test(name)
        ? 2
        : 1;
  const found = Object.entries(networkInterfaces())
    .flatMap(([name, list = []]) => list.map((entry) => ({ ...entry, rank: rank(name, entry.address) })))
    .filter(({ family, internal, address }) => family === 'IPv4' && !internal && !address.startsWith('169.254.'))
    .sort((a, b) => a.rank - b.rank);
  return found.length > 0 ? found.map(({ address }) => address) : ['127.0.0.1'];
}
