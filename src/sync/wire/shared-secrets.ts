import { sha256 } from '../../base/crypto/derive.js';
import type { SecretsHome } from '../../store/vault/home-parts.js';
import { isWithin, type SinkLink, type SourceLink } from '../pairing/links.js';
import type { SharedSecret } from './messages.js';

/** The secrets marked for sync that a sink's limits allow. They are few, so each change sends them all. */
export function secretsFor(home: SecretsHome, sink: SinkLink): { secrets: SharedSecret[]; digest: string } {
  const secrets = home.secrets
    .ofTenant(sink.tenant)
    .filter(
      ({ sync, source, user, name }) =>
        sync && source === undefined && isWithin(sink.users, user) && isWithin(sink.secrets, name),
    )
    .map((secret) => {
      const { user, server, name, value } = secret;
      return { user, server, name, value, setting: home.secrets.isSetting(secret) || undefined };
    });
  return { secrets, digest: secrets.length > 0 ? sha256(JSON.stringify(secrets)).toString('hex') : '' };
}

/** Replaces the secrets that came from one source. */
export function takeSecrets(home: SecretsHome, { peer, tenant }: SourceLink, shared: SharedSecret[]): void {
  const held = home.secrets.from(peer.link);
  home.secrets.remove(held);
  for (const secret of shared)
    home.secrets.put({ ...secret, tenant, source: peer.link, sync: false, setAt: home.clock() });
  if (held.length + shared.length > 0)
    home.audit({ event: 'secret', outcome: 'received', peer: peer.name, tenant, count: shared.length });
}
