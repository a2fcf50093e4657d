import { usageError } from '../../../base/errors.js';
import type { Home } from '../../../store/vault/home.js';
import { type SetUp, serveStdio } from '../../../sync/sink/stdio-sink.js';
import type { Terminal } from '../terminal/terminal.js';

/** Pairing, and installing the service. A connection that only syncs never loads them. */
async function setUpFor(home: Home): Promise<SetUp> {
  const [{ pairingRoutes }, { retirePeer }, { installService }] = await Promise.all([
    import('../../../sync/pairing/over-ssh.js'),
    import('../../../sync/peer-admin.js'),
    import('../../service/install.js'),
  ]);
  const pairing = pairingRoutes(home, (old) => retirePeer(home, old));
  return async (path, body) =>
    path === '/service'
      ? { status: 200, body: Buffer.from(JSON.stringify(await installService(home, 'sink', {}))) }
      : pairing(path, body);
}

export async function sinkOnStdio(terminal: Terminal, syncOnly: boolean): Promise<void> {
  if (process.stdin.isTTY)
    throw usageError(
      '`sink --stdio` is what a source starts here over SSH, and takes no terminal. On the machine where you sign in, run: cookieferry pair --ssh HOST',
    );
  const home = terminal.home.as({ actor: 'sink', keyStore: 'file' });
  let loaded: Promise<SetUp> | undefined;
  const setUp: SetUp = async (path, body) => {
    loaded ??= setUpFor(home);
    return (await loaded)(path, body);
  };
  await serveStdio(home, process.stdin, process.stdout, syncOnly ? undefined : setUp);
}
