import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { tryLock, waitForLock } from '../../../src/store/vault/database/lock.js';
import { runProgram } from '../../support/cli.js';
import { tempDir } from '../../support/homes.js';

it('gives a lock to its waiters in the order of their coming, and passes over one who gave up', async () => {
  const [home, served] = [tempDir(), []];
  const releaseFirst = tryLock(home, 'turn');
  const waiters = [];
  for (let n = 0; n < 20; n++) {
    const waiting = waitForLock(home, 'turn', () => n !== 7);
    waiters.push(waiting.then((release) => release && sleep(2).then(() => served.push(n) && release())));
    await sleep(5);
  }
  releaseFirst();
  await Promise.all(waiters);
  expect(served).toEqual([...Array(20).keys()].filter((n) => n !== 7));
});

it('lets another process in while this one always has a waiter', async () => {
  const home = tempDir();
  let isBusy = true;
  const busy = Array.from({ length: 5 }, async () => {
    while (isBusy) {
      const release = await waitForLock(home, 'turn', () => true);
      await sleep(50);
      release();
    }
  });
  const script = `const { waitForLock } = await import('${new URL('../../../build/src/store/vault/database/lock.js', import.meta.url)}');
    console.log(typeof (await waitForLock(process.argv[1], 'turn', (waited) => waited < 30_000)));`;
  const { stdout } = await runProgram(process.execPath, ['--input-type=module', '-e', script, home]);
  isBusy = false;
  await Promise.all(busy);
  expect(stdout).toBe('function\n');
});
