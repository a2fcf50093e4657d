import type { IncomingMessage, Server } from 'node:http';
import type { Socket } from 'node:net';
import { LINK_BYTES, linkOf, Refusal } from '../wire/frame.js';
import { MAX_BODY_BYTES, MAX_BUFFERED_BYTES, MAX_CONNECTIONS } from '../wire/limits.js';

/**
 * Bounds what strangers can cost a sink. When connections or buffered bytes run out, the longest-standing connection
 * that has proved nothing is dropped, so a flood displaces itself and an honest source still gets through.
 */
export class ConnectionLimiter {
  /** Bytes buffered for each connection that has not been trusted, oldest first. */
  private readonly strangers = new Map<Socket, number>();
  private buffered = 0;

  constructor(server: Server) {
    server.on('connection', (socket: Socket) => {
      this.strangers.set(socket, 0);
      socket.once('close', () => this.trust(socket));
      if (this.strangers.size > MAX_CONNECTIONS) this.dropOldest(() => true);
    });
  }

  /** Stops counting a connection, once a fresh sealed message has come over it. */
  trust(socket: Socket): void {
    this.buffered -= this.strangers.get(socket) ?? 0;
    this.strangers.delete(socket);
  }

  /** The request's body. One that names no known link is counted and thrown away, never buffered. */
  async readBody(request: IncomingMessage, isKnown: (link: string) => boolean): Promise<Buffer> {
    if (Number(request.headers['content-length']) > MAX_BODY_BYTES) throw new Refusal(413, 'too_large');
    let chunks: Buffer[] = [];
    let size = 0;
    let known: boolean | undefined;
    try {
      for await (const chunk of request.iterator({ destroyOnReturn: false })) {
        size += chunk.length;
        if (size > MAX_BODY_BYTES) throw new Refusal(413, 'too_large');
        if (known === false) continue;
        chunks.push(chunk);
        if (size >= LINK_BYTES) known ??= isKnown(linkOf(Buffer.concat(chunks, LINK_BYTES)));
        if (known === false) chunks = [];
        this.account(request.socket, known === false ? 0 : size);
      }
    } finally {
      this.account(request.socket, 0);
    }
    if (known === false) throw new Refusal(401, 'bad_key');
    return Buffer.concat(chunks);
  }

  private account(socket: Socket, bytes: number): void {
    const before = this.strangers.get(socket);
    if (before === undefined) return;
    this.strangers.set(socket, bytes);
    this.buffered += bytes - before;
    while (this.buffered > MAX_BUFFERED_BYTES) this.dropOldest((held) => held > 0);
  }

  private dropOldest(fits: (bytes: number) => boolean): void {
    for (const [socket, bytes] of this.strangers) {
      if (!fits(bytes)) continue;
      this.trust(socket);
      socket.destroy();
      return;
    }
  }
}
