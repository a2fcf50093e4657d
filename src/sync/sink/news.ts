import type { Entry } from '../../store/session/entry.js';
import { copyForSource } from '../../store/session/replica.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { openRequestsFor } from '../login-requests/on-sink.js';
import { inbound, type SourceLink } from '../pairing/links.js';
import { nextBatch } from '../wire/batch.js';
import type { SessionCopy } from '../wire/messages.js';

export function returnCopy({ peer, tenant }: SourceLink, entry: Entry): SessionCopy | undefined {
  const copy = entry.tenant === tenant ? copyForSource(entry, peer.link) : undefined;
  return copy && { user: entry.user, site: entry.site, ...copy };
}

export const idsOf = (requests: { id: string }[]) => requests.map(({ id }) => id).join();

/** Whether the source has something to fetch. */
export function hasNews(home: SyncHome, source: SourceLink): boolean {
  return home.vault.read(() => {
    const { offered, offeredRequests = '', wantsFull, wantsRekey, rules } = inbound.get(home, source.peer);
    if (wantsFull || wantsRekey || rules !== home.policy.signature || home.sessions.lostToWrongClock()) return true;
    if (idsOf(openRequestsFor(home, source)) !== offeredRequests) return true;
    return nextBatch(home, offered, (entry) => returnCopy(source, entry)).sessions.length > 0;
  });
}
