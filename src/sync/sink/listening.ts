// Where a running sink listens. It follows `listen` in sink.yaml, and notes where it is for `status` and `doctor`.
import type { Server } from 'node:http';
import { formatHostPort, type HostPort, parseHostPort } from '../../base/address.js';
import { messageOf } from '../../base/errors.js';
import { closeServer, listen } from '../../base/http.js';
import type { Log } from '../../base/log.js';
import { NO_PORT } from '../../store/config/files.js';
import { noteReady } from '../../store/vault/daemon-record.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { isRunning } from '../daemon.js';

const RETRY_MS = 30_000;

export interface Listening {
  /** Absent when it is to open no port, or has lost its address and found no other. */
  address?: string;
  /** The `listen` that it has last acted on. Absent when it was started with `--listen`, which sink.yaml does not change. */
  wanted?: string;
  /** Why it does not listen there. */
  error?: string;
}

const table = (home: SyncHome) => home.vault.table<Listening>('listening');

/** Undefined when no sink runs. */
export function whereSinkListens(home: SyncHome): Listening | undefined {
  return isRunning(home, 'sink') ? (table(home).get([]) ?? {}) : undefined;
}

export class Listener {
  address?: HostPort;
  private state: Listening = {};
  private moving: Promise<void> = Promise.resolve();
  private triedAt = 0;
  private isStopped = false;

  constructor(
    private readonly home: SyncHome,
    private readonly server: Server,
    private readonly log: Log,
  ) {}

  /** @param fixed An address from the command line. */
  async start(fixed?: HostPort): Promise<HostPort | undefined> {
    const wanted = fixed ? undefined : this.home.files.sink.read().listen;
    this.address = await (fixed ? listen(this.server, fixed, '--listen') : this.listenOn(wanted as string));
    this.note({ wanted });
    noteReady(this.home.directory, 'sink');
    return this.address;
  }

  /** Moves if `listen` has changed. An address that cannot be had is tried again from time to time, and meanwhile the old one serves. */
  follow(): void {
    const { wanted, error } = this.state;
    if (wanted === undefined) return;
    const next = this.home.files.sink.read().listen;
    if (next === wanted && !(error && performance.now() - this.triedAt > RETRY_MS)) return;
    this.state = { ...this.state, wanted: next };
    this.triedAt = performance.now();
    this.moving = this.moving
      .then(() => this.move(next))
      .catch((failure) => this.log('error', 'halted', { error: messageOf(failure) }));
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await this.moving;
    await closeServer(this.server);
  }

  private async listenOn(wanted: string): Promise<HostPort | undefined> {
    if (wanted === NO_PORT) return undefined;
    const source = this.home.files.sink.read().sources[0]?.name;
    const way = source
      ? this.home.command('peers', 'set', source, '--listen', 'HOST:PORT')
      : `listen in ${this.home.files.sink.path}`;
    return listen(this.server, parseHostPort(wanted) as HostPort, way);
  }

  private async move(wanted: string): Promise<void> {
    if (this.isStopped) return;
    const before = this.address;
    // The new address may overlap the old, as every interface does with one of them.
    await closeServer(this.server);
    try {
      this.address = await this.listenOn(wanted);
      this.log('info', 'listening', { address: this.address ? formatHostPort(this.address) : NO_PORT });
      this.note({ wanted });
    } catch (error) {
      this.address = before && (await listen(this.server, before, '').catch(() => undefined));
      if (this.state.error !== messageOf(error)) this.log('error', 'cannot_listen', { error: messageOf(error) });
      this.note({ wanted, error: messageOf(error) });
    }
  }

  private note(state: Listening): void {
    const noted = { ...state, address: this.address && formatHostPort(this.address) };
    this.state = { ...noted, wanted: this.state.wanted ?? state.wanted };
    table(this.home).put([], noted);
  }
}
