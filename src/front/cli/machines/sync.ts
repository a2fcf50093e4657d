import { once } from 'node:events';
import { formatHostPort, parseHostPort } from '../../../base/address.js';
import { FerryError, usageError } from '../../../base/errors.js';
import { count } from '../../../base/text.js';
import { ChromeDelivery } from '../../../signin/profile/delivery.js';
import { Follower } from '../../../signin/profile/follow.js';
import { hostPort } from '../../../store/config/files.js';
import { checked } from '../../../store/config/settings.js';
import { follows } from '../../../store/vault/sessions/follows.js';
import { startSink } from '../../../sync/sink/sink-server.js';
import type { SyncReport } from '../../../sync/source/send-envelope.js';
import { syncAll } from '../../../sync/source/source.js';
import { startKeeper } from '../../../use/keep/keeper.js';
import { warnOfDropped } from '../terminal/present.js';
import { EXIT, type Terminal } from '../terminal/terminal.js';

export async function source(
  terminal: Terminal,
  options: { once?: boolean; watch?: boolean; approve?: 'ask' | 'known' },
): Promise<number> {
  if (options.watch) return (await import('./watch.js')).watch(terminal, options.approve);
  if (!options.once)
    throw usageError(
      `Say how: \`${terminal.home.command('source', '--once')}\`, or \`${terminal.home.command('source', '--watch')}\` to keep syncing.`,
    );
  const home = terminal.home.as({ actor: 'source' });
  const unread = await new Follower(home).refresh();
  for (const error of unread) terminal.say(error);
  const reports = await terminal.waitingForSinks('the sinks', syncAll(home, { show: terminal.showFromSsh }));
  if (reports.length === 0 && follows(home).all().length === 0)
    throw new FerryError(
      'not_paired',
      'No sink is paired with this machine. To pair one: cookieferry pair --ssh HOST\nWithout SSH, run there: cookieferry pair --as sink',
    );
  for (const report of reports) {
    warnOfDropped(terminal, report);
    if (!report.ok) terminal.say(`The changes for ${report.peer} stay queued. ${report.error}`);
  }
  const describe = ({ peer, stored, removed, received }: SyncReport) =>
    `${peer}: ${count(stored, 'session')} stored, ${removed} removed, ${count(received, 'rotation')} received`;
  const ok = unread.length === 0 && reports.every((report) => report.ok);
  terminal.result(
    { status: ok ? 'ok' : 'error', sinks: reports },
    reports
      .filter((report) => report.ok)
      .map(describe)
      .join('\n'),
  );
  return ok ? EXIT.done : EXIT.failed;
}

export async function sink(
  terminal: Terminal,
  options: { listen?: string; stdio?: boolean; syncOnly?: boolean },
): Promise<void> {
  if (options.stdio) return (await import('./sink-stdio.js')).sinkOnStdio(terminal, options.syncOnly === true);
  if (options.syncOnly) throw usageError('--sync-only limits `cookieferry sink --stdio`. Give both flags, or neither.');
  terminal.role = 'sink';
  const home = terminal.home.as({ actor: 'sink', keyStore: 'file' });
  const stopped = once(terminal.stopSignal(), 'abort');
  const at = options.listen === undefined ? undefined : parseHostPort(checked('--listen', hostPort, options.listen));
  const chrome = new ChromeDelivery(home, terminal.log);
  const keeper = startKeeper(home, terminal.log, 'sink');
  const { address, stop } = await startSink(home, terminal.log, at as Required<typeof at>, () => {
    chrome.changed();
    keeper.changed();
  });
  keeper.changed();
  terminal.noteError(undefined);
  void chrome.run();
  terminal.write('stdout', address ? `listening on ${formatHostPort(address)}` : 'running, with no port open');
  if (home.files.sink.read().sources.length === 0)
    terminal.log('warn', 'no_sources', { cure: home.command('pair', '--as', 'sink') });
  await stopped;
  chrome.stop();
  await Promise.all([stop(), keeper.stop()]);
  terminal.log('info', 'stopped');
}
