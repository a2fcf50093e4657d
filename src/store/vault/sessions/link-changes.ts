// Changes in what sites ask of their sign-on providers, gathered so that each provider's entry is written once for many.
import type { Entry, Link, SessionKey } from '../../session/entry.js';
import { linksOf, withLinkEndedHere, withLinks } from '../../session/providers.js';

interface Pending {
  key: SessionKey;
  linksBySite: Map<string, Link[]>;
  isEndedHere: boolean;
}

const nameOf = ({ tenant, user, site }: SessionKey) => JSON.stringify([tenant, user, site]);

export class LinkChanges {
  private readonly pending = new Map<string, Pending>();

  constructor(private readonly write: (key: SessionKey, change: (entry: Entry, now: number) => Entry) => void) {}

  /** Notes what a change to a site's entry means for its providers. */
  note(before: Entry, after: Entry): void {
    const [old, links] = [linksOf(before), linksOf(after)];
    const { tenant, user, site, retired } = after;
    for (const provider of new Set([...old.keys(), ...links.keys()])) {
      if (JSON.stringify(old.get(provider)) === JSON.stringify(links.get(provider))) continue;
      const key = { tenant, user, site: provider };
      const change: Pending = this.pending.get(nameOf(key)) ?? { key, linksBySite: new Map(), isEndedHere: false };
      change.linksBySite.set(site, links.get(provider) ?? []);
      change.isEndedHere ||= before.logins.some(({ id, linked }) => linked?.includes(provider) && retired.includes(id));
      this.pending.set(nameOf(key), change);
    }
  }

  /** Writes what is waiting for one entry, if anything is. */
  apply(key: SessionKey): void {
    const change = this.pending.get(nameOf(key));
    if (!change) return;
    this.pending.delete(nameOf(key));
    this.write(key, (entry, now) =>
      withLinks(change.isEndedHere ? withLinkEndedHere(entry) : entry, change.linksBySite, now),
    );
  }

  /** Writes all that is waiting, and whatever those writes add. */
  applyAll(): void {
    for (const { key } of this.pending.values()) this.apply(key);
  }
}
