// What a source has still to send to a sink.

import type { SyncHome } from '../../store/vault/home-parts.js';
import { answersFor } from '../login-requests/on-source.js';
import { outbound, type SinkLink } from '../pairing/links.js';
import { secretsFor } from '../wire/shared-secrets.js';
import { offerFor } from './sharing.js';

/** Whether anything was stored after the last delivery, for this sink or not. */
export function hasBacklog(home: SyncHome, sink: SinkLink): boolean {
  const { delivered, rules, secrets } = outbound.get(home, sink.peer);
  let found =
    rules !== rulesFor(home, sink) ||
    secrets !== secretsFor(home, sink).digest ||
    answersFor(home, sink.peer.link).length > 0;
  home.sessions.table.follow(delivered, () => {
    found = true;
    return false;
  });
  return found;
}

/** The sessions and logouts that are waiting for the sink, each as `[user, site]` in JSON. */
export function backlogOf(home: SyncHome, sink: SinkLink): Set<string> {
  const { delivered, rules } = outbound.get(home, sink.peer);
  const waiting = new Set<string>();
  home.sessions.table.follow(rules === rulesFor(home, sink) ? delivered : 0, (entry) => {
    if (offerFor(home, sink, home.sessions.current(entry))) waiting.add(JSON.stringify([entry.user, entry.site]));
    return true;
  });
  return waiting;
}

/** All that decides what a sink gets. When it changes, the sink is offered everything again. */
export function rulesFor(home: SyncHome, { tenant, sites, users }: SinkLink): string {
  // Which sink checks a login depends on them all.
  const checks = home.files.source
    .read()
    .sinks.flatMap(({ name, checks }) => (checks === undefined ? [] : `${name} ${checks}`));
  return JSON.stringify([home.policy.signature, { tenant, sites, users }, ...checks]);
}
