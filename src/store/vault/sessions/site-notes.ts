import { codeOf } from '../../../base/errors.js';
import { type Clock, DAY } from '../../../base/time.js';
import type { VaultSettings } from '../../config/settings.js';
import type { SessionKey } from '../../session/entry.js';
import type { Notebook, SiteNotes } from '../../session/login-trace.js';
import type { Vault } from '../vault.js';
import { namesOf } from './sessions.js';

/** Sites change, so notes that nothing has added to for this long are dropped. */
const LIFETIME_MS = 30 * DAY;
const BLANK: SiteNotes = { signOuts: [], strangers: [], makes: [] };

interface Owner {
  readonly vault: Vault;
  readonly clock: Clock;
  readonly settings: { vault: VaultSettings };
  keyOf(site: string): SessionKey;
}

/** What reading has taught of each site. It is sealed like everything else, and stays on this machine. */
export class Notes implements Notebook {
  constructor(private readonly home: Owner) {}

  private get table() {
    return this.home.vault.table<SiteNotes & SessionKey>('notes');
  }

  get(site: string): SiteNotes {
    return { ...BLANK, ...(this.home.settings.vault.enabled && this.table.get(namesOf(this.home.keyOf(site)))) };
  }

  change(site: string, change: Partial<SiteNotes>): void {
    const { home } = this;
    if (!home.settings.vault.enabled) return;
    const key = home.keyOf(site);
    try {
      home.vault.withoutFsync(() => {
        for (const old of this.table.due(home.clock())) this.table.delete(namesOf(old));
        this.table.put(namesOf(key), { ...this.get(site), ...change, ...key }, { due: home.clock() + LIFETIME_MS });
      });
    } catch (error) {
      // A note only saves work, so a read goes on without it.
      if (codeOf(error) !== 'disk_full') throw error;
    }
  }

  /** Deletes the notes on one site, or with no site all of this user's. */
  forget(site?: string): void {
    const { tenant, user } = this.home.keyOf('');
    const isMeant = (key: SessionKey) => key.tenant === tenant && key.user === user;
    for (const key of site ? [this.home.keyOf(site)] : this.table.all(isMeant)) this.table.delete(namesOf(key));
  }
}
