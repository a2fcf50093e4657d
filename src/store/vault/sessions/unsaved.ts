// Changes that a site has made and the disk has refused. The site will not repeat them, so they wait here until they can be written.
import { setTimeout as sleep } from 'node:timers/promises';
import { finishBeforeExit } from '../../../base/async.js';
import { codeOf } from '../../../base/errors.js';
import { SECOND } from '../../../base/time.js';
import type { Login } from '../../session/login.js';

export type Change = (logins: Login[]) => Login[];

const RETRY_MS = SECOND;

const isPassing = (error: unknown) => codeOf(error) === 'disk_full' || codeOf(error) === 'vault_busy';

/** By home and session. Every lease in this process sees them. */
const waiting = new Map<string, Change[]>();

/** The logins as they will be once everything has been written. */
export function withUnsaved(name: string, logins: Login[]): Login[] {
  return (waiting.get(name) ?? []).reduce((changed, change) => change(changed), logins);
}

/** Writes a change after any that wait before it. False when it has to wait too; it is then tried again until it is written. */
export function saveOrHold(name: string, change: Change, write: (all: Change, isAlone: boolean) => void): boolean {
  const isRetrying = waiting.has(name);
  waiting.set(name, [...(waiting.get(name) ?? []), change]);
  const attempt = () => {
    try {
      if (waiting.has(name))
        write(
          (logins) => withUnsaved(name, logins),
          waiting.get(name)?.length === 1 && waiting.get(name)?.[0] === change,
        );
    } catch (error) {
      if (isPassing(error)) return false;
      waiting.delete(name);
      throw error;
    }
    waiting.delete(name);
    return true;
  };
  const retry = async () => {
    do await sleep(RETRY_MS);
    while (!attempt());
  };
  const isSaved = attempt();
  if (!isSaved && !isRetrying) finishBeforeExit(retry());
  return isSaved;
}
