import type { Log } from '../../base/log.js';
import { type PresenterOptions, startPresenter } from '../../signin/approval/presenter.js';
import { Follower } from '../../signin/profile/follow.js';
import { noteReady } from '../../store/vault/daemon-record.js';
import type { Home } from '../../store/vault/home.js';
import type { Daemon } from '../../sync/daemon.js';
import { startWatch } from '../../sync/source/watch.js';
import { warnOfExpiring } from '../../use/keep/expiring.js';
import { startKeeper } from '../../use/keep/keeper.js';

/** All that `source --watch` does: it syncs, follows profiles, checks kept logins, shows requests and warns of expiry. */
export async function startSourceService(home: Home, log: Log, options: PresenterOptions): Promise<Daemon> {
  const follower = new Follower(home).watch(log);
  const keeper = startKeeper(home, log, 'source');
  const presenter = await startPresenter(home, log, options);
  const stopAll = async (watcher?: Daemon) => {
    follower.stop();
    await Promise.all([presenter.stop(), watcher?.stop(), keeper.stop()]);
  };
  const changed = () => {
    follower.changed();
    keeper.changed();
    presenter.look();
    warnOfExpiring(home, log);
  };
  const watcher = await startWatch(home, log, changed).catch(async (error) => {
    await stopAll();
    throw error;
  });
  noteReady(home.directory, 'source');
  return { stop: () => stopAll(watcher) };
}
