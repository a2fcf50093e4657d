import { count, duration } from '../../../base/text.js';
import { describeDelivery } from '../../../signin/approval/deliveries.js';
import { whyNothingArrives } from '../../../signin/approval/idle-sink.js';
import { LEAST_PUBLIC_MS } from '../../../store/session/kept-lifetime.js';
import { describeReplaced } from '../../../store/session/reach/application.js';
import type { SessionSummary } from '../../../store/session/summary.js';
import type { Home } from '../../../store/vault/home.js';
import type { EndedSession } from '../../../store/vault/sessions/summary.js';
import { isRunning } from '../../../sync/daemon.js';
import { type Delivery, pushChanges } from '../../../sync/source/push.js';
import type { Terminal } from './terminal.js';

export const timeLeft = (until: string) => duration(Date.parse(until) - Date.now());
export const timeSince = (time: string | null | undefined) =>
  time ? `${duration(Date.now() - Date.parse(time))} ago` : 'never';

export function describeSession(session: SessionSummary): string {
  const { site, cookieCount, storageCount } = session;
  const storage = storageCount > 0 ? ` and ${count(storageCount, 'storage item')}` : '';
  return `${site}: ${count(cookieCount, 'cookie')}${storage}, ${describeLifetime(session)}`;
}

function describeLifetime({ expiresAt, keptUntil, cookiesUntil }: SessionSummary): string {
  if (!keptUntil) return `good for ${timeLeft(expiresAt)}`;
  if (!cookiesUntil) return `kept for ${timeLeft(keptUntil)}`;
  const seldom =
    Date.parse(cookiesUntil) - Date.now() <= LEAST_PUBLIC_MS
      ? `. A site with a public address is checked at most every ${duration(LEAST_PUBLIC_MS)}, which may be too late`
      : '';
  return `good for ${timeLeft(cookiesUntil)}, when its cookies run out. It is kept for up to ${timeLeft(keptUntil)} only if the site renews them, which takes a read in time, or a check by a running watcher or sink${seldom}`;
}

function timeLeftCell({ expiresAt, keptUntil, cookiesUntil }: SessionSummary): string {
  if (!keptUntil) return timeLeft(expiresAt);
  return cookiesUntil
    ? `${timeLeft(cookiesUntil)} (kept for ${timeLeft(keptUntil)} if renewed)`
    : `${timeLeft(keptUntil)} (kept)`;
}

export function sayReplaced(terminal: Terminal, applications: string[]): void {
  if (applications.length > 0) terminal.say(describeReplaced(applications));
}

export const WINDOW_IS_OPEN = `Sign in, in the browser window. It closes when you are done; or press Enter here to save now.
Chrome may show a bar about an unsupported flag. That flag only tells sites the truth, that a person is driving, and you can close the bar.`;

export const noSessions = (home: Home) =>
  `No sessions. ${whyNothingArrives(home) ?? `Sign in: ${home.command('login', 'URL')}`}`;

const WHY = {
  expired: 'its time ran out',
  signed_out: 'signed out',
  ended_by_site: 'the site no longer accepts it',
  left_with_sink: 'only here: a sink keeps it alive, and gives it back at the next sync',
};
const MAX_ENDED = 10;

export function sessionTable(terminal: Terminal, sessions: SessionSummary[], ended: EndedSession[]): string {
  const rows = ended.slice(0, MAX_ENDED).map(({ site, user, why, at }) => [site, user, timeSince(at), WHY[why]]);
  return [
    liveTable(terminal, sessions, ended),
    ...(rows.length > 0 ? [terminal.table([['ENDED', 'USER', 'WHEN', 'WHY'], ...rows])] : []),
  ].join('\n\n');
}

function liveTable(terminal: Terminal, sessions: SessionSummary[], ended: EndedSession[]): string {
  if (sessions.length === 0) return noSessions(terminal.home);
  // A login that the site refuses stays stored, since its token may yet work again.
  const isRefused = ({ site, user, lastCheck }: SessionSummary) =>
    lastCheck?.status === 'login_required' && ended.some((one) => one.site === site && one.user === user);
  const rows = sessions.map((one) => [
    one.site,
    one.hosts.join(', '),
    one.user,
    one.cookieCount,
    one.storageCount,
    timeSince(one.capturedAt),
    isRefused(one) ? 'refused by the site' : timeLeftCell(one),
    one.lastCheck ? `${one.lastCheck.status}, ${timeSince(one.lastCheck.at)}` : 'never',
  ]);
  return terminal.table([
    ['SITE', 'HOSTS', 'USER', 'COOKIES', 'STORAGE', 'SIGNED IN', 'TIME LEFT', 'LAST CHECK'],
    ...rows,
  ]);
}

export function warnOfDropped(terminal: Terminal, { peer, dropped, warnings = [] }: Delivery): void {
  for (const warning of warnings) terminal.warn(warning);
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
  const deliveries = await terminal.waitingForSinks(
    'the sinks to take the change',
    pushChanges(terminal.home, terminal.showFromSsh),
  );
  for (const delivery of deliveries) {
    terminal.say(describeDelivery(terminal.home, delivery));
    warnOfDropped(terminal, delivery);
  }
  return deliveries;
}

/** Says so when a kept login has nothing running that would check and renew it. */
export function hintAtWatcher(terminal: Terminal): void {
  if (!isRunning(terminal.home, 'source'))
    terminal.say(
      `No watcher is running. It extends the sinks' copies, which otherwise end a week after the last sync, and it checks the login if no sink does. To start one: ${terminal.home.command('service', 'install', 'source')}`,
    );
}
