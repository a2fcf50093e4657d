import { isoTime } from '../../base/time.js';
import { loginsFrom } from '../../store/session/entry.js';
import { readConsent } from '../../store/vault/consent.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { follows } from '../../store/vault/sessions/follows.js';
import { listEnded, summarise } from '../../store/vault/sessions/summary.js';
import { listUses } from '../../store/vault/sessions/use-counts.js';
import { isUp } from '../../sync/daemon.js';
import { describeRequest, openRequests } from '../../sync/login-requests/on-source.js';
import { listPeers, sameName } from '../../sync/pairing/peers.js';
import { describePeers } from '../../sync/peer-admin.js';
import { whereSinkListens } from '../../sync/sink/listening.js';
import { backlogOf } from '../../sync/source/backlog.js';
import { offerFor } from '../../sync/source/sharing.js';
import { knownServers } from '../../use/secrets/manifest.js';

/** The live sessions of every user of the tenant, with the machines that each came from and goes to. */
function sessionsOf(home: SyncHome) {
  const peers = listPeers(home);
  const sinks = home.files.source.read().sinks.flatMap((entry) => {
    const peer = peers.find(({ name }) => sameName(name, entry.name));
    return peer ? { link: { ...entry, peer }, backlog: backlogOf(home, { ...entry, peer }) } : [];
  });
  const reported = listUses(home, ({ link, tenant }) => link !== undefined && tenant === home.scope.tenant);
  const nameOf = (link?: string) => peers.find((peer) => peer.link === link)?.name;
  return home.sessions.list({ tenant: home.scope.tenant }).map(({ entry, session }) => ({
    ...summarise(entry, session),
    checkedBy: nameOf(entry.checker),
    uses: reported
      .filter(({ user, site, link }) => user === entry.user && site === entry.site && nameOf(link))
      .map(({ link, count, at }) => ({ peer: nameOf(link), count, at: isoTime(at) })),
    from: peers.filter(({ link }) => loginsFrom(entry, link).length > 0).map(({ name }) => name),
    sinks: sinks.flatMap(({ link, backlog }) => {
      const queued = backlog.has(JSON.stringify([entry.user, entry.site]));
      const holds = queued || entry.holders.includes(link.peer.link);
      return holds && offerFor(home, link, entry)?.logins.length ? { name: link.peer.name, queued } : [];
    }),
  }));
}

/** The state of a home at a glance. It holds no value. */
export function overview(home: SyncHome) {
  const on = home.settings.vault.enabled;
  return {
    home: home.directory,
    ...home.scope,
    keySource: on ? home.vault.keySource : 'none',
    consent: on && readConsent(home).granted,
    daemons: { source: on && isUp(home, 'source'), sink: on && isUp(home, 'sink') },
    listening: on ? whereSinkListens(home) : undefined,
    peers: on ? describePeers(home) : [],
    sessions: on ? sessionsOf(home) : [],
    ended: on ? listEnded(home, { tenant: home.scope.tenant }) : [],
    following: on
      ? follows(home)
          .all()
          .map(({ site, tenant, user, browser, profile, container, error }) => ({
            site,
            tenant,
            user,
            browser,
            profile,
            container: container?.name,
            error,
          }))
      : [],
    servers: on ? knownServers(home) : [],
    requests: on ? openRequests(home).map(describeRequest) : [],
  };
}

export type Overview = ReturnType<typeof overview>;
