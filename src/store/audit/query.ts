import { ambiguityOf, parseDuration } from '../../base/durations.js';
import { usageError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { DAY } from '../../base/time.js';
import type { AuditRecord } from './record.js';
import { readTrail } from './trail.js';

export interface AuditQuery extends Pick<AuditRecord, 'site' | 'tenant' | 'user'> {
  since?: string;
  until?: string;
  limit?: number;
}

/** An age such as `2h`, or an ISO 8601 date or time. A bare date is a whole day in UTC, as the trail's times are. */
function parseTime(text: string, now: number, endOfDay: boolean): number {
  const length = text.replace(/ ago$/, '');
  const age = parseDuration(length);
  if (age !== undefined) return now - age;
  const time = /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(time))
    throw usageError(
      `"${printable(text)}" is not a time. ${ambiguityOf(length) ?? 'Give an age such as 2h or 7 days, or a time such as 2026-05-01T09:00Z.'}`,
    );
  return endOfDay && text.length === 'YYYY-MM-DD'.length ? time + DAY - 1 : time;
}

export function queryTrail(home: string, { since, until, limit, ...fields }: AuditQuery, now: number): AuditRecord[] {
  const from = since === undefined ? -Infinity : parseTime(since, now, false);
  const to = until === undefined ? Infinity : parseTime(until, now, true);
  const wanted = Object.entries(fields).filter(([, value]) => value !== undefined);
  return readTrail(home)
    .filter((record) => wanted.every(([field, value]) => record[field as keyof AuditRecord] === value))
    .filter(({ time }) => Date.parse(time) >= from && Date.parse(time) <= to)
    .slice(-(limit ?? 0));
}
