import { onTestFinished } from 'vitest';
import { Alarm } from '../../build/src/base/async.js';
import { listenForChanges } from '../../build/src/store/vault/database/change-signal.js';
import { Home } from '../../build/src/store/vault/home.js';
import { machine, pairMachines } from '../support/cli.js';
import { cookiesOf, homeDir, signIn } from '../support/homes.js';

/** Two paired machines with the sink running, and this many sessions waiting on the source. */
export async function pair(sessions) {
  const [laptop, server] = [machine(homeDir()), machine(homeDir())];
  await pairMachines(laptop, server);
  const [source, sink] = [laptop, server].map(({ home }) => new Home({ home, env: {} }));
  source.vault.transaction(() => {
    for (let n = 0; n < sessions; n++) signIn(source, `site${n}.com`);
  });
  const alarm = new Alarm();
  onTestFinished(listenForChanges(sink.directory, alarm.ring));
  return {
    source,
    sink,
    daemon: await server.startSink(),
    async watch() {
      const watcher = laptop.start(['source', '--watch']);
      await watcher.waitFor(/connected/);
      return watcher;
    },
    async arrival(site, value) {
      do await alarm.sleep(1000);
      while (cookiesOf(sink, site)?.sid !== value);
    },
  };
}
