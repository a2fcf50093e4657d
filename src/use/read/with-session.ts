// One use of a session, from its first request to its verdict. Scraping, the library, browser actions and `exec` all go through here.

import type { Lease } from '../../store/session/access.js';
import type { UseOutcome } from '../../store/session/evidence.js';
import { leaseAt } from '../../store/session/linked.js';
import { type Knowledge, type View, whoIsShown } from '../../web/signs/judge.js';

/** What came of an attempt. One with no `view`, such as a command that has exited, shows nothing of the session. */
export interface Attempt {
  view?: View;
  isWall?: boolean;
}

export interface UseOptions {
  known: Knowledge;
  /** Asking again does no harm, so a wall may be tried once more with the last value that worked. */
  mayRepeat?: boolean;
  /** It is cookieferry's own check, and not a use to report. */
  isCheck?: boolean;
}

/** A status alone is never evidence of being signed in. Only a page that shows a member is. */
function showingOf({ view, isWall }: Attempt, leases: Lease[], known: Knowledge): UseOutcome {
  if (isWall) return 'wall';
  if (!view || view.status >= 300 || !leaseAt(leases, view.url)) return undefined;
  const shown = whoIsShown(view, known);
  return shown === 'member' ? 'signed_in' : shown ? undefined : 'served';
}

export async function useSession<T extends Attempt>(
  leases: Lease[],
  options: UseOptions,
  attempt: () => Promise<T>,
): Promise<T> {
  async function once(counts: boolean): Promise<T> {
    let outcome: T | undefined;
    try {
      outcome = await attempt();
      return outcome;
    } finally {
      const showing = outcome && showingOf(outcome, leases, options.known);
      for (const lease of leases) lease.record(showing, { counts });
    }
  }
  const first = await once(!options.isCheck);
  const hasEarlierValue = first.isWall && options.mayRepeat && leases.filter((lease) => lease.fallBack()).length > 0;
  return hasEarlierValue ? once(false) : first;
}

export function warningsOf(leases: Lease[]): string[] {
  return leases.flatMap(({ warnings }) => [...warnings]);
}
