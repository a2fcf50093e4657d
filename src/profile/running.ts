import { createRequire } from 'node:module';
import { formatHostPort, type HostPort, isLoopback } from '../base/address.js';
import { within } from '../base/async.js';
import { FerryError } from '../base/errors.js';
import { SECOND } from '../base/time.js';
import type { Commander } from '../browser/cdp.js';
import { readCookies, writeCookies } from '../browser/cookies.js';
import { cookieId } from '../session/cookie.js';
import type { Destination } from './destination.js';

const TIMEOUT_MS = 15 * SECOND;

/** The part of chrome-remote-interface that is used. Its published types are wrong about partition keys. */
interface Client extends Commander {
  once(event: 'disconnect' | 'error', listener: () => void): void;
  close(): Promise<void>;
}
interface RemoteInterface {
  (options: { target: string; local: boolean }): Promise<Client>;
  Version(options: HostPort): Promise<{ webSocketDebuggerUrl: string }>;
}

export interface RunningChrome extends Destination {
  close(): void;
}

/** Attaches to a Chrome that the user runs with a debugging port. Undefined when none answers there. */
export async function attachToChrome(
  at: HostPort & { allow_remote: boolean },
  disconnected: () => void,
): Promise<RunningChrome | undefined> {
  if (!isLoopback(at.host) && !at.allow_remote) {
    throw new FerryError(
      'cdp_not_loopback',
      `cdp.host ${at.host} is not loopback, and cookies would cross the network in the clear. If that is safe, set cdp.allow_remote in sink.yaml.`,
    );
  }
  const remote = createRequire(import.meta.url)('chrome-remote-interface') as RemoteInterface;
  const connect = async () => {
    // The answer names the path only: it does not get to choose the machine.
    const { pathname } = new URL((await remote.Version({ host: at.host, port: at.port })).webSocketDebuggerUrl);
    return remote({ target: `ws://${formatHostPort(at)}${pathname}`, local: true });
  };
  const client = await within(TIMEOUT_MS, connect()).catch(() => undefined);
  if (!client) return undefined;
  client.once('disconnect', disconnected);
  client.once('error', disconnected);
  const timely = async <T>(work: Promise<T>) =>
    (await within(TIMEOUT_MS, work)) ??
    Promise.reject(new FerryError('timeout', 'Chrome does not answer. It will be tried again.'));
  return {
    name: 'cdp',
    held: async () => new Set((await timely(readCookies(client))).map(cookieId)),
    async change(parcels, removed) {
      const cookies = parcels.map(({ cookie }) => cookie);
      const expired = removed.map((cookie) => ({ ...cookie, value: 'gone', expiresAt: SECOND }));
      return (await timely(writeCookies(client, [...expired, ...cookies]))).refused.filter((cookie) =>
        cookies.includes(cookie),
      );
    },
    close: () => void client.close().catch(() => {}),
  };
}
