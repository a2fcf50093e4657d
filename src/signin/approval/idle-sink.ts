// Why a sink that is paired has not been given a session. Signing in again would not help with either cause.
import type { SyncHome } from '../../store/vault/home-parts.js';
import { isRunning } from '../../sync/daemon.js';
import { inbound, needsPort, sourcesOf } from '../../sync/pairing/links.js';

/** Whether this machine takes sessions through a daemon that is not running. Over SSH it needs none. */
export function lacksSinkDaemon(home: SyncHome): boolean {
  return sourcesOf(home).length > 0 && needsPort(home) && !isRunning(home, 'sink');
}

/** The cause and the next steps, each command at the end of a line. Undefined when nothing is known to be in the way. */
export function whyNothingArrives(home: SyncHome): string | undefined {
  const sources = sourcesOf(home);
  const names = sources.map(({ peer }) => peer.name).join(' or ');
  const send = `on ${names}, send any login that waits there: cookieferry source --once`;
  if (lacksSinkDaemon(home))
    return `The sink is not running on this machine, so no session can arrive from ${names}. Run \`${home.command('sink')}\`, or start it for good: ${home.command('service', 'install', 'sink')}\nThen, ${send}`;
  const isSilent = sources.length > 0 && !sources.some(({ peer }) => inbound.get(home, peer).lastSyncAt);
  return isSilent ? `Nothing has arrived from ${names} since the pairing. First, ${send}` : undefined;
}

/** A message that asks for a login, after what must be mended before any login can arrive. */
export function afterSinkTrouble(home: SyncHome, message: string): string {
  const trouble = whyNothingArrives(home);
  return trouble ? `${trouble}\nIf that does not help: ${message}` : message;
}
