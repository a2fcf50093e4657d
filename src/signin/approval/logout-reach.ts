// How far a logout goes: it deletes copies of a session, and never tells the site.
import { shellCommand } from '../../base/text.js';
import { loginsFrom } from '../../store/session/entry.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { listPeers } from '../../sync/pairing/peers.js';
import type { Delivery } from '../../sync/source/push.js';

/** Call it before the logout. The function that it returns says afterwards where the session has not ended. */
export function watchLogout(home: SyncHome, site: string): (found: boolean, deliveries: Delivery[]) => string[] {
  const before = home.sessions.entry(home.keyOf(site));
  const peers = listPeers(home);
  return (found, deliveries) => {
    const after = home.sessions.entry(home.keyOf(site));
    const untold = peers.filter(
      ({ name, link }) => before.holders.includes(link) && !deliveries.some(({ peer, ok }) => ok && peer === name),
    );
    const sources = peers.filter(({ link }) => loginsFrom(after, link).length < loginsFrom(before, link).length);
    return [
      ...(found && peers.length === 0 ? ['It is deleted on this machine, which is paired with no other.'] : []),
      ...(found || after.logins.length === 0 ? untold : []).map(
        ({ name }) => `${name} has not been told yet, and can use its copy until it is told or the copy expires.`,
      ),
      ...sources.map(
        ({ name }) =>
          `It is deleted on this machine only. ${name}, where the login was made, keeps it, and so do its other sinks. To end it on all of them, run there: ${shellCommand('cookieferry', 'logout', site)}`,
      ),
      ...(found
        ? [
            'The site was not told, so its own session goes on, and a copy in a browser or an exported file still works. To end that, sign out on the site.',
          ]
        : []),
    ];
  };
}
