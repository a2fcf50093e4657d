// The OS keychain, asked in a process of its own. With an unlock dialog open its calls block, and no signal or timer could end them here.

import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { isatty } from 'node:tty';
import { SIGNALS } from '../../../base/exit.js';
import { withClientsBus } from '../../../base/os/client-desktop.js';
import { keychainVariables } from '../../../base/os/keychain.js';
import { SECOND } from '../../../base/time.js';
import { type Environment, withoutSecrets } from '../../config/settings.js';

/** One item of the OS keychain. Each call throws where there is no keychain, or it is locked or does not answer. */
export interface KeychainItem {
  getPassword(): string | null;
  setPassword(secret: string): void;
  deletePassword?(): void;
}

export type Keychain = (service: string, account: string) => KeychainItem;

/** A person at a terminal gets time to answer the dialog. */
const TIMEOUT_MS = { attended: 30 * SECOND, unattended: 8 * SECOND };

/**
 * The secret comes by stdin and goes by stdout, so that it is on no command line. Left to choose a store, the library
 * falls back to the kernel's keyring, which forgets everything at reboot.
 */
const HELPER = `
const { library, service, account, method, secret, timeout } = JSON.parse(require('node:fs').readFileSync(0, 'utf8'));
const end = () => process.kill(process.pid, 'SIGKILL');
new (require('node:worker_threads').Worker)('setTimeout(' + end + ', ' + timeout + ')', { eval: true }).unref();
const entry = new (require(library).Entry)(service, account, { linux: { store: 'secret-service' } });
require('node:fs').writeFileSync(1, JSON.stringify(entry[method](...(secret ? [secret] : [])) ?? null));`;

/** While this process cannot run a handler, a signal has its usual effect. */
function withSignalsUnhandled<T>(work: () => T): T {
  const handlers = SIGNALS.map((signal) => [signal, process.rawListeners(signal)] as const);
  for (const signal of SIGNALS) process.removeAllListeners(signal);
  try {
    return work();
  } finally {
    for (const [signal, listeners] of handlers)
      for (const listener of listeners) process.on(signal, listener as () => void);
  }
}

export function osKeychain(given: Environment): Keychain {
  return (service, account) => {
    function call(method: string, secret?: string): string | null {
      const env = withClientsBus(given);
      const variables = keychainVariables(env, Boolean(secret));
      if (!variables) throw new Error('no session bus');
      const timeout = isatty(2) ? TIMEOUT_MS.attended : TIMEOUT_MS.unattended;
      const library = createRequire(import.meta.url).resolve('@napi-rs/keyring');
      const { status, stdout } = withSignalsUnhandled(() =>
        spawnSync(process.execPath, ['--input-type=commonjs', '--eval', HELPER], {
          input: JSON.stringify({ library, service, account, method, secret, timeout }),
          env: { ...withoutSecrets(env), NODE_OPTIONS: undefined, ...variables },
          encoding: 'utf8',
          timeout,
          killSignal: 'SIGKILL',
        }),
      );
      if (status !== 0) throw new Error('the keychain did not answer');
      return JSON.parse(stdout);
    }
    return {
      getPassword: () => call('getPassword'),
      setPassword: (secret) => void call('setPassword', secret),
      deletePassword: () => void call('deletePassword'),
    };
  };
}
