// The runner of `npm run test:quick`. A test is skipped at the moment that it would start a process, and a browser is one.
import { AsyncLocalStorage } from 'node:async_hooks';
import childProcess from 'node:child_process';
import { syncBuiltinESMExports } from 'node:module';
import { TestRunner } from 'vitest';

/** Work that a skipped test has left behind must not skip the test that runs next. */
const skipOwner = new AsyncLocalStorage();

function refuse() {
  skipOwner.getStore()?.();
  throw new Error('A quick run starts no process. Start this one inside a test, which is then skipped.');
}

/** A file may ask for a program while it loads, to choose its tests. It is told that the program did not run. */
function spawnSync() {
  return skipOwner.getStore() ? refuse() : { status: null, error: new Error('A quick run starts no process.') };
}

// `spawn`, `fork`, `exec` and `execFile` all end in this method.
childProcess.ChildProcess.prototype.spawn = refuse;
Object.assign(childProcess, { spawnSync, execSync: refuse, execFileSync: refuse });
syncBuiltinESMExports();

export default class NoProcesses extends TestRunner {
  /** The product may catch what `skip` throws, and the test would then wait in vain, so it is not waited for. */
  runTask(test) {
    return new Promise((resolve, reject) => {
      const skip = () => {
        resolve();
        test.context.skip('it starts a process');
      };
      skipOwner.run(skip, TestRunner.getTestFn(test)).then(resolve, reject);
    });
  }
}
