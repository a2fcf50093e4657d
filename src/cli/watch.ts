import { once } from 'node:events';
import { startWatch } from '../sync/watch.js';
import { EXIT, type Terminal } from './terminal.js';

export async function watch(terminal: Terminal): Promise<number> {
  const stopped = once(terminal.stopSignal(), 'abort');
  const daemon = await startWatch(terminal.home.as({ actor: 'source' }), terminal.log);
  await stopped;
  await daemon.stop();
  terminal.log('info', 'stopped');
  return EXIT.done;
}
