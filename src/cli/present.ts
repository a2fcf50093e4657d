import { count, duration } from '../base/text.js';
import { describeReplaced } from '../session/application.js';
import type { SessionSummary } from '../session/summary.js';
import { type Delivery, pushChanges } from '../sync/push.js';
import { columns, type Terminal } from './terminal.js';

export const timeLeft = (until: string) => duration(Date.parse(until) - Date.now());
export const timeSince = (time: string | null | undefined) =>
  time ? `${duration(Date.now() - Date.parse(time))} ago` : 'never';

export function describeSession({ site, cookieCount, storageCount, expiresAt }: SessionSummary): string {
  const storage = storageCount > 0 ? ` and ${count(storageCount, 'storage item')}` : '';
  return `${site}: ${count(cookieCount, 'cookie')}${storage}, good for ${timeLeft(expiresAt)}`;
}

export function sayReplaced(terminal: Terminal, applications: string[]): void {
  if (applications.length > 0) terminal.say(describeReplaced(applications));
}

export const NO_SESSIONS = 'No sessions. Sign in: cookieferry login URL';

export function sessionTable(sessions: SessionSummary[]): string {
  if (sessions.length === 0) return NO_SESSIONS;
  const rows = sessions.map((one) => [
    one.site,
    one.hosts.join(', '),
    one.user,
    one.cookieCount,
    one.storageCount,
    timeSince(one.capturedAt),
    timeLeft(one.expiresAt),
  ]);
  return columns([['SITE', 'HOSTS', 'USER', 'COOKIES', 'STORAGE', 'SIGNED IN', 'TIME LEFT'], ...rows]);
}

export function warnOfDropped(terminal: Terminal, { peer, dropped }: Delivery): void {
  for (const { site, count: items, reason } of dropped) {
    const why =
      reason === 'policy'
        ? 'its blocklist.yaml forbids them'
        : "they have expired there: check both machines' clocks and max_ttl_hours";
    terminal.warn(`${peer} dropped ${count(items, 'item')} of ${site}, as ${why}.`);
  }
}

/** Pushes a stored change and says where it got to. */
export async function deliver(terminal: Terminal): Promise<Delivery[]> {
  const deliveries = await pushChanges(terminal.home);
  for (const delivery of deliveries) {
    const { peer, ok, error } = delivery;
    terminal.say(
      ok
        ? `${peer} is up to date.`
        : `The change is queued for ${peer}, and goes with the next \`cookieferry source\`. ${error}`,
    );
    warnOfDropped(terminal, delivery);
  }
  return deliveries;
}
