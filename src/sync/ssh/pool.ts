// A process has one connection to each SSH sink. It is made when first needed, and made again after it is lost.
import { join } from 'node:path';
import { unlessAborted } from '../../base/async.js';
import { codeOf, FerryError, orUndefined } from '../../base/errors.js';
import { readIfPresent, writePrivateFile } from '../../base/files.js';
import { hasAgentOfShell, keysInAgent, withPresentAgent } from '../../base/os/ssh-agent.js';
import { type SshAddress, sshUrl } from '../../base/ssh-address.js';
import { MINUTE, SECOND } from '../../base/time.js';
import { withoutSecrets } from '../../store/config/settings.js';
import { type ConnectOptions, type SshAnswer, SshConnection } from './connection.js';

/** A watcher asks more often than this, so only a connection that nobody uses is closed. */
const IDLE_MS = 70 * SECOND;
const FIRST_HOLD_MS = 5 * SECOND;
const LONGEST_HOLD_MS = 10 * MINUTE;

export interface SshHome {
  directory: string;
  env: NodeJS.ProcessEnv;
}

type Asking = Omit<ConnectOptions, 'env'>;

/** A server bans an address that keeps failing to log in. So the next try waits, unless the agent's keys have changed. */
interface Refusal {
  error: unknown;
  keys: string | undefined;
  holdMs: number;
  until: number;
}

class Way {
  private connecting?: Promise<SshConnection>;
  private connection?: SshConnection;
  private refusal?: Refusal;
  private idle?: NodeJS.Timeout;

  constructor(private readonly address: SshAddress) {}

  async connect(home: SshHome, asking: Asking): Promise<SshConnection> {
    if (!this.connection || this.connection.failure) {
      this.connecting ??= this.dial(home, asking).finally(() => {
        this.connecting = undefined;
      });
      this.connection = await this.connecting;
    }
    const { connection } = this;
    clearTimeout(this.idle);
    this.idle = setTimeout(() => connection.close(), IDLE_MS).unref();
    return connection;
  }

  private async dial(home: SshHome, asking: Asking): Promise<SshConnection> {
    const note = join(home.directory, 'ssh-agent');
    const remembered = orUndefined(() => readIfPresent(note)?.toString());
    const env = await withPresentAgent(withoutSecrets(home.env), remembered);
    const { refusal } = this;
    if (refusal && !asking.show && performance.now() < refusal.until && refusal.keys === (await keysInAgent(env)))
      throw refusal.error;
    let connection = new SshConnection(this.address, { ...asking, env });
    try {
      await connection.start().catch((error) => {
        if (!connection.hasStalled) throw error;
        // A shared connection that died in the laptop's sleep takes new sessions and never answers them.
        connection = new SshConnection(this.address, { ...asking, env, isAlone: true });
        return connection.start();
      });
    } catch (error) {
      if (/^ssh_(key_locked|refused)$/.test(codeOf(error) ?? '')) {
        const holdMs = refusal ? Math.min(3 * refusal.holdMs, LONGEST_HOLD_MS) : FIRST_HOLD_MS;
        this.refusal = { error, keys: await keysInAgent(env), holdMs, until: performance.now() + holdMs };
      }
      throw error;
    } finally {
      // The watcher finds an agent that only a shell knows of through this note.
      if (hasAgentOfShell(home.env) && remembered !== env.SSH_AUTH_SOCK)
        orUndefined(() => writePrivateFile(note, env.SSH_AUTH_SOCK as string));
    }
    this.refusal = undefined;
    connection.unref();
    return connection;
  }
}

const ways = new Map<string, Way>();

export function connectionTo(home: SshHome, address: SshAddress, asking: Asking = {}): Promise<SshConnection> {
  const id = JSON.stringify([home.directory, sshUrl(address)]);
  const way = ways.get(id) ?? new Way(address);
  ways.set(id, way);
  return way.connect(home, asking);
}

/** One request. `timeoutMs` starts once the connection is there, which has a limit of its own. */
export async function requestOverSsh(
  home: SshHome,
  address: SshAddress,
  path: string,
  body: Uint8Array,
  { timeoutMs, signal, show }: Asking & { timeoutMs: number; signal?: AbortSignal },
): Promise<SshAnswer> {
  const connecting = connectionTo(home, address, { show });
  const connection = await (signal ? unlessAborted(signal, connecting) : connecting).catch((error) => {
    throw signal?.aborted ? new FerryError('cancelled', 'The sync was stopped. The changes stay queued.') : error;
  });
  return connection.request(path, body, timeoutMs, signal);
}

/** Makes a connection of its own, as the watcher would, and fails as that would. */
export async function tryUnattended(home: SshHome, address: SshAddress): Promise<void> {
  (await new Way(address).connect(home, {})).close();
}
