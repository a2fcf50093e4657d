// While a browser runs, its host keeps the sinks in step, unless a watcher or another browser's host does.
import { SECOND } from '../../../base/time.js';
import { type Release, tryLock } from '../../../store/vault/database/lock.js';
import type { Home } from '../../../store/vault/home.js';
import { isRunning } from '../../../sync/daemon.js';
import { SinkLoops } from '../../../sync/source/watch.js';

const LOCK = 'extension-sync';
/** A watcher that starts or stops, and a host that ends, tell nobody. */
const LOOK_MS = 3 * SECOND;

export function keepSinksInStep(home: Home): { changed(): void; stop(): Promise<void> } {
  let ours: { loops: SinkLoops; release: Release } | undefined;
  const leave = async () => {
    const { loops, release } = ours ?? {};
    ours = undefined;
    await loops?.stop();
    release?.();
  };
  const guarded = (work: () => void) => () => {
    try {
      work();
    } catch (error) {
      // The popup tells of a vault or settings that cannot be read.
      home.showWhereThrown(error);
    }
  };
  const look = guarded(() => {
    if (home.files.source.read().sinks.length === 0 || isRunning(home, 'source')) return void leave();
    const release = ours ? undefined : tryLock(home.directory, LOCK);
    if (!release) return;
    ours = { loops: new SinkLoops(home, () => {}), release };
    ours.loops.follow();
  });
  const timer = setInterval(look, LOOK_MS);
  look();
  return {
    changed: guarded(() => ours?.loops.follow()),
    stop() {
      clearInterval(timer);
      return leave();
    },
  };
}
