import { createRequire } from 'node:module';
import type { Protocol } from 'devtools-protocol';
import { formatHostPort, type HostPort, isLoopback } from '../../base/address.js';
import { within } from '../../base/async.js';
import { FerryError } from '../../base/errors.js';
import { SECOND } from '../../base/time.js';
import { type Cookie, cookieId } from '../../store/session/items/cookie.js';
import type { Commander } from '../../web/chrome/cdp.js';
import { readCookies, writeCookies } from '../../web/chrome/state/cookies.js';
import type { ChromeAccess } from './chrome-access.js';

const TIMEOUT_MS = 15 * SECOND;

/** The part of chrome-remote-interface that is used. Its published types are wrong about partition keys. */
interface Client extends Commander {
  once(event: 'disconnect' | 'error', listener: () => void): void;
  on(event: 'Target.attachedToTarget', listener: (params: Protocol.Target.AttachedToTargetEvent) => void): void;
  close(): Promise<void>;
}
interface RemoteInterface {
  (options: { target: string; local: boolean }): Promise<Client>;
  Version(options: HostPort): Promise<{ webSocketDebuggerUrl: string }>;
}

export interface RunningChrome extends ChromeAccess {
  close(): void;
}

/** The contexts that tools have made through the debugging port. A person's own private windows are not among them. */
async function toolContexts(client: Client): Promise<string[]> {
  return (await client.send('Target.getBrowserContexts')).browserContextIds;
}

/** Gives each such context the cookies that it lacks. A new context's first page waits until it has them. */
async function fillContexts(client: Client, wanted: () => Cookie[]): Promise<void> {
  const filled = new Map<string, Promise<unknown>>();
  async function fill(context: string): Promise<void> {
    const held = new Set((await readCookies(client, context)).map(cookieId));
    await writeCookies(
      client,
      wanted().filter((cookie) => !held.has(cookieId(cookie))),
      context,
    );
  }
  async function fillNew(): Promise<unknown> {
    const present = await toolContexts(client);
    for (const context of filled.keys()) if (!present.includes(context)) filled.delete(context);
    // A context may be closed while it is being filled.
    for (const context of present)
      if (!filled.has(context))
        filled.set(
          context,
          fill(context).catch(() => {}),
        );
    return Promise.all(filled.values());
  }
  client.on('Target.attachedToTarget', async ({ sessionId }) => {
    await within(TIMEOUT_MS, fillNew()).catch(() => {});
    await client.send('Runtime.runIfWaitingForDebugger', undefined, sessionId).catch(() => {});
    await client.send('Target.detachFromTarget', { sessionId }).catch(() => {});
  });
  await client.send('Target.setAutoAttach', {
    autoAttach: true,
    waitForDebuggerOnStart: true,
    flatten: true,
    filter: [{ type: 'page' }],
  });
  await fillNew();
}

/**
 * Attaches to a Chrome that the user runs with a debugging port. Undefined when none answers there.
 *
 * @param wanted All the cookies that are to be delivered now.
 */
export async function attachToChrome(
  at: HostPort & { allow_remote: boolean; all_contexts?: boolean },
  disconnected: () => void,
  wanted: () => Cookie[] = () => [],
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
  if (at.all_contexts) await within(TIMEOUT_MS, fillContexts(client, wanted));
  return {
    name: 'cdp',
    held: async () => new Set((await timely(readCookies(client))).map(cookieId)),
    async change(toSet, removed) {
      const cookies = toSet.map(({ cookie }) => cookie);
      const expired = removed.map((cookie) => ({ ...cookie, value: 'gone', expiresAt: SECOND }));
      const others = at.all_contexts ? await timely(toolContexts(client)) : [];
      await timely(
        Promise.allSettled(others.map((context) => writeCookies(client, [...expired, ...cookies], context))),
      );
      return (await timely(writeCookies(client, [...expired, ...cookies]))).refused.filter((cookie) =>
        cookies.includes(cookie),
      );
    },
    close: () => void client.close().catch(() => {}),
  };
}
