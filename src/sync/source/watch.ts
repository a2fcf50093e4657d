import { Alarm } from '../../base/async.js';
import { FerryError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { MINUTE, SECOND } from '../../base/time.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { isFirstTime, notify } from '../../store/vault/notify.js';
import { type Daemon, runAsDaemon } from '../daemon.js';
import { outbound, sinkLink } from '../pairing/links.js';
import { callSink } from '../wire/channel.js';
import { MAX_WAIT_SECONDS } from '../wire/limits.js';
import { wakeSchema } from '../wire/messages.js';
import { hasBacklog } from './backlog.js';
import { syncSink } from './source.js';

const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 30 * SECOND;
const UNREACHABLE_AFTER_MS = 2 * MINUTE;
const WAIT_GRACE_MS = 10 * SECOND;
/** Waits that may end in a row with nothing to show for it before they count as failures. */
const FUTILE_WAITS = 5;

/** Doubles with each failure up to a ceiling, and is spread over its upper half so that sources do not retry in step. */
export function retryDelay(failures: number, random = Math.random()): number {
  return Math.min(FIRST_RETRY_MS * 2 ** (failures - 1), LAST_RETRY_MS) * (0.5 + random / 2);
}

/** Keeps one sink in step: it pushes each change, and holds a request open so that the sink can call back. */
class SinkLoop {
  readonly alarm = new Alarm();
  private readonly stopping = new AbortController();
  private readonly finished: Promise<void>;
  private due = true;
  private waiting = false;
  private futileWaits = 0;
  private failingSince = 0;
  private trouble: string | undefined = 'not yet connected';

  constructor(
    private readonly home: SyncHome,
    private readonly name: string,
    private readonly log: Log,
  ) {
    this.finished = this.run();
  }

  stop(): Promise<void> {
    this.stopping.abort();
    this.alarm.ring();
    return this.finished;
  }

  private async run(): Promise<void> {
    for (let failures = 0; !this.stopping.signal.aborted; ) {
      const trouble = await this.step().then(() => undefined, messageOf);
      if (this.stopping.signal.aborted) return;
      if (trouble !== this.trouble)
        this.log(trouble ? 'warn' : 'info', trouble ? 'retrying' : 'connected', { peer: this.name, error: trouble });
      this.trouble = trouble;
      this.noteReach(trouble, failures);
      failures = trouble ? failures + 1 : 0;
      await this.alarm.sleep(trouble ? retryDelay(failures) : MINUTE);
    }
  }

  /** Tells the owner once of a sink that stays away. A laptop that has just woken gets time to find its network. */
  private noteReach(trouble: string | undefined, failures: number): void {
    const { home, name: peer } = this;
    if (failures === 0) this.failingSince = performance.now();
    try {
      const patience = Math.min(home.settings.vault.checkMinutes * MINUTE, UNREACHABLE_AFTER_MS);
      if (!trouble || failures < 2 || performance.now() - this.failingSince < patience) return;
      const link = sinkLink(home, peer).peer;
      if (
        home.settings.notifyCommand.length > 0 &&
        isFirstTime(home, 'unreachable', link.link, String(outbound.get(home, link).lastSyncAt))
      )
        notify(home, { event: 'peer_unreachable', site: null, user: home.scope.user, peer, message: trouble });
    } catch {
      // The trouble is with this machine's own vault or settings, and has been logged.
    }
  }

  private async step(): Promise<void> {
    const { home, name } = this;
    if (this.due || this.trouble || hasBacklog(home, sinkLink(home, name))) {
      this.due = false;
      const {
        ok,
        reason = '',
        error = '',
        sent,
        received,
        dropped,
        warnings = [],
      } = await syncSink(home, name, {
        watching: true,
        signal: this.stopping.signal,
      });
      if (!ok) throw new FerryError(reason, error);
      for (const warning of warnings) this.log('warn', 'sync', { peer: name, warning });
      if (sent + received > 0) {
        this.futileWaits = 0;
        this.log('info', 'sync', { peer: name, sent, received, dropped: dropped.length });
      }
    }
    if (!this.waiting) this.wait();
  }

  /** Ends when the sink has news or the time is up. Either way an exchange follows, which is also the heartbeat. */
  private wait(): void {
    const sink = sinkLink(this.home, this.name);
    const message = { acknowledged: outbound.get(this.home, sink.peer).acknowledged, seconds: MAX_WAIT_SECONDS };
    const options = { timeoutMs: MAX_WAIT_SECONDS * SECOND + WAIT_GRACE_MS, signal: this.stopping.signal };
    const start = performance.now();
    const resume = () => {
      this.waiting = false;
      this.due = true;
      this.alarm.ring();
    };
    const ended = () => {
      this.futileWaits = performance.now() - start < SECOND ? this.futileWaits + 1 : 0;
      if (this.futileWaits <= FUTILE_WAITS) resume();
      else setTimeout(resume, retryDelay(this.futileWaits - FUTILE_WAITS)).unref();
    };
    this.waiting = true;
    callSink(this.home, sink, '/wait', message, wakeSchema, options).then(ended, ended);
  }
}

/** A loop for each sink in `source.yaml`. */
export class SinkLoops {
  /** By name and URL, so that a sink that moves is dialled afresh. */
  private readonly loops = new Map<string, SinkLoop>();

  constructor(
    private readonly home: SyncHome,
    private readonly log: Log,
  ) {}

  /** Call it at the start, and whenever the vault or the settings may have changed. */
  follow(): void {
    const { home, log, loops } = this;
    const wanted = new Map(home.files.source.read().sinks.map(({ name, url }) => [JSON.stringify([name, url]), name]));
    for (const [id, loop] of loops) {
      if (wanted.has(id)) loop.alarm.ring();
      else if (loops.delete(id)) void loop.stop();
    }
    for (const [id, name] of wanted) if (!loops.has(id)) loops.set(id, new SinkLoop(home, name, log));
  }

  async stop(): Promise<void> {
    await Promise.all([...this.loops.values()].map((loop) => loop.stop()));
  }
}

/** Runs those loops as the home's one watcher. `changed` is called on every change to the home. */
export async function startWatch(home: SyncHome, log: Log, changed?: () => void): Promise<Daemon> {
  const loops = new SinkLoops(home, log);
  const follow = () => {
    loops.follow();
    changed?.();
  };
  const leave = await runAsDaemon(home, 'source', log, follow);
  log('info', 'watching', { sinks: home.files.source.read().sinks.length });
  follow();
  return {
    stop() {
      leave();
      return loops.stop();
    },
  };
}
