import { FerryError } from './base/errors.js';
import { handOut } from './signin/cookie-files/export.js';
import { toStorageState } from './signin/cookie-files/formats/playwright.js';
import type { StorageState } from './signin/cookie-files/formats/storage-state.js';
import { parseSite } from './store/session/reach/site.js';
import type { SessionSummary } from './store/session/summary.js';
import { requireConsent } from './store/vault/consent.js';
import { Home } from './store/vault/home.js';
import { listSessions } from './store/vault/sessions/summary.js';
import { fetchWithSession } from './use/api/library-fetch.js';
import { Scraper } from './use/read/scraper.js';

export type { SessionSummary, StorageState };
export { FerryError };

/** Each defaults as on the command line: to its environment variable, and then to the usual value. */
export interface VaultOptions {
  home?: string;
  tenant?: string;
  user?: string;
}

export interface SessionVault {
  /**
   * `fetch` with the session of the URL's site, if there is one. What the site rotates is stored. The address rules
   * apply, and the body is read whole, up to 10 MiB.
   */
  fetch(input: string | URL | Request, init?: RequestInit): Promise<Response>;
  /** The site's session for Playwright. It holds live values. Throws `login_required` when there is none. */
  storageState(site: string): StorageState;
  /** The live sessions, without values. */
  sessions(): SessionSummary[];
  close(): void;
}

/** Opens one user's sessions. `fetch` and `storageState` need that user's recorded consent, and are audited. */
export function openVault({ home: directory, tenant, user }: VaultOptions = {}): SessionVault {
  const home = new Home({ home: directory, tenant, user, actor: 'library' });
  const scraper = new Scraper();
  home.vault.lastChange();
  return {
    async fetch(input, init) {
      const call = home.forCall();
      requireConsent(call);
      return fetchWithSession(scraper, call, new Request(input, init)).catch((error) => {
        throw error instanceof FerryError ? new FerryError(error.code, call.redactor.text(error.message)) : error;
      });
    },
    storageState: (site) =>
      handOut(home.forCall(), 'export', parseSite(site), (session) => toStorageState(session).state),
    sessions() {
      const call = home.forCall();
      return call.redactor.json(listSessions(call));
    },
    close: () => home.close(),
  };
}
