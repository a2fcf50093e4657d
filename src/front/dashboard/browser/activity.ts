import type { AuditRecord } from '../../../store/audit/record.js';
import { byId, element, showTable } from './dom.js';

/** Routine records and the others each have this much room, so that the first cannot push out the second. */
const MAX_RECORDS = 200;

let records: AuditRecord[] = [];

/** What happens all day while all is well. */
const isRoutine = ({ event, outcome }: AuditRecord) =>
  (event === 'sync' && /^(sent|received|rotation_received)$/.test(outcome)) ||
  (/^(check|peer_rotate)$/.test(event) && outcome === 'ok');

export function showActivity(): void {
  const showsAll = (byId('routine') as HTMLInputElement).checked;
  const rows = records
    .filter((record) => showsAll || !isRoutine(record))
    .map(({ time, event, outcome, actor, user = '', site = '', url, peer = '' }) => {
      const when = new Date(time).toLocaleString(undefined, {
        month: 'short',
        day: 'numeric',
        hour: '2-digit',
        minute: '2-digit',
        second: '2-digit',
      });
      return [
        element('span.soft', when),
        `${event}: ${outcome}`.replaceAll('_', ' '),
        url ?? site,
        user,
        peer || actor,
      ];
    });
  showTable(
    'audit',
    ['Time', 'Event', 'Site', 'User', 'With'],
    rows,
    'Nothing yet. Logins, page reads and faults appear here as they happen.',
  );
}

/** @param fresh Oldest first. With none, the list starts again. */
export function addActivity(fresh?: AuditRecord[]): void {
  const room = { routine: MAX_RECORDS, other: MAX_RECORDS };
  records = fresh
    ? [...fresh.toReversed(), ...records].filter((record) => room[isRoutine(record) ? 'routine' : 'other']-- > 0)
    : [];
  showActivity();
}
