import { connect, isIP, type Socket } from 'node:net';

/** RFC 8305's head start for each address. */
const HEAD_START_MS = 250;

/**
 * Connects to whichever address answers first, trying the two families in turn. Node's own way gives an address up
 * when it starts the next, so a host that is merely far away would fail at once.
 */
export function connectToAny(
  addresses: string[],
  port: number,
  open = (host: string) => connect({ host, port, noDelay: true }),
): Promise<Socket> {
  const rank = (address: string) => addresses.filter((other) => isIP(other) === isIP(address)).indexOf(address);
  const waiting = addresses.toSorted((a, b) => rank(a) - rank(b));
  const trying = new Set<Socket>();
  let timer: NodeJS.Timeout | undefined;
  return new Promise((resolve, reject) => {
    function tryNext(): void {
      clearTimeout(timer);
      const address = waiting.shift();
      if (address === undefined) return;
      const socket = open(address);
      trying.add(socket);
      socket.on('error', (error) => {
        if (!trying.delete(socket)) return;
        if (waiting.length + trying.size === 0) reject(error);
        tryNext();
      });
      socket.once('connect', () => {
        clearTimeout(timer);
        for (const other of trying) if (other !== socket) other.destroy();
        trying.clear();
        resolve(socket);
      });
      timer = setTimeout(tryNext, HEAD_START_MS);
    }
    tryNext();
  });
}
