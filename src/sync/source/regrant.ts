// Renews a kept login on a sink from before kept logins, which never changes the terms of a login that it holds.

import type { SessionHome } from '../../store/vault/home-parts.js';
import type { SinkLink } from '../pairing/links.js';
import type { Receipt, SessionCopy } from '../wire/messages.js';

/** By user and site: the ids of logins to withdraw and give again. */
export type Regrants = Map<string, string[]>;

const nameOf = ({ user, site }: SessionCopy) => JSON.stringify([user, site]);

/** The logins that the sink has just returned under outdated terms. Its rotations came with them, so nothing is lost by a withdrawal now. */
export function outdatedIn(home: SessionHome, { tenant }: SinkLink, { keeps, sessions }: Receipt): Regrants {
  const regrants: Regrants = new Map();
  for (const copy of keeps === undefined ? sessions : []) {
    const entry = home.sessions.entry({ tenant, user: copy.user, site: copy.site });
    const isOutdated = ({ id, capturedAt, deadline }: SessionCopy['logins'][number]) =>
      entry.logins.some(
        (ours) =>
          ours.id === id &&
          ours.signedInAt !== undefined &&
          (ours.capturedAt !== capturedAt || ours.deadline !== deadline),
      );
    const ids = copy.logins.filter(isOutdated).map(({ id }) => id);
    if (ids.length === 0) continue;
    regrants.set(nameOf(copy), ids);
    home.sessions.announce(entry);
  }
  return regrants;
}

/** The copies, each of those in `regrants` after one that withholds its outdated logins. The sink applies both in one transaction. */
export function withWithdrawals(copies: SessionCopy[], regrants: Regrants): SessionCopy[] {
  return copies.flatMap((copy) => {
    const ids = regrants.get(nameOf(copy));
    return ids ? [{ ...copy, withheld: true, logins: copy.logins.filter(({ id }) => !ids.includes(id)) }, copy] : copy;
  });
}
