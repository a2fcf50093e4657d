import { setFlagsFromString } from 'node:v8';
import { FerryError, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { MINUTE } from '../base/time.js';
import { daemonRecord, keepsCrashing, noteStarting, noteStopped } from '../store/vault/daemon-record.js';
import { listenForChanges } from '../store/vault/database/change-signal.js';
import { isLocked, waitForLock } from '../store/vault/database/lock.js';
import type { SyncHome } from '../store/vault/home-parts.js';
import type { Role } from './pairing/peers.js';

/** `isRunning` holds the lock for an instant, which must not look like another daemon. */
const LOCK_PATIENCE_MS = 500;

export interface Daemon {
  stop(): Promise<void>;
}

export function isRunning(home: SyncHome, role: Role): boolean {
  return isLocked(home.directory, role);
}

/** Whether it runs, has come up, and is in no crash loop. A daemon of an earlier release keeps no record. */
export function isUp(home: SyncHome, role: Role): boolean {
  if (!isRunning(home, role)) return false;
  const record = daemonRecord(home.directory, role);
  return !record || (record.phase === 'ready' && !keepsCrashing(record));
}

/**
 * What both daemons do: be the only one of their role in the home, purge what expires, and call `changed` whenever
 * the vault or a YAML file may have changed, and once a minute. Returns the function that stops it.
 * The caller says with `noteReady` when the rest of its start has succeeded.
 */
export async function runAsDaemon(home: SyncHome, role: Role, log: Log, changed: () => void): Promise<() => void> {
  // V8 would let the young generation grow to 32 MB over a day's work, and a daemon's objects are few and brief.
  setFlagsFromString('--semi-space-growth-factor=1');
  home.files[role].read();
  home.files.policy();
  home.vault.lastChange();
  const release = await waitForLock(home.directory, role, (waited) => waited < LOCK_PATIENCE_MS);
  if (!release) {
    throw new FerryError(
      'already_running',
      `A ${role} daemon is already running for ${home.directory}. It follows changes to the settings by itself. To see what it does: ${home.command('status')}`,
    );
  }
  noteStarting(home.directory, role);
  let lastTrouble: string | undefined;
  const guarded = (work: () => void) => () => {
    try {
      home.reopenIfDisplaced();
      work();
      lastTrouble = undefined;
    } catch (error) {
      if (lastTrouble !== messageOf(error)) log('error', 'halted', { error: messageOf(error) });
      lastTrouble = messageOf(error);
    }
  };
  const stopListening = listenForChanges(home.directory, guarded(changed));
  const timer = setInterval(
    guarded(() => {
      home.sessions.purge();
      changed();
    }),
    MINUTE,
  );
  return () => {
    stopListening();
    clearInterval(timer);
    noteStopped(home.directory, role);
    release();
  };
}
