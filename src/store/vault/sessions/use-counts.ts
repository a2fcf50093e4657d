// How often each session has been used: here, and on the sinks that report it.
import { type Clock, DAY } from '../../../base/time.js';
import type { SessionKey } from '../../session/entry.js';
import type { Vault } from '../vault.js';
import { namesOf } from './sessions.js';

const LIFETIME_MS = 30 * DAY;

export interface Uses extends SessionKey {
  /** The link of the sink that made them. Absent for this machine's own. */
  link?: string;
  count: number;
  at: number;
}

const tableOf = (vault: Vault) => vault.table<Uses>('uses');
const namesFor = (key: SessionKey & { link?: string }) => [key.link ?? '', ...namesOf(key)];

export function usesOf(vault: Vault, key: SessionKey & { link?: string }): Uses | undefined {
  return tableOf(vault).get(namesFor(key));
}

export function setUses(vault: Vault, uses: Uses): void {
  tableOf(vault).put(namesFor(uses), uses, { due: Math.round(uses.at) + LIFETIME_MS });
}

export function countUse({ vault, clock }: { vault: Vault; clock: Clock }, key: SessionKey): void {
  setUses(vault, { ...key, count: (usesOf(vault, key)?.count ?? 0) + 1, at: clock() });
}

/** Those that pass, newest first. */
export function listUses({ vault, clock }: { vault: Vault; clock: Clock }, where: (uses: Uses) => boolean): Uses[] {
  const isRecent = ({ at }: Uses) => at + LIFETIME_MS > clock();
  return tableOf(vault)
    .all((uses) => isRecent(uses) && where(uses))
    .sort((a, b) => b.at - a.at);
}

/** Deletes those that pass, and all that are old. */
export function forgetUses({ vault, clock }: { vault: Vault; clock: Clock }, where?: (uses: Uses) => boolean): void {
  const table = tableOf(vault);
  for (const uses of [...table.due(clock()), ...(where ? table.all(where) : [])]) table.delete(namesFor(uses));
}
