import { constants, type FSWatcher, watch, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const SIGNAL_FILE = 'changed';
const FALLBACK_POLL_MS = 1000;

/** Tells other processes that something was committed. The WAL will not do: it is written before the commit shows. */
export function signalChange(home: string): void {
  try {
    writeFileSync(join(home, SIGNAL_FILE), '.', {
      mode: 0o600,
      flag: (constants.O_WRONLY | constants.O_CREAT) as never,
    });
  } catch {
    // The commit stands, and listeners also look at each heartbeat.
  }
}

/** Calls back when another process signals a change, when a YAML file changes, or one that `also` names. Returns the function that stops it. */
export function listenForChanges(home: string, changed: () => void, also?: RegExp): () => void {
  let watcher: FSWatcher | undefined;
  let timer: NodeJS.Timeout | undefined;
  const poll = () => {
    timer ??= setInterval(changed, FALLBACK_POLL_MS);
  };
  try {
    watcher = watch(
      home,
      (_, name) => (!name || name === SIGNAL_FILE || name.endsWith('.yaml') || also?.test(name)) && changed(),
    ).on('error', poll);
  } catch {
    poll();
  }
  return () => {
    watcher?.close();
    clearInterval(timer);
  };
}
