import { isRunning } from '../sync/daemon.js';
import { describePeers } from '../sync/peer-admin.js';
import { readConsent } from '../vault/consent.js';
import type { Home } from '../vault/home.js';
import { summarise } from '../vault/summary.js';

/** The state of a home at a glance, with the sessions of every user of its tenant. */
export function statusOf(home: Home) {
  const { tenant } = home.scope;
  const common = { home: home.directory, ...home.scope };
  if (!home.settings.vault.enabled)
    return {
      ...common,
      keySource: 'none',
      consent: false,
      daemons: { source: false, sink: false },
      peers: [],
      sessions: [],
    };
  return {
    ...common,
    keySource: home.vault.keySource,
    consent: readConsent(home).granted,
    daemons: { source: isRunning(home, 'source'), sink: isRunning(home, 'sink') },
    peers: describePeers(home),
    sessions: home.sessions.list({ tenant }).map(({ entry, session }) => summarise(entry, session)),
  };
}
