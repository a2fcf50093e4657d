// A session with those of the providers that its owner linked to it with `--also`.
import type { Lease, LeasedSession, SessionAccess } from './access.js';
import { setByOtherPort } from './items/cookie.js';
import { hostInSite, hostOfSite, rootOfSite, siteOf } from './reach/site.js';
import type { Session } from './state.js';

/** The lease, and after it one for each linked site that has a session. */
export function withProviders(access: SessionAccess, lease: Lease, url: URL): Lease[] {
  const providers = (lease.session?.linked ?? []).map((site) => access.lease(new URL(rootOfSite(site, url.protocol))));
  return [lease, ...providers.filter((found): found is Lease => !('missing' in found))];
}

/** The lease whose session may go to an address. */
export function leaseAt<T extends LeasedSession>(leases: T[], url: URL): T | undefined {
  return leases.find((lease) => lease.site === siteOf(url) && !lease.bars(url));
}

/** Several leases as one, for a browser, which holds all their sessions at once. The first leads. */
export function asOneLease(leases: Lease[]): Lease | undefined {
  const [lead, ...providers] = leases;
  if (!lead || providers.length === 0) return lead;
  return {
    id: leases.map(({ id }) => id).join(),
    site: lead.site,
    get session(): Session | undefined {
      const sessions = leases.flatMap(({ session }) => session ?? []);
      const cookies = sessions.flatMap((one) => one.cookies);
      const linked = providers.map(({ site }) => site);
      return lead.session && { ...lead.session, cookies, storage: sessions.flatMap((one) => one.storage), linked };
    },
    bars(url) {
      const own = leases.find(({ site }) => site === siteOf(url));
      return own ? own.bars(url) : leases.map((lease) => lease.bars(url)).find(Boolean);
    },
    // Turns are taken in one order everywhere, so that two sites linked to each other cannot wait for one another.
    inTurn: (request, signal, user) =>
      leases
        .toSorted((a, b) => a.site.localeCompare(b.site))
        .reduce((inner, lease) => () => lease.inTurn(inner, signal, user), request)(),
    get mayBeSingleUse() {
      return leases.some((lease) => lease.mayBeSingleUse);
    },
    reread() {
      for (const lease of leases) lease.reread();
    },
    watch(changed) {
      const stops = leases.map((lease) => lease.watch(changed));
      return () => {
        for (const stop of stops) stop();
      };
    },
    store(rotation) {
      for (const lease of leases) {
        const { site } = lease;
        const sharesHost = leases.some((other) => other !== lease && hostInSite(hostOfSite(other.site), site));
        const cookies = rotation.cookies?.filter((cookie) => !(sharesHost && setByOtherPort(cookie, site)));
        lease.store({ ...rotation, cookies });
      }
    },
    record(...outcome) {
      for (const lease of leases) lease.record(...outcome);
    },
    fallBack: () => leases.filter((lease) => lease.fallBack()).length > 0,
    get canFallBack() {
      return leases.some((lease) => lease.canFallBack);
    },
    warnings: lead.warnings,
  };
}
